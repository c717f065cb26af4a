#include "runner.hpp"

#include <algorithm>
#include <utility>

namespace sympatry::persistence {
namespace {

// A batch of about this many cells, and of this many α, stays in the first-level cache.
constexpr std::size_t kCellsInBatch = 256;
constexpr std::size_t kAlphasInBatch = 3072;
// With fewer cells, a year takes as long as its chain of operations, and more cells cost nothing.
constexpr std::size_t kFewCells = 64;
// Many species need this many runs in each environment, to fill the blocks of a product.
constexpr std::size_t kRunsInProduct = 24;
constexpr std::size_t kProductsPerCheck = 1 << 21;
constexpr std::size_t kProductsInDraws = 1000;  // what a cell's draws cost

// Some runs of one group.
struct Lot {
  System system;
  std::span<Track* const> tracks;
};

// The species that take part in any of a group's tracks, or else all that were sown.
System system_of(std::span<Track* const> tracks, bool whole) {
  const std::vector<Population>& sown = tracks.front()->populations;
  System system{tracks.front()->group, {}};
  system.species.reserve(sown.size());
  for (std::size_t k = 0; k < sown.size(); ++k) {
    const auto takes_part = [k](const Track* track) { return track->populations[k].takes_part(); };
    if (whole || std::ranges::any_of(tracks, takes_part)) system.species.push_back(sown[k].species);
  }
  return system;
}

std::size_t runs_in_batch(std::size_t species, std::size_t environments) {
  if (species > kMostMixedSpecies) return kRunsInProduct * environments;
  return kCellsInBatch / (species + 1) / 4 * 4 + 4;
}

// Cuts each group's tracks into equal lots that fit in a batch.
std::vector<Lot> lots_of(const Tracks& tracks, std::size_t environments, bool whole) {
  std::vector<Lot> lots;
  for (auto begin = tracks.begin(); begin != tracks.end();) {
    const auto elsewhere = [&](const Track* track) { return track->group != (*begin)->group; };
    const auto end = std::find_if(begin, tracks.end(), elsewhere);
    std::span<Track* const> rest(begin, end);
    System system = system_of(rest, whole);
    const std::size_t most = runs_in_batch(system.species.size(), environments);
    if (rest.size() <= most) {
      lots.push_back({std::move(system), rest});
    } else {
      for (std::size_t left = (rest.size() - 1) / most + 1; left > 0; --left) {
        const auto lot = rest.first(rest.size() / left);
        lots.push_back({system_of(lot, whole), lot});
        rest = rest.subspan(lot.size());
      }
    }
    begin = end;
  }
  return lots;
}

// Whether a lot, with no more species than they have, can join these systems and their runs.
bool can_join(const Lot& lot, std::span<const System> systems, std::size_t runs,
              std::size_t environments) {
  const std::size_t n = systems.front().species.size();
  const bool single =
      systems.front().group->plots.size() == 1 && lot.system.group->plots.size() == 1;
  const bool fits = n <= kMostMixedSpecies && (runs + lot.tracks.size()) * n <= kCellsInBatch &&
                    (systems.size() + 1) * environments * n * padded(n) <= kAlphasInBatch;
  const bool thrifty = lot.system.species.size() == n || runs * n < kFewCells;
  return single && fits && thrifty && lot.system.group != systems.back().group;
}

}  // namespace

Tracks addresses(std::span<Track> tracks) {
  Tracks found;
  for (Track& track : tracks) found.push_back(&track);
  return found;
}

Tracks still_running(Tracks tracks) {
  std::erase_if(tracks, [](const Track* t) { return t->escaped() || t->populations.empty(); });
  return tracks;
}

void Runner::in_batches(const Tracks& tracks, const Visit& visit) {
  const std::size_t environments = job.land.environments;
  std::vector<Lot> lots = lots_of(tracks, environments, false);
  std::ranges::sort(lots, std::greater{}, [](const Lot& lot) { return lot.system.species.size(); });
  for (auto lot = lots.begin(); lot != lots.end();) {
    std::vector<System> systems;
    Tracks together;
    do {
      systems.push_back(std::move(lot->system));
      together.insert(together.end(), lot->tracks.begin(), lot->tracks.end());
    } while (++lot != lots.end() && can_join(*lot, systems, together.size(), environments));
    visit_batch(systems, together, visit);
  }
}

void Runner::in_whole_groups(const Tracks& tracks, const Visit& visit) {
  for (const Lot& lot : lots_of(tracks, job.land.environments, true)) {
    visit_batch({&lot.system, 1}, lot.tracks, visit);
  }
}

void Runner::visit_batch(std::span<const System> systems, std::span<Track* const> tracks,
                         const Visit& visit) {
  const Plan plan(job.model, job.land, job.climate, systems);
  Batch batch(plan, tracks);
  rescale(batch);
  visit(batch);
  batch.put_down();
}

void Runner::advance(Batch& batch, std::size_t years) {
  const Plan& plan = batch.plan;
  const std::size_t terms = plan.n + kWidest + (plan.kernel.empty() ? 0 : plan.plots);
  const std::size_t products = batch.slots.size() * plan.plots * (plan.n + kWidest) * terms;
  const std::size_t stretch = kProductsPerCheck / products + 1;
  while (years > 0 && batch.bounded > 0) {
    const std::size_t done = job.kernels.advance(batch, std::min(years, stretch));
    years -= done;
    if (batch.escaped) rescale(batch);
    count(done * products);
  }
  rescale(batch);
}

void Runner::advance(Batch& batch, std::size_t years, Chance& chance) {
  for (; years > 0 && batch.bounded > 0; --years) {
    job.kernels.advance_by_chance(batch, chance);
    rescale(batch);
    count(batch.mantissa.size() * (batch.n + batch.plan.plots + kProductsInDraws));
  }
}

void Runner::count(std::size_t products) {
  unchecked_ += products;
  if (unchecked_ < kProductsPerCheck) return;
  unchecked_ = 0;
  job.monitor.check();
}

void Runner::rescale(Batch& batch) {
  for (job.kernels.rescale(batch); batch.escaped; job.kernels.rescale(batch)) {
    batch.retire_escaped();
  }
}

}  // namespace sympatry::persistence
