// The posterior of the pooled fecundity model, by Hamiltonian Monte Carlo. See docs/fecundity.md.
//
// A *coefficient* is the log λ, or the θ behind one α, that some plants share. It is a weighted sum
// of *effects*, each normal about 0 with the standard deviation of its *group*. Those follow from
// the *hyperparameters*. The kernel knows nothing of plots or years: the caller lays them out.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "sympatry/parallel.hpp"

namespace sympatry::fecundity {

using Index = std::uint32_t;
using Values = std::vector<double>;

// A matrix by rows. Row r has the entries from start[r] up to start[r + 1].
struct SparseRows {
  std::vector<Index> start, column;
  Values value;

  std::size_t rows() const { return start.size() - 1; }
};

// α/unit is θ, exp(θ), or (exp(θ) − 1 + θ)/2.
enum class Link { plain, log, soft_log };

// With y the exponentials of the hyperparameters, and 1 for the index past their end, a group has
//     σ² = (scale·y[narrow₀]⋯y[narrow₃])² + (y[wide]·y[gate]/(1 + y[gate]))².
// The second part is left out if `gate` is past the end. It lets a few effects be far out.
struct Group {
  double scale;
  Index narrow[4], wide, gate;
};

struct Model {
  // Seeds are negative binomial with mean exp(offset + log λ)/(1 + C/shape)^shape, where the
  // crowding C sums α·N over the neighbours, or N^α if `power`.
  Values seeds, offset;     // [plant], in order of species
  Values counted;           // [plant]: 1, or 0 for a plant that is left out and only predicted
  std::vector<Index> rate;  // [plant]: the coefficient that is its log λ
  SparseRows neighbours;    // [plant, coefficient]: N
  double shape = 1;
  bool power = false;
  Link link = Link::plain;
  double unit = 1;
  double centre = 0;      // added to every θ
  double dispersion = 1;  // the scale of the half-normal prior on each species' 1/√φ

  // Effect i, for each species i, is added to all its log λ, and is not among the loadings.
  std::size_t species = 0;
  std::size_t rates = 0;     // the first coefficients, which are log λ
  std::vector<Index> owner;  // [coefficient]: its species
  SparseRows loadings;       // [coefficient, effect]
  std::vector<Index> group;  // [effect]
  Values start;              // [effect]: where the chains begin
  std::vector<Group> groups;

  // A hyperparameter is normal, or if its sd is 0, the logarithm of a standard half-t₃.
  Values hyper_mean, hyper_sd;
  // Hyperparameters of the second kind that can be off, with y = 0. Each is narrow₀ of its groups.
  std::vector<Index> switches;
  Values log_prior_of_switches;  // [pattern], with bit s set if switch s is on

  // [direction, effect]: directions that change no coefficient, so only the prior resists them.
  SparseRows shifts;
};

struct Options {
  std::size_t chains = 2, warmup = 200, draws = 500;
  double acceptance = 0.8;
  double duration = 4;  // of the mean trajectory, in conditional standard deviations
  std::size_t most_steps = 64;
  std::uint64_t seed = 0;
  unsigned threads = 1;
};

struct Chain {
  std::vector<float> effects, sd, phi, on;  // [draw, effect or group or species or switch]
  // [plant]: the log of its seeds' mean probability over the draws, and that log's two moments.
  Values log_density, mean, variance;
  std::size_t divergences = 0, steps = 0;
};

// Throws InputError unless the sizes and indices agree.
void check(const Model& model);

// The monitor counts iterations.
std::vector<Chain> sample(const Model& model, const Options& options, Monitor& monitor);

// The density that the trajectories follow, up to a constant, under a guide set at the start.
struct Probe {
  double log_density;
  Values gradient, effects, log_probability;
};
Probe probe(const Model& model, const Values& position, const Values& phi);

}  // namespace sympatry::fecundity
