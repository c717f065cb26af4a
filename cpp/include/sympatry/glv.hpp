// Generalised Lotka-Volterra dynamics with immigration: x' = x o (r + Mx) + m.
//
// Results are the same to the last bit on every vector path and for any number of threads.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "sympatry/parallel.hpp"

namespace sympatry::glv {

using Values = std::span<const double>;

// An abundance above this is runaway growth.
inline constexpr double kCeiling = 1e100;

enum class Status : std::uint8_t { equilibrium, changing, diverged };

// Of an equilibrium, to small disturbances of the species present. It is undetermined away from
// one, and in a large community that cannot be proved stable.
enum class Stability : std::uint8_t { undetermined, stable, neutral, unstable };

struct Options {
  double time = 1000;  // infinity: until equilibrium
  double rtol = 1e-6;
  double threshold = 1e-5;  // a species at or below this abundance counts as lost
  Values record;            // ascending times at which to keep the abundances
  bool extinction_times = false;
};

struct Work {
  std::uint64_t steps = 0, rejected = 0, iterations = 0, factorisations = 0;
};

struct Solution {
  Status status = Status::changing;
  double time = 0;  // when the run ended; infinity if the equilibrium was solved for directly
  std::vector<double> abundance;
  std::vector<double> trajectory;       // a row for each recorded time; NaN if never reached
  std::vector<double> extinction_time;  // last fall to the threshold; NaN for survivors
  Work work;
  Stability stability = Stability::undetermined;
};

// `matrix` is M by rows. All values must be finite, and `start` and `immigration` not negative.
Solution integrate(Values growth, Values matrix, Values start, Values immigration,
                   const Options& options, Monitor& monitor);

// Species that may reach an island. The diagonal of `interactions` (B, by rows) is not read.
struct Pool {
  Values growth, capacity, interactions, start;
};

// An island has M_ii = -r_i / (K_i size) and M_ij = coupling B_ij, and every m_i = immigration.
struct Island {
  double size, coupling, immigration;
};

// Assembles every pool on every island; solutions are ordered by pool, then island.
std::vector<Solution> assemble(std::span<const Pool> pools, std::span<const Island> islands,
                               const Options& options, unsigned threads, Monitor& monitor);

}  // namespace sympatry::glv
