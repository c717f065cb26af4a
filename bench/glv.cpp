// The integrator's time and work per island, on each vector path. Needs no Python.
#include "sympatry/glv.hpp"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <vector>

#include "../cpp/tests/pools.hpp"
#include "sympatry/simd.hpp"

namespace {

using namespace sympatry;

void measure(std::size_t species, double connectance, double immigration) {
  const SimulatedPool pool(species, connectance, 1, 1);
  const glv::Pool view = pool.view();
  std::vector<glv::Island> islands;
  for (int k = 0; k < 15; ++k) {
    const double share = std::pow(0.85, k), area = 150 * static_cast<double>(species) * share;
    islands.push_back(
        {std::pow(share, 0.25), 1 / area, immigration * std::exp(-1000 / std::sqrt(area))});
  }
  Monitor monitor;
  std::vector<glv::Solution> solutions;
  double best = HUGE_VAL;
  for (int round = 0; round < (species > 300 ? 1 : 5); ++round) {
    const std::clock_t start = std::clock();
    solutions = glv::assemble({&view, 1}, islands, {}, 1, monitor);
    best = std::min(best, 1e3 * static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
  }
  double steps = 0, iterations = 0, factorisations = 0;
  for (const glv::Solution& solution : solutions) {
    steps += static_cast<double>(solution.work.steps);
    iterations += static_cast<double>(solution.work.iterations);
    factorisations += static_cast<double>(solution.work.factorisations);
  }
  std::printf("| %s | %zu | %g | %g | %.3g | %.1f | %.1f | %.1f |\n", name(active_simd()).c_str(),
              species, connectance, immigration, best / 15, steps / 15, iterations / 15,
              factorisations / 15);
}

}  // namespace

int main() {
  std::puts("| Path | Species | Connectance | Immigration | ms | Steps | Iterations | LUs |");
  std::puts("|---|---|---|---|---|---|---|---|");
  for (const Simd path : supported_simd()) {
    use_simd(path);
    for (const std::size_t species : {10, 100, 1000}) {
      measure(species, 1, 0);
      measure(species, 1, 0.01);
      measure(species, 0.1, 0);
    }
  }
}
