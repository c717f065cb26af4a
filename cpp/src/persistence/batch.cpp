#include "batch.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace sympatry::persistence {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

double scaled(double mantissa, double exponent) {
  return std::ldexp(mantissa, int(std::max(exponent, -5000.0)));
}

}  // namespace

Batch::Batch(const Plan& its_plan, std::size_t capacity)
    : plan(its_plan), n(plan.species.size()), pitch(padded(capacity * n) + kWidest) {
  for (Doubles* array : {&mantissa, &seeds, &crowding, &bank, &yield, &made}) {
    array->resize(plan.plots * pitch);
  }
  for (Doubles* array : {&exponent, &scale, &peak, &height}) array->resize(pitch);
  runs.reserve(capacity);
  rows.resize(std::max(plan.plots, capacity * plan.environments));
}

void Batch::start(Run run, double halvings) {
  run.choose_environment(plan, 0);
  if (plan.climate.first) run.environment = *plan.climate.first;
  // The starts have a stream of their own, so that the years do not depend on the species.
  Run chance(0, run.stream.next(), 0);
  const std::size_t first = cells();
  for (std::size_t plot = 0; plot < plan.plots; ++plot) {
    const std::size_t patch = plan.patch(run.environment, plot);
    for (std::size_t i = 0; i < n; ++i) {
      const double down = chance.uniform() * halvings, whole = std::floor(down);
      const double plants = scaled(plan.start[plot * n + i] * (1 - (down - whole) / 2), -whole);
      const double sown = plants / plan.germination[patch * n + i];
      const std::size_t at = plot * pitch + first + i;
      mantissa[at] = plan.model.noise && sown > 0 ? std::max(1.0, std::round(sown)) : sown;
      crowding[at] = 0;
      bank[at] = plan.bank[patch * plan.pitch + i];
      yield[at] = plan.yield[patch * plan.pitch + i];
    }
  }
  for (Doubles* array : {&exponent, &peak}) std::fill_n(array->data() + first, n, 0);
  std::fill_n(height.data() + first, n, -kInfinity);
  runs.push_back(run);
  idle_after_last();
}

void Batch::copy_in(const Batch& from, std::size_t slot) {
  copy_cells(from, slot, runs.size());
  runs.push_back(from.runs[slot]);
  runs.back().head_start = from.year_of(from.runs[slot]) - year;
  idle_after_last();
}

void Batch::remove(std::size_t slot) {
  const std::size_t last = runs.size() - 1;
  if (slot != last) {
    copy_cells(*this, last, slot);
    runs[slot] = runs[last];
  }
  runs.pop_back();
  idle_after_last();
}

void Batch::copy_cells(const Batch& from, std::size_t slot, std::size_t to) {
  for (const auto array : {&Batch::mantissa, &Batch::crowding, &Batch::bank, &Batch::yield}) {
    for (std::size_t plot = 0; plot < plan.plots; ++plot) {
      std::copy_n((from.*array).data() + plot * from.pitch + slot * n, n,
                  (this->*array).data() + plot * pitch + to * n);
    }
  }
  for (const auto array : {&Batch::exponent, &Batch::peak, &Batch::height}) {
    std::copy_n((from.*array).data() + slot * n, n, (this->*array).data() + to * n);
  }
}

// The cells that fill the last vector hold nothing and never change.
void Batch::idle_after_last() {
  const auto fill = [&](Doubles& array, double value) {
    for (std::size_t at = cells(); at < array.size(); at += pitch) {
      std::fill_n(array.data() + at, kWidest, value);
    }
  };
  fill(mantissa, 1);
  fill(crowding, 0);
  fill(bank, 1);
  fill(yield, 0);
  fill(exponent, -kInfinity);
}

void Batch::inspect(std::size_t cell, double total) {
  if (cell >= cells() || std::isinf(exponent[cell])) return;
  bool pole = false;
  for (std::size_t at = cell; total > kMantissaRange && at < crowding.size(); at += pitch) {
    pole |= yield[at] > 0 && crowding[at] <= (plan.model.shape == 1 ? -1 : -kInfinity);
  }
  const double amount = pole ? kInfinity : scaled(total, exponent[cell]);
  Run& run = runs[cell / n];
  if (amount > kUnbounded && amount > run.escaped_with) {
    run.escape = {std::int32_t(plan.species[cell % n]), pole, year_of(run)};
    run.escaped_with = amount;
    escaped = true;
  }
}

double Batch::seeds_in(std::size_t plot, std::size_t cell) const {
  const double held = mantissa[plot * pitch + cell];
  if (held == 0 || std::isinf(exponent[cell])) return 0;
  return std::max(scaled(held, exponent[cell]), 1e-300);
}

}  // namespace sympatry::persistence
