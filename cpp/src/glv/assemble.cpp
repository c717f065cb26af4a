// The public entry points: checks of shape, and threads over islands.
#include <algorithm>
#include <optional>

#include "model.hpp"
#include "sympatry/error.hpp"

namespace sympatry::glv {
namespace {

void check(const Pool& pool, const Options& options) {
  const std::size_t n = pool.growth.size();
  if (n == 0) throw InputError("Give at least one species.");
  if (pool.interactions.size() != n * n || pool.start.size() != n || pool.capacity.size() != n) {
    throw InputError("The matrix and the vectors must all be for the same number of species.");
  }
  if (!(options.time >= 0 && options.rtol > 0 && options.threshold >= 0) ||
      !std::ranges::is_sorted(options.record)) {
    throw InputError("Give a time and threshold of 0 or more, rtol above 0, and ascending times.");
  }
}

}  // namespace

Solution integrate(Values growth, Values matrix, Values start, Values immigration,
                   const Options& options, Monitor& monitor) {
  check({growth, immigration, matrix, start}, options);
  const std::size_t n = growth.size();
  std::vector<double> self(n);
  for (std::size_t i = 0; i < n; ++i) self[i] = matrix[i * n + i];
  const Interactions others(matrix, n);
  return solve({growth, self, immigration, others, 1.0}, start, options, active_simd(), monitor);
}

std::vector<Solution> assemble(std::span<const Pool> pools, std::span<const Island> islands,
                               const Options& options, unsigned threads, Monitor& monitor) {
  for (const Pool& pool : pools) check(pool, options);
  const Simd path = active_simd();
  std::vector<Solution> solutions(pools.size() * islands.size());
  // Tasks come in order, so a worker lays a pool out once for all the islands it takes of it.
  std::vector<std::optional<Interactions>> held(worker_count(solutions.size(), threads));
  parallel_for(solutions.size(), threads, monitor, [&](std::size_t task, unsigned worker) {
    const Pool& pool = pools[task / islands.size()];
    const Island& island = islands[task % islands.size()];
    const std::size_t n = pool.growth.size();
    std::optional<Interactions>& others = held[worker];
    if (!others || others->source.data() != pool.interactions.data() || others->n != n) {
      others.emplace(pool.interactions, n);
    }
    std::vector<double> self(n), immigration(n, island.immigration);
    for (std::size_t i = 0; i < n; ++i) {
      self[i] = -pool.growth[i] / (pool.capacity[i] * island.size);
    }
    solutions[task] = solve({pool.growth, self, immigration, *others, island.coupling}, pool.start,
                            options, path, monitor);
    monitor.advance(1);
  });
  return solutions;
}

}  // namespace sympatry::glv
