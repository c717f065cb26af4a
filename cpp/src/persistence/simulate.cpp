#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

#include "../frequency/kernels.hpp"
#include "invaders.hpp"
#include "kernels.hpp"
#include "sympatry/error.hpp"
#include "sympatry/persistence.hpp"
#include "verdict.hpp"

namespace sympatry::persistence {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
// A batch of about this many cells stays in the first-level cache.
constexpr std::size_t kCellsInBatch = 256;
constexpr std::size_t kProductsPerCheck = 1 << 21;

// The logarithm of what has this height, to 0.006, in strict order, and the same on every system.
double nearly_log(double height) {
  if (std::isinf(height)) return height;
  const double fraction = height - std::floor(height);
  return (height + 0.3466 * fraction * (1 - fraction)) * std::numbers::ln2;
}

// What every task shares.
struct Job {
  const Landscape& land;
  const Schedule& schedule;
  const Kernels& kernels;
  const frequency::Kernels& samplers;
  Monitor& monitor;
  Outcome& outcome;
};

// Some runs of one group, through every stage.
class Task {
 public:
  Task(const Job& job, const Plan& plan, std::size_t group, std::size_t first, std::size_t count)
      : job_(job),
        plan_(plan),
        n_(plan.species.size()),
        group_(group),
        first_(first),
        count_(count),
        batch_(plan, count) {}

  void run(const Group& group) {
    const Schedule& schedule = job_.schedule;
    for (std::size_t number = first_; number < first_ + count_; ++number) {
      const std::uint64_t seed = child_seed(child_seed(schedule.seed, group.key), number);
      batch_.start(Run(number, seed, child_seed(seed, group.plots.front())), schedule.halvings);
      for (const std::size_t i : plan_.species) fates(number)[i] = Fate::undecided;
    }
    rescale(batch_);
    record();
    if (n_ == 0 || schedule.tested == 0) return;
    Batch settled(plan_, schedule.watched > 0 ? count_ : 0);
    test(settled);
    if (schedule.watched > 0) watch(settled, group);
  }

 private:
  std::size_t index(std::size_t number) const { return group_ * job_.schedule.runs + number; }
  Fate* fates(std::size_t number) { return &job_.outcome.fates[index(number) * job_.land.species]; }

  void drop_escaped(Batch& batch) {
    for (std::size_t slot = batch.runs.size(); slot-- > 0;) {
      const Run& run = batch.runs[slot];
      if (run.escape.species < 0) continue;
      job_.outcome.escapes[index(run.number)] = run.escape;
      batch.remove(slot);
    }
    batch.escaped = false;
  }

  void rescale(Batch& batch) {
    for (job_.kernels.rescale(batch); batch.escaped; job_.kernels.rescale(batch)) {
      drop_escaped(batch);
    }
  }

  void advance(Batch& batch, std::size_t years) {
    const std::size_t products = count_ * plan_.plots * (n_ + kWidest) * (n_ + kWidest);
    const std::size_t stretch = plan_.model.noise ? 1 : kProductsPerCheck / products + 1;
    while (years > 0 && !batch.runs.empty()) {
      const std::size_t done = job_.kernels.advance(batch, std::min(years, stretch));
      years -= done;
      if (batch.escaped) rescale(batch);
      if (plan_.model.noise) draw_seeds(batch);
      if ((unchecked_ += done * products) > kProductsPerCheck) {
        unchecked_ = 0;
        job_.monitor.check();
      }
    }
    rescale(batch);
  }

  void draw_seeds(Batch& batch) {
    const std::size_t cells = plan_.plots * n_;
    means_.resize(cells);
    counts_.resize(cells);
    for (std::size_t slot = 0; slot < batch.runs.size(); ++slot) {
      const Run& run = batch.runs[slot];
      for (std::size_t c = 0; c < cells; ++c)
        means_[c] = batch.seeds_in(c / n_, slot * n_ + c % n_);
      job_.samplers.sample_counts(means_, {&kInfinity, 1},
                                  {0, cells, {run.noise_seed, batch.year_of(run) * cells}}, counts_,
                                  job_.monitor);
      for (std::size_t plot = 0; plot < plan_.plots; ++plot) {
        std::copy_n(counts_.data() + plot * n_, n_,
                    batch.mantissa.data() + plot * batch.pitch + slot * n_);
      }
    }
    std::fill_n(batch.exponent.data(), batch.cells(), 0);
    std::ranges::copy(std::span(batch.mantissa).first(batch.cells()), batch.peak.data());
    rescale(batch);
  }

  void record() {
    const std::vector<std::size_t>& years = job_.schedule.recorded;
    const std::size_t species = job_.land.species;
    for (std::size_t t = 0; t < years.size(); ++t) {
      if (n_ > 0) advance(batch_, years[t] - (t > 0 ? years[t - 1] : 0));
      for (std::size_t slot = 0; slot < batch_.runs.size(); ++slot) {
        const std::size_t at = index(batch_.runs[slot].number) * years.size() + t;
        job_.outcome.environments[at] = std::uint32_t(batch_.runs[slot].environment);
        for (std::size_t plot = 0; plot < plan_.plots; ++plot) {
          double* const row = job_.outcome.seeds.data() + (at * plan_.plots + plot) * species;
          std::fill_n(row, species, 0);
          for (std::size_t i = 0; i < n_; ++i) {
            row[plan_.species[i]] = batch_.seeds_in(plot, slot * n_ + i);
          }
        }
      }
    }
  }

  std::span<Peaks> peaks_of(std::size_t slot) {
    return std::span(peaks_).subspan((batch_.runs[slot].number - first_) * n_, n_);
  }

  // Runs for `years`, and notes each species' peak as that of `block`.
  void find_peaks(std::size_t years, std::size_t block) {
    advance(batch_, years);
    for (std::size_t slot = 0; slot < batch_.runs.size(); ++slot) {
      double* height = &batch_.height[slot * n_];
      for (Peaks& peaks : peaks_of(slot)) {
        peaks.blocks[block] = nearly_log(*height);
        peaks.highest = std::max(peaks.highest, peaks.blocks[block]);
        *height++ = -kInfinity;
      }
    }
  }

  void test(Batch& settled) {
    const Schedule& schedule = job_.schedule;
    peaks_.assign(count_ * n_, {{}, -kInfinity});
    std::vector<Fate> found(n_);
    for (std::size_t done = 0, end = schedule.tested; !batch_.runs.empty(); done = end, end *= 2) {
      const std::size_t block = end / (2 * kBlocks);
      find_peaks(end - done - kBlocks * block, 0);
      for (std::size_t k = 0; k < kBlocks; ++k) find_peaks(block, k);
      const bool last_chance = 2 * end > schedule.longest;
      for (std::size_t slot = batch_.runs.size(); slot-- > 0;) {
        if (!judge(peaks_of(slot), double(block), last_chance, found) && !last_chance) continue;
        for (std::size_t i = 0; i < n_; ++i) {
          fates(batch_.runs[slot].number)[plan_.species[i]] = found[i];
          if (found[i] == Fate::lost) batch_.exponent[slot * n_ + i] = -kInfinity;
        }
        if (schedule.watched > 0) settled.copy_in(batch_, slot);
        batch_.remove(slot);
      }
      rescale(batch_);
    }
  }

  void watch(Batch& settled, const Group& group) {
    Invaders invaders(plan_.model, job_.land, plan_.climate, group, plan_.species, plan_.kernel,
                      job_.schedule, count_);
    std::vector<double> seeds(plan_.plots * n_);
    rescale(settled);
    for (std::size_t year = 0; year < invaders.years() && !settled.runs.empty(); ++year) {
      for (std::size_t slot = 0; slot < settled.runs.size(); ++slot) {
        for (std::size_t plot = 0; plot < plan_.plots; ++plot) {
          double* const row = &seeds[plot * n_];
          std::copy_n(&settled.seeds[plot * settled.pitch + slot * n_], n_, row);
          // Pressure by powers is felt even from a trough.
          for (std::size_t i = 0; plan_.model.power && i < n_; ++i) {
            row[i] = settled.seeds_in(plot, slot * n_ + i);
          }
        }
        invaders.see(settled.runs[slot].number - first_, settled.runs[slot].environment, seeds);
      }
      unchecked_ += invaders.products();
      advance(settled, 1);
    }
    const std::size_t width = kAverages * job_.land.species;
    for (const Run& run : settled.runs) {
      const auto out = std::span(job_.outcome.averages).subspan(index(run.number) * width, width);
      invaders.average(run.number - first_, out);
    }
  }

  const Job& job_;
  const Plan& plan_;
  std::size_t n_, group_, first_, count_;
  Batch batch_;
  std::vector<Peaks> peaks_;  // [run][species]
  std::vector<double> means_, counts_;
  std::size_t unchecked_ = 0;
};

void require(bool condition, const char* message) {
  if (!condition) throw InputError(message);
}

bool within(std::span<const double> values, double least, double most) {
  return std::ranges::all_of(values, [=](double x) { return x >= least && x <= most; });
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
  const std::size_t runs = groups.size() * schedule.runs;
  if (runs == 0) return {};
  const std::size_t records = runs * schedule.recorded.size();
  Outcome outcome{
      std::vector<Escape>(runs), std::vector<Fate>(runs * land.species, Fate::absent),
      std::vector<double>(records * groups.front().plots.size() * land.species, kNan),
      std::vector<std::uint32_t>(records),
      std::vector<double>(schedule.watched > 0 ? runs * kAverages * land.species : 0, kNan)};

  const std::size_t most = std::max<std::size_t>(kCellsInBatch / (land.species + 1) / 4, 1) * 4;
  const std::size_t wanted =
      std::max((schedule.runs - 1) / most + 1, (std::max(threads, 1u) - 1) / groups.size() + 1);
  const std::size_t size = (schedule.runs - 1) / wanted + 1;
  const std::size_t batches = (schedule.runs - 1) / size + 1;
  const Job job{land, schedule, active_kernels(), frequency::active_kernels(), monitor, outcome};
  parallel_for(groups.size() * batches, threads, monitor, [&](std::size_t task, unsigned) {
    const std::size_t group = task / batches, first = task % batches * size;
    const std::size_t count = std::min(size, schedule.runs - first);
    const Plan plan(model, land, climate, groups[group]);
    Task(job, plan, group, first, count).run(groups[group]);
    monitor.advance(count);
  });
  return outcome;
}

}  // namespace sympatry::persistence
