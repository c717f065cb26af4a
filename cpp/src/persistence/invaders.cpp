#include "invaders.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <numbers>

#include "sympatry/elementary.hpp"

namespace sympatry::persistence {
namespace {

struct Loops {
  void (*relieve)(Ground&, std::size_t environment, const double* seeds);
  void (*add_year)(const Ground&, std::size_t environment, double weight, const double* shares,
                   double* sums);
  bool (*move_shares)(Ground&, std::size_t environment, double* shares);
};

#define SYMPATRY_KERNELS "persistence/invaders.inl"
#include "sympatry/each_path.inl"

const Loops& active_loops() { return SYMPATRY_ON_PATH(active_simd(), kLoops); }

// With so few environments, a year counts as each of them in turn, by its weight. That leaves the
// means as they are, since seeds do not foresee their year, and removes most of their error.
constexpr std::size_t kMostEnvironmentsTried = 8;
constexpr std::size_t kMostYearsWaiting = 8192;

void add_rates(Ground& g, const Landscape& land, const Group& group) {
  const std::size_t patches = g.environments * g.plots;
  g.bank.assign(patches * g.pitch, 1);
  g.yield.assign(patches * g.pitch, 0);
  g.mean_bank.assign((g.environments + 1) * g.pitch, 1);
  g.mean_yield.assign((g.environments + 1) * g.pitch, 0);
  for (std::size_t i = 0; i < g.species; ++i) {
    double mean_fecundity = 0, mean_germination = 0, mean_survival = 0;
    for (std::size_t e = 0; e < g.environments; ++e) {
      double banks = 0, yields = 0;
      for (std::size_t plot = 0; plot < g.plots; ++plot) {
        const std::size_t cell = (e * land.plots + group.plots[plot]) * land.species + i;
        const std::size_t at = (e * g.plots + plot) * g.pitch + i;
        banks += g.bank[at] = floored((1 - land.germination[cell]) * land.survival[cell]);
        yields += g.yield[at] = floored(land.germination[cell] * land.fecundity[cell]);
        const double weight = g.weights[e] / double(g.plots);
        mean_fecundity += weight * land.fecundity[cell];
        mean_germination += weight * land.germination[cell];
        mean_survival += weight * land.survival[cell];
      }
      g.mean_bank[e * g.pitch + i] = banks / double(g.plots);
      g.mean_yield[e * g.pitch + i] = yields / double(g.plots);
    }
    // A mean of ones may fall short of 1 by rounding, which must not make a seed bank.
    const double dormant = 1 - mean_germination < 1e-12 ? 0 : 1 - mean_germination;
    g.mean_bank[g.environments * g.pitch + i] = floored(dormant * mean_survival);
    g.mean_yield[g.environments * g.pitch + i] = floored(mean_germination * mean_fecundity);
  }
}

void add_effects(Ground& g, const Landscape& land, const Group& group,
                 std::span<const std::size_t> residents) {
  const std::size_t patches = g.environments * g.plots;
  const double no_effect = g.model.power ? kNan : 0;
  g.alpha.assign(patches * g.residents * g.pitch, no_effect);
  for (std::size_t patch = 0; patch < patches; ++patch) {
    const std::size_t plot = group.plots[patch % g.plots];
    const std::size_t row = (patch / g.plots * land.plots + plot) * land.species;
    for (const std::size_t j : residents) {
      double* const column = &g.alpha[g.plants.size() * g.pitch];
      const double plants = g.plants.emplace_back(land.germination[row + j] / g.model.area);
      for (std::size_t i = 0; i < g.species; ++i) {
        const double alpha = land.alpha[(row + i) * land.species + j];
        if (!std::isnan(alpha)) column[i] = g.model.power ? alpha : alpha * plants;
      }
    }
  }
}

Ground ground_of(const Model& model, const Landscape& land, const Climate& climate,
                 const Group& group, std::span<const std::size_t> residents,
                 std::span<const double> arrivals) {
  Ground g{};
  g.model = model;
  g.weights = climate.weights;
  g.arrivals = arrivals;
  g.environments = land.environments;
  g.plots = group.plots.size();
  g.residents = residents.size();
  g.species = land.species;
  g.pitch = padded(land.species);
  add_rates(g, land, group);
  add_effects(g, land, group, residents);
  g.sizes.resize(g.plots * g.residents);
  for (Doubles* array : {&g.relief, &g.made}) array->resize(g.plots * g.pitch);
  for (Doubles* array : {&g.beyond, &g.crowding}) array->resize(g.pitch);
  return g;
}

// Whether facilitation could take 1 + C/b to 0, near which growth is far from smooth.
bool has_pole(const Ground& g) {
  const auto helps = [](double alpha) { return alpha < 0; };
  return !g.model.power && std::isfinite(g.model.shape) && std::ranges::any_of(g.alpha, helps);
}

struct Node {
  double seeds, years;
};

// A few numbers of seeds that stand for many. Those within a thirty-second of a doubling share a
// bin, and give way to the two-point Gauss rule that has their count, mean, variance and skew. That
// is exact for a fixed point, a short cycle or a cubic. Otherwise its error in mean log growth
// falls as the fourth power of the bins' width, and is about 1e-8.
std::vector<Node> condensed(std::span<const double> seeds) {
  const auto bin_of = [](double value) { return std::bit_cast<std::uint64_t>(value) >> (52 - 5); };
  struct Bin {
    double origin = 0, count = 0, first = 0, second = 0, third = 0;  // sums of relative offsets
  };
  const auto [fewest, most] = std::ranges::minmax(seeds);
  std::vector<Bin> bins(bin_of(most) - bin_of(fewest) + 1);
  for (const double value : seeds) {
    Bin& bin = bins[bin_of(value) - bin_of(fewest)];
    if (bin.count++ == 0) bin.origin = value;
    const double offset = value == bin.origin ? 0 : value / bin.origin - 1;
    bin.first += offset;
    bin.second += offset * offset;
    bin.third += offset * offset * offset;
  }
  std::vector<Node> nodes;
  for (const Bin& bin : bins) {
    if (bin.count == 0) continue;
    const double mean = bin.first / bin.count;
    const double variance = bin.second / bin.count - mean * mean;
    if (variance < 1e-20) {
      nodes.push_back({bin.origin * (1 + mean), bin.count});
      continue;
    }
    // The nodes lie at the roots of x² − (μ₃ / variance)·x − variance, from the mean.
    const double tilt = (bin.third / bin.count - mean * mean * mean) / variance - 3 * mean;
    const double width = std::sqrt(tilt * tilt + 4 * variance);
    const double above = (tilt + width) / 2, below = (tilt - width) / 2;
    nodes.push_back({bin.origin * (1 + mean + above), bin.count * -below / width});
    nodes.push_back({bin.origin * (1 + mean + below), bin.count * above / width});
  }
  return nodes;
}

bool unchanged(std::span<const double> seeds, std::span<const double> before) {
  const auto close = [](double a, double b) { return std::abs(a - b) <= 1e-12 * b + 1e-100; };
  return std::ranges::equal(seeds, before, close);
}

}  // namespace

Invaders::Invaders(const Model& model, const Landscape& land, const Climate& climate,
                   const Group& group, std::span<const std::size_t> residents,
                   std::span<const double> arrivals, const Schedule& schedule, std::size_t runs)
    : ground_(ground_of(model, land, climate, group, residents, arrivals)),
      residents_(residents),
      settling_(ground_.plots > 1 ? schedule.tested : 0),
      watched_(schedule.watched),
      tries_each_(climate.order.empty() && land.environments <= kMostEnvironmentsTried),
      condenses_(tries_each_ && ground_.plots == 1 && residents.size() == 1 && !has_pole(ground_)),
      runs_(runs) {
  for (Followed& run : runs_) {
    run.sums.resize(kAverages * ground_.pitch);
    if (ground_.plots == 1) continue;
    run.shares.assign(ground_.plots * ground_.pitch, 1 / double(ground_.plots));
    run.scores.resize(run.sums.size());
  }
}

std::size_t Invaders::products() const {
  const Ground& g = ground_;
  const std::size_t tried = tries_each_ ? g.environments : 1;
  return g.pitch * (tried * g.plots * (g.residents + 20 * g.environments) + g.arrivals.size());
}

void Invaders::see(std::size_t number, std::size_t environment, std::span<const double> seeds) {
  Followed& run = runs_[number];
  if (ground_.plots > 1) {
    follow(run, environment, seeds);
  } else if (condenses_) {
    run.waiting.push_back(seeds[0]);
    if (run.waiting.size() == kMostYearsWaiting) score_waiting(run);
  } else {
    score(environment, seeds.data(), 1, nullptr, run.sums);
  }
}

// The year's own environment comes last, so that `relief` is left as it makes it.
void Invaders::score(std::size_t environment, const double* seeds, double weight,
                     const double* shares, Doubles& sums) {
  const Loops& loops = active_loops();
  const std::size_t count = ground_.environments;
  for (std::size_t step = tries_each_ ? 1 : count; step <= count; ++step) {
    const std::size_t e = (environment + step) % count;
    loops.relieve(ground_, e, seeds);
    loops.add_year(ground_, e, weight * (tries_each_ ? ground_.weights[e] : 1), shares,
                   sums.data());
  }
}

void Invaders::score_waiting(Followed& run) {
  if (run.waiting.empty()) return;
  for (const Node& node : condensed(run.waiting)) {
    score(0, &node.seeds, node.years, nullptr, run.sums);
  }
  run.waiting.clear();
}

void Invaders::follow(Followed& run, std::size_t environment, std::span<const double> seeds) {
  const std::size_t year = run.year++, pitch = ground_.pitch;
  const bool counted = year >= settling_;
  // In a constant environment, a year at rest repeats the one before.
  if (!run.at_rest || year == settling_ || !unchanged(seeds, run.seeds)) {
    place_residents(run, seeds);
    if (counted) {
      std::ranges::fill(run.scores, 0);
      score(environment, seeds.data(), 1, run.shares.data(), run.scores);
    } else {
      active_loops().relieve(ground_, environment, seeds.data());
    }
    const bool still = active_loops().move_shares(ground_, environment, run.shares.data());
    run.at_rest = still && ground_.environments == 1;
    if (run.at_rest) run.seeds.assign(seeds.begin(), seeds.end());
  }
  if (!counted) return;
  for (std::size_t at = 0; at < kLate * pitch; ++at) run.sums[at] += run.scores[at];
  if (year - settling_ < watched_ / 2) return;
  for (std::size_t i = 0; i < pitch; ++i) {
    run.sums[kLate * pitch + i] += run.scores[kFull * pitch + i];
  }
}

// A resident's ν is that of its seeds, unless it is lost or in a trough too deep to show them.
void Invaders::place_residents(Followed& run, std::span<const double> seeds) const {
  const std::size_t n = ground_.residents;
  for (std::size_t j = 0; j < n; ++j) {
    double total = 0;
    for (std::size_t plot = 0; plot < ground_.plots; ++plot) total += seeds[plot * n + j];
    if (total < 1e-50) continue;
    for (std::size_t plot = 0; plot < ground_.plots; ++plot) {
      const double share = std::max(seeds[plot * n + j] / total, 0x1p-200);
      run.shares[plot * ground_.pitch + residents_[j]] = share;
    }
  }
}

void Invaders::average(std::size_t number, std::span<double> out) {
  Followed& run = runs_[number];
  score_waiting(run);
  // One plot is its own mean, and holds all of the seeds.
  constexpr Average kInOnePlot[kAverages]{kCrowding, kAtMean,   kApart,    kSameYear,
                                          kApart,    kSameYear, kSameYear, kSameYear};
  for (std::size_t average = 0; average < kAverages; ++average) {
    const std::size_t from = ground_.plots == 1 ? std::size_t(kInOnePlot[average]) : average;
    const double years = double(from == kLate ? watched_ - watched_ / 2 : watched_);
    const double unit = from == kCrowding ? 1 : std::numbers::ln2;
    for (std::size_t i = 0; i < ground_.species; ++i) {
      out[average * ground_.species + i] = run.sums[from * ground_.pitch + i] * unit / years;
    }
  }
}

}  // namespace sympatry::persistence
