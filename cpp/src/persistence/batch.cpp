#include "batch.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace sympatry::persistence {
namespace {

double scaled(double mantissa, double exponent) {
  return std::ldexp(mantissa, int(std::max(exponent, -5000.0)));
}

// The logarithm of what has this height, to 0.006, in strict order, and the same on every system.
double nearly_log(double height) {
  if (height < -0x1p51) return height * std::numbers::ln2;
  // The floor, without the library call that a portable build would make.
  const double nearest = (height + 0x1.8p52) - 0x1.8p52;
  const double fraction = height - (nearest > height ? nearest - 1 : nearest);
  return (height + 0.3466 * fraction * (1 - fraction)) * std::numbers::ln2;
}

}  // namespace

// The cells that fill the last vector hold nothing, like those of species that take no part.
Batch::Batch(const Plan& its_plan, std::span<Track* const> its_tracks)
    : plan(its_plan),
      tracks(its_tracks),
      n(plan.n),
      pitch(padded(tracks.size() * n) + kWidest),
      populations(tracks.size() * n),
      bounded(tracks.size()),
      mantissa(plan.plots * pitch, 1),
      seeds(plan.plots * pitch),
      crowding(plan.plots * pitch),
      bank(plan.plots * pitch, 1),
      yield(plan.plots * pitch),
      made(plan.plots > 1 ? plan.plots * pitch : 0),
      exponent(pitch, kNone),
      scale(pitch),
      peak(pitch),
      height(pitch, kNone),
      rows(std::max(plan.plots, tracks.size() * plan.environments)),
      row_counts(plan.environments),
      escaped_with_(tracks.size()) {
  slots.reserve(tracks.size());
  std::size_t system = 0;
  for (const Track* track : tracks) {
    if (track->group != plan.systems[system].group) ++system;
    slots.push_back({track->years, system});
    take_up(slots.size() - 1);
  }
}

void Batch::take_up(std::size_t slot) {
  const std::vector<std::size_t>& species = plan.systems[slots[slot].system].species;
  Population* population = tracks[slot]->populations.data();
  for (std::size_t i = 0; i < species.size(); ++i) {
    while (population->species != species[i]) ++population;
    if (!population->takes_part()) continue;
    const std::size_t cell = slot * n + i;
    populations[cell] = population;
    exponent[cell] = population->exponent;
    for (std::size_t plot = 0; plot < plan.plots; ++plot) {
      mantissa[plot * pitch + cell] = mantissas_of(slot, *population)[plot];
      bank[plot * pitch + cell] = plan.bank[patch(slot, plot) * plan.pitch + i];
      yield[plot * pitch + cell] = plan.yield[patch(slot, plot) * plan.pitch + i];
    }
  }
}

void Batch::put_down() {
  for (std::size_t slot = 0; slot < slots.size(); ++slot) {
    slots[slot].years.year = tracks[slot]->years.year + year;
    tracks[slot]->years = slots[slot].years;
    for (std::size_t cell = slot * n; cell < (slot + 1) * n; ++cell) {
      Population* const population = populations[cell];
      if (population == nullptr) continue;
      population->exponent = exponent[cell];
      population->peaks.highest = std::max(population->peaks.highest, nearly_log(height[cell]));
      for (std::size_t plot = 0; plot < plan.plots; ++plot) {
        mantissas_of(slot, *population)[plot] = mantissa[plot * pitch + cell];
      }
    }
  }
}

double* Batch::mantissas_of(std::size_t slot, const Population& population) const {
  Track& track = *tracks[slot];
  return &track.mantissas[std::size_t(&population - track.populations.data()) * plan.plots];
}

void Batch::inspect(std::size_t cell, double total) {
  if (cell >= cells() || std::isinf(exponent[cell])) return;
  bool pole = false;
  for (std::size_t at = cell; total > kMantissaRange && at < crowding.size(); at += pitch) {
    pole |= yield[at] > 0 && crowding[at] <= (plan.model.shape == 1 ? -1 : -kInfinity);
  }
  const double amount = pole ? kInfinity : scaled(total, exponent[cell]);
  const std::size_t slot = cell / n;
  if (amount > kUnbounded && amount > escaped_with_[slot]) {
    Track& track = *tracks[slot];
    track.escape = {std::int32_t(populations[cell]->species), pole, track.years.year + year};
    escaped_with_[slot] = amount;
    escaped = true;
  }
}

void Batch::retire_escaped() {
  bounded = 0;
  for (std::size_t slot = 0; slot < slots.size(); ++slot) {
    if (tracks[slot]->escaped()) {
      std::fill_n(&exponent[slot * n], n, kNone);
    } else {
      ++bounded;
    }
  }
  escaped = false;
}

void Batch::note_peaks(std::size_t block) {
  for (std::size_t cell = 0; cell < populations.size(); ++cell) {
    if (populations[cell] == nullptr) continue;
    Peaks& peaks = populations[cell]->peaks;
    peaks.blocks[block] = nearly_log(height[cell]);
    peaks.highest = std::max(peaks.highest, peaks.blocks[block]);
    height[cell] = kNone;
  }
}

double Batch::seeds_in(std::size_t plot, std::size_t cell) const {
  const double held = mantissa[plot * pitch + cell];
  if (held == 0 || std::isinf(exponent[cell])) return 0;
  return std::max(scaled(held, exponent[cell]), 1e-300);
}

}  // namespace sympatry::persistence
