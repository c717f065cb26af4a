// Simulated communities for the census's test and benchmark.
#pragma once

#include <cmath>
#include <cstdint>
#include <random>

#include "sympatry/census.hpp"

struct Recipe {
  const char* name;
  double diagonal, mean, spread;
  double zeros = 0;  // the share of entries that are 0, on the diagonal too
  double step = 0;   // entries are rounded to multiples of this
};

inline constexpr Recipe kRecipes[] = {
    {"weak competition", 1, 0.02, 0.02},        {"moderate competition", 1, 0.3, 0.3},
    {"priority effects", 1, 20, 0.1},           {"mixed signs", 0, 0, 1},
    {"mixed signs, 30% zeros", 0, 0, 1, 0.3},   {"mixed signs, 70% zeros", 0, 0, 1, 0.7},
    {"ties: halves only", 1, 0.5, 0.5, 0, 0.5},
};

inline sympatry::census::System simulated(const Recipe& recipe, int n, std::uint64_t seed) {
  std::mt19937_64 engine(seed);
  const auto uniform = [&] { return std::ldexp(static_cast<double>(engine() >> 11), -53); };
  const auto draw = [&](double mean, double spread) {
    const double x = mean + spread * (2 * uniform() - 1);
    return recipe.step == 0 ? x : recipe.step * std::round(x / recipe.step);
  };
  sympatry::census::System system{Eigen::MatrixXd(n, n), Eigen::VectorXd(n), {}};
  for (int i = 0; i < n; ++i) {
    system.r(i) = draw(1, 0.01);
    for (int j = 0; j < n; ++j) {
      const double entry = draw(i == j ? recipe.diagonal : recipe.mean, recipe.spread);
      system.A(i, j) = uniform() < recipe.zeros ? 0 : entry;
    }
  }
  return system;
}
