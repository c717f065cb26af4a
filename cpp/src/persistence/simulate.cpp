#include <algorithm>
#include <cmath>
#include <span>

#include "invaders.hpp"
#include "runner.hpp"
#include "sympatry/error.hpp"
#include "sympatry/persistence.hpp"
#include "trial.hpp"

namespace sympatry::persistence {
namespace {

// A task holds about this many cells, so that those of its runs that go on longest still fill the
// vectors, and at least enough runs for the blocks of a product.
constexpr std::size_t kCellsInTask = 1 << 14;
constexpr std::size_t kRunsInTask = 48;

// Consecutive runs, of one group or of several, through every stage.
class Task {
 public:
  Task(const Job& job, std::span<const Group> groups, Outcome& outcome)
      : job_(job), groups_(groups), outcome_(outcome), runner_(job) {}

  void run(std::size_t first, std::size_t count) {
    const Schedule& schedule = job_.schedule;
    std::vector<Track> tracks;
    tracks.reserve(count);
    for (std::size_t at = first; at < first + count; ++at) {
      const Group& group = groups_[at / schedule.runs];
      tracks.emplace_back(job_.land, job_.climate, schedule, group, at % schedule.runs);
    }
    if (job_.model.noise) {
      runner_.in_whole_groups(addresses(tracks), [&](Batch& batch) { record_by_chance(batch); });
    } else if (!schedule.recorded.empty()) {
      runner_.in_batches(addresses(tracks), [&](Batch& batch) { record(batch); });
    }
    if (schedule.tested > 0) test_persistence(runner_, tracks);
    for (Track& track : tracks) note_fates(track);
    if (schedule.watched > 0) watch(tracks);
    for (const Track& track : tracks) outcome_.escapes[index(track)] = track.escape;
  }

 private:
  std::size_t index(const Track& track) const {
    return std::size_t(track.group - groups_.data()) * job_.schedule.runs + track.number;
  }

  void note_fates(const Track& track) {
    Fate* const fates = outcome_.fates.data() + index(track) * job_.land.species;
    for (const Population& population : track.populations) {
      fates[population.species] = track.escaped() ? Fate::undecided : population.fate;
    }
  }

  void record(Batch& batch) {
    const std::vector<std::size_t>& years = job_.schedule.recorded;
    for (std::size_t t = 0; t < years.size(); ++t) {
      runner_.advance(batch, years[t] - (t > 0 ? years[t - 1] : 0));
      write(batch, t, outcome_.seeds,
            [&](auto plot, auto cell) { return batch.seeds_in(plot, cell); });
    }
  }

  void record_by_chance(Batch& batch) {
    const std::vector<std::size_t>& years = job_.schedule.recorded;
    Chance chance(batch, job_.land, job_.schedule);
    runner_.rescale(batch);
    for (std::size_t t = 0; t < years.size(); ++t) {
      runner_.advance(batch, years[t] - (t > 0 ? years[t - 1] : 0), chance);
      write(batch, t, outcome_.seeds,
            [&](auto plot, auto cell) { return batch.seeds_in(plot, cell); });
      write(batch, t, outcome_.plants,
            [&](auto plot, auto cell) { return chance.plants[plot * batch.pitch + cell]; });
    }
  }

  // Writes value(plot, cell) for each bounded run of a batch, as that of recorded year `t`.
  template <class Value>
  void write(const Batch& batch, std::size_t t, std::vector<double>& out, Value value) {
    const std::size_t species = job_.land.species, plots = batch.plan.plots;
    for (std::size_t slot = 0; slot < batch.slots.size(); ++slot) {
      if (batch.tracks[slot]->escaped()) continue;
      const std::size_t at = index(*batch.tracks[slot]) * job_.schedule.recorded.size() + t;
      outcome_.environments[at] = std::uint32_t(batch.slots[slot].years.environment);
      for (std::size_t plot = 0; plot < plots; ++plot) {
        double* const row = out.data() + (at * plots + plot) * species;
        std::fill_n(row, species, 0);
        for (std::size_t cell = slot * batch.n; cell < (slot + 1) * batch.n; ++cell) {
          const Population* const population = batch.populations[cell];
          if (population != nullptr) row[population->species] = value(plot, cell);
        }
      }
    }
  }

  void watch(std::span<Track> tracks) {
    for (Track& track : tracks) {
      for (Population& population : track.populations) {
        population.asleep = false;
        if (population.fate == Fate::lost) population.exponent = kNone;
      }
    }
    runner_.in_whole_groups(still_running(addresses(tracks)), [&](Batch& batch) { watch(batch); });
  }

  void watch(Batch& batch) {
    const Plan& plan = batch.plan;
    const auto& [group, residents] = plan.systems.front();
    const std::size_t n = batch.n, runs = batch.slots.size();
    Invaders invaders(plan.model, job_.land, plan.climate, *group, residents, plan.kernel,
                      job_.schedule, runs);
    std::vector<double> seeds(plan.plots * n);
    for (std::size_t year = 0; year < invaders.years() && batch.bounded > 0; ++year) {
      for (std::size_t slot = 0; slot < runs; ++slot) {
        if (batch.bounded < runs && batch.tracks[slot]->escaped()) continue;
        for (std::size_t plot = 0; plot < plan.plots; ++plot) {
          double* const row = &seeds[plot * n];
          std::copy_n(&batch.seeds[plot * batch.pitch + slot * n], n, row);
          // Pressure by powers is felt even from a trough.
          for (std::size_t i = 0; plan.model.power && i < n; ++i) {
            row[i] = batch.seeds_in(plot, slot * n + i);
          }
        }
        invaders.see(slot, batch.slots[slot].years.environment, seeds);
      }
      runner_.count(invaders.products());
      runner_.advance(batch, 1);
    }
    const std::size_t width = kAverages * job_.land.species;
    for (std::size_t slot = 0; slot < runs; ++slot) {
      const Track& track = *batch.tracks[slot];
      if (track.escaped()) continue;
      invaders.average(slot, std::span(outcome_.averages).subspan(index(track) * width, width));
    }
  }

  const Job& job_;
  std::span<const Group> groups_;
  Outcome& outcome_;
  Runner runner_;
};

// Few enough runs that every thread has some tasks, and whole groups if it can hold one.
std::size_t runs_in_task(const Landscape& land, std::span<const Group> groups,
                         const Schedule& schedule, unsigned threads) {
  std::size_t cells = 1;
  for (const Group& group : groups) {
    const auto sown = std::size_t(std::ranges::count(group.sown, true));
    cells = std::max(cells, group.plots.size() * (group.sown.empty() ? land.species : sown));
  }
  const std::size_t runs = groups.size() * schedule.runs;
  // Watching takes far longer than the residents' own years, and is done a group at a time.
  const std::size_t most = std::max(schedule.watched > 0 ? 0 : kCellsInTask / cells, kRunsInTask);
  const std::size_t workers = std::max(threads, 1u);
  const std::size_t tasks = ((runs - 1) / (most * workers) + 1) * workers;
  const std::size_t size = (runs - 1) / tasks + 1;
  return size < schedule.runs ? size : size / schedule.runs * schedule.runs;
}

void check(const Model& model, const Landscape& land, const Climate& climate) {
  const std::size_t cells = land.environments * land.plots * land.species;
  require(land.environments > 0 && land.alpha.size() == cells * land.species &&
              land.fecundity.size() == cells && land.germination.size() == cells &&
              land.survival.size() == cells && land.start.size() == land.plots * land.species &&
              climate.weights.size() == land.environments,
          "The arrays of a landscape must agree in their environments, plots and species.");
  require(
      std::ranges::none_of(land.alpha, [](double a) { return std::abs(a) > kLargestParameter; }) &&
          within(land.fecundity, 0, kLargestParameter) && within(land.start, 0, kLargestParameter),
      "To be simulated, α, λ and abundances must not pass 1e30. Check their units.");
  require(within(land.germination, 1 / kLargestParameter, 1) && within(land.survival, 0, 1),
          "Germination must lie between 1e-30 and 1, and survival between 0 and 1.");
  require(model.shape > 0 && model.dispersal >= 0 && model.dispersal <= 1 &&
              model.area >= 1 / kUnbounded && model.area <= kUnbounded,
          "The shape must be positive, dispersal a share, and the area between 1e-12 and 1e12.");
  require(model.distance > 0, "The dispersal distance must be positive.");
  require(
      std::isinf(model.distance) ||
          (!land.positions.empty() && land.plots > 0 && land.positions.size() % land.plots == 0 &&
           within(land.positions, -kLargestParameter, kLargestParameter)),
      "A dispersal distance needs a position for every plot.");
  require(land.dispersion.empty() || (land.dispersion.size() == land.species &&
                                      within(land.dispersion, kSmallestSize, kInfinity)),
          "Each species needs a dispersion φ of at least 1e-9.");
  const auto known = [&](std::uint32_t e) { return e < land.environments; };
  require(within(climate.weights, 0, 1) && std::ranges::all_of(climate.order, known) &&
              known(climate.first.value_or(0)),
          "The weights must be shares, and the order must name environments of the landscape.");
}

void check(const Landscape& land, std::span<const Group> groups, const Schedule& schedule) {
  for (const Group& group : groups) {
    require(!group.plots.empty() && std::ranges::max(group.plots) < land.plots &&
                (group.sown.empty() || group.sown.size() == land.species),
            "A group must name plots and species of the landscape.");
    require(schedule.recorded.empty() || group.plots.size() == groups.front().plots.size(),
            "Groups that are recorded must be of one size.");
  }
  require(std::ranges::is_sorted(schedule.recorded), "The recorded years must ascend.");
  require(schedule.tested >= 2 * kBlocks || (schedule.tested == 0 && schedule.watched == 0),
          "The persistence test needs 16 years or more.");
  require(schedule.halvings >= 0 && schedule.halvings <= 100, "Starts span 0 to 100 halvings.");
}

}  // namespace

Outcome simulate(const Model& model, const Landscape& land, const Climate& climate,
                 std::span<const Group> groups, const Schedule& schedule, unsigned threads,
                 Monitor& monitor) {
  check(model, land, climate);
  check(land, groups, schedule);
  require(!model.noise || schedule.tested == 0, "The persistence test is for runs without noise.");
  const std::size_t runs = groups.size() * schedule.runs;
  if (runs == 0) return {};
  const std::size_t records = runs * schedule.recorded.size();
  Outcome outcome{
      std::vector<Escape>(runs),
      std::vector<Fate>(runs * land.species, Fate::absent),
      std::vector<double>(records * groups.front().plots.size() * land.species, kNan),
      std::vector<std::uint32_t>(records),
      std::vector<double>(schedule.watched > 0 ? runs * kAverages * land.species : 0, kNan),
      {}};
  if (model.noise) outcome.plants = outcome.seeds;

  const Job job{model, land, climate, schedule, active_kernels(), monitor};
  const std::size_t size = runs_in_task(land, groups, schedule, threads);
  parallel_for((runs - 1) / size + 1, threads, monitor, [&](std::size_t task, unsigned) {
    const std::size_t count = std::min(size, runs - task * size);
    Task(job, groups, outcome).run(task * size, count);
    monitor.advance(count);
  });
  return outcome;
}

}  // namespace sympatry::persistence
