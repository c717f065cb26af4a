// Two communities that grow with demographic noise and exchange individuals.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "sympatry/parallel.hpp"
#include "sympatry/random.hpp"

namespace sympatry::frequency {

// A run has exploded once a species expects more individuals than this.
inline constexpr double kExplosion = 1e12;

// Each step draws n ~ Poisson(mean) in both communities, then N' = (1 − m)·n + m·n_other.
struct Model {
  // These three are [community][species].
  std::vector<double> start;
  std::vector<double> growth;
  std::vector<double> slope;

  // The mean is N·exp(growth + slope·N/ΣN). With `lotka_volterra` it is
  // N·(1 + growth·(1 − alpha_within·N − alpha_between·(ΣN − N))), floored at 0.
  bool lotka_volterra = false;
  double alpha_within = 0;
  double alpha_between = 0;

  // Whether each run permutes growth and slope, each on its own and in each community.
  bool shuffled = false;

  double immigration = 0;
  std::size_t steps = 0;

  std::size_t species() const { return start.size() / 2; }
};

struct Runs {
  std::vector<double> abundance;  // [run][steps + 1][community][species]; NaN once exploded
  std::vector<double> growth;     // [run][community][species]
  std::vector<double> slope;
};

// A longer run with the same seed begins as the shorter one does.
Runs simulate(const Model& model, std::size_t runs, Seeds seeds, unsigned threads,
              Monitor& monitor);

}  // namespace sympatry::frequency
