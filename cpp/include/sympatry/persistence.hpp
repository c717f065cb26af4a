// The yearly seed-bank map of annual plants, in plots joined by dispersal:
//
//   N' = (1 − g)·s·N + g·N·λ / F(C),   F = (1 + C/b)^b,   C = Σⱼ αᵢⱼ·xⱼ or Σⱼ xⱼ^αᵢⱼ,   x = g·N /
//   area
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "sympatry/numbers.hpp"
#include "sympatry/parallel.hpp"

namespace sympatry::persistence {

// A run is unbounded once a species has more seeds than this.
inline constexpr double kUnbounded = 1e12;
// λ and |α| may not pass this, which keeps every product of a year within the range of a double.
inline constexpr double kLargestParameter = 1e30;
// The test looks at this many blocks of years, which make up the second half of a run.
inline constexpr std::size_t kBlocks = 8;

struct Model {
  double shape = 1;    // b; infinite for F = exp(C)
  bool power = false;  // whether neighbours press as x^α
  double dispersal = 0;
  double area = 1;     // of a plot, in neighbourhoods
  bool noise = false;  // whether seeds are whole, and germinate, survive and are set by chance
  // ℓ. The seeds that disperse from plot q land in p with a chance K[p, q] ∝ exp(−distance / ℓ),
  // among the plots of their group. Infinite for an even spread, which needs no positions.
  double distance = kInfinity;
};

struct Landscape {
  std::size_t environments = 1;
  std::size_t plots = 1;
  std::size_t species = 0;
  std::span<const double> alpha;  // [environment][plot][focal][neighbour]; NaN for no effect
  // These three are [environment][plot][species].
  std::span<const double> fecundity;
  std::span<const double> germination;
  std::span<const double> survival;
  std::span<const double> start;        // [plot][species]: plants in year 0
  std::span<const double> positions{};  // [plot][axis], in the unit of Model::distance
  // [species]: with noise, the size φ of a plant's negative binomial seeds. Poisson if empty.
  std::span<const double> dispersion{};
};

// How each year's environment is chosen. Every plot of a run shares it.
struct Climate {
  std::vector<double> weights{1};    // the share of years of each environment
  std::vector<std::uint32_t> order;  // if not empty, followed over and over in place of chance
  std::optional<std::uint32_t> first;
};

// Plots that are simulated as one system. Groups with one key have the same years, run for run.
struct Group {
  std::vector<std::uint32_t> plots;
  std::uint64_t key = 0;
  std::vector<bool> sown;  // which species take part; all if empty

  // These keep a run's result the same however a job is cut into calls.
  std::uint64_t draw = 0;      // added to the seed, for the draws of one place's parameters
  std::size_t first_run = 0;   // the number of its first run
  std::size_t first_plot = 0;  // where its draw's plots begin in the landscape
};

// A run goes through up to three stages, each from where the one before it ended.
struct Schedule {
  std::size_t runs = 1;
  std::uint64_t seed = 0;
  // Each species starts in each plot up to this many halvings below `Landscape::start`, at random.
  double halvings = 0;

  // 1. The years at which to record the seeds, ascending.
  std::vector<std::size_t> recorded;
  // 2. The persistence test is made after `tested` years, and again at each doubling up to
  //    `longest`, until every species is decided. See verdict.hpp.
  std::size_t tested = 0;
  std::size_t longest = 0;
  // 3. Years for which to average every species' growth among the species that were not lost.
  //    In several plots, the seeds of the rare first have `tested` years to find their places.
  std::size_t watched = 0;

  // Whether the test follows every species through every year, without the shortcuts of trial.hpp.
  bool exhaustive = false;
};

enum class Fate : std::uint8_t { absent, lost, undecided, persists };

// The averages of stage 3, where w(E, C) is what a seed becomes in a year, and E = (λ, g, s). All
// but the first are means over years of the logarithm of a mean over plots.
enum Average : std::size_t {
  kCrowding,  // C, over years and plots
  kAtMean,    // w(Ē, C)
  kApart,     // w(E, C), with E from any plot in any year
  kSameYear,  // … from any plot in that year
  kSamePlot,  // … from that plot in any year
  kEven,      // … from that plot in that year
  kFull,      // the same, with each plot weighted by its share of the species' seeds
  kLate,      // kFull in the second half of the years, which differs while those shares settle
  kAverages
};

// How a run became unbounded.
struct Escape {
  std::int32_t species = -1;  // −1 if it did not
  bool pole = false;          // whether 1 + C/b reached 0, and not its seeds the limit
  std::size_t year = 0;
};

// Each is [group][run], followed by what its comment says.
struct Outcome {
  std::vector<Escape> escapes;
  std::vector<Fate> fates;  // [species]; undecided if not tested, or unbounded before the verdict
  // [recorded year][plot of the group][species]. NaN once unbounded, and 0 only if none is left:
  // a deeper trough is given as 1e-300.
  std::vector<double> seeds;
  std::vector<std::uint32_t> environments;  // [recorded year]
  std::vector<double> averages;  // [average][species]; NaN growth where 1 + C/b reached 0
  std::vector<double> plants;    // with noise, like `seeds`
};

// Reports progress in runs. A run's result depends only on the seed, its group and its number.
Outcome simulate(const Model& model, const Landscape& landscape, const Climate& climate,
                 std::span<const Group> groups, const Schedule& schedule, unsigned threads,
                 Monitor& monitor);

}  // namespace sympatry::persistence
