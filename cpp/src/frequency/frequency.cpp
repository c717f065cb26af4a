#include "sympatry/frequency.hpp"

#include <algorithm>
#include <limits>

#include "kernels.hpp"
#include "plan.hpp"
#include "sympatry/error.hpp"

namespace sympatry::frequency {
namespace {

// The sparse kernel numbers the lanes of every row with 32 bits.
constexpr std::size_t kMostRows = std::size_t{1} << 28;

// The number of tables in `counts`, if they and the design are sound.
std::size_t count_tables(std::span<const double> counts, const Design& design) {
  const std::size_t cells = design.rows() * design.species;
  if (cells == 0 || design.group.size() != design.rows() || counts.size() % cells != 0) {
    throw InputError("A table needs a row and a species, and a pairing and group for every row.");
  }
  if (design.rows() > kMostRows) throw InputError("A table may have 2^28 rows at most.");
  if (design.paired.back()) throw InputError("The last row has no next row to be paired with.");
  for (const double count : counts) {
    if (count != 0 && !(count >= kSmallestCount && count <= kLargestCount)) {
      throw InputError("Counts must be 0, or between 1e-60 and 1e60.");
    }
  }
  return counts.size() / cells;
}

}  // namespace

Estimate estimate(std::span<const double> counts, const Design& design) {
  if (count_tables(counts, design) != 1) throw InputError("Estimate one table at a time.");
  Scratch scratch;
  return active_kernels().estimate(counts, design, scratch);
}

Test shuffle_test(std::span<const double> tables, const Design& design, Shuffles shuffles,
                  Seeds seeds, unsigned threads, Monitor& monitor) {
  const std::size_t n_tables = count_tables(tables, design);
  if (shuffles.first % kBlock != 0) throw InputError("Shuffles must start at a multiple of 64.");
  const Kernels& kernels = active_kernels();
  const Layout layout(design);
  const std::size_t cells = design.rows() * design.species;
  const std::size_t blocks = std::max<std::size_t>(1, (shuffles.count + kBlock - 1) / kBlock);
  Test test{std::vector<double>(n_tables), std::vector<double>(n_tables * shuffles.count)};

  // With many tables a task is a whole table; with few, it is one block. A worker keeps its last
  // plan, so that it makes each plan once at most.
  struct alignas(64) Worker {
    Scratch scratch;
    Plan plan;
    std::size_t table = std::numeric_limits<std::size_t>::max();
  };
  const std::size_t tasks_per_table = n_tables >= std::size_t{16} * threads ? 1 : blocks;
  const std::size_t blocks_per_task = blocks / tasks_per_table;
  std::vector<Worker> workers(worker_count(n_tables * tasks_per_table, threads));

  parallel_for(n_tables * tasks_per_table, threads, monitor, [&](std::size_t task, unsigned w) {
    Worker& worker = workers[w];
    const std::size_t table = task / tasks_per_table, first_block = task % tasks_per_table;
    const auto counts = tables.subspan(table * cells, cells);
    if (first_block == 0) {
      test.observed[table] = kernels.estimate(counts, design, worker.scratch).pattern;
    }
    if (worker.table != table) {
      worker.plan = make_plan(counts, layout, kernels);
      worker.table = table;
    }
    for (std::size_t b = first_block; b < first_block + blocks_per_task; ++b) {
      if (b != first_block) monitor.check();
      const std::size_t done = b * kBlock, size = std::min(kBlock, shuffles.count - done);
      const auto patterns = std::span(test.null).subspan(table * shuffles.count + done, size);
      const NullBlock block{design,  layout, worker.plan, seeds.of(table), shuffles.first + done,
                            patterns};
      if (worker.plan.dense) {
        kernels.dense_null(block, worker.scratch);
      } else {
        kernels.sparse_null(block, worker.scratch, monitor);
      }
      monitor.advance(size);
    }
  });
  return test;
}

}  // namespace sympatry::frequency
