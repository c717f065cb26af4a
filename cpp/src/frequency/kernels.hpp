// The vectorised kernels, as compiled for one instruction set.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "plan.hpp"
#include "sympatry/aligned.hpp"
#include "sympatry/frequency.hpp"
#include "sympatry/immigration.hpp"
#include "sympatry/numbers.hpp"

namespace sympatry::frequency {

// A worker's memory, kept from one task to the next.
using Scratch = Doubles;

// Up to kBlock shuffles of one table.
struct NullBlock {
  const Design& design;
  const Layout& layout;
  const Plan& plan;
  std::uint64_t seed;
  std::size_t first;  // a multiple of kBlock
  std::span<double> patterns;
};

// The items from `begin` up to `end` of a batch.
struct Share {
  std::size_t begin;
  std::size_t end;
  Seeds seeds;
};

struct Kernels {
  void (*take_logs)(std::span<double> counts);  // in place
  Estimate (*estimate)(std::span<const double> counts, const Design&, Scratch&);
  void (*dense_null)(const NullBlock&, Scratch&);
  void (*sparse_null)(const NullBlock&, Scratch&, Monitor&);
  void (*sample_counts)(std::span<const double> means, std::span<const double> sizes, Share,
                        std::span<double> counts, Monitor&);
  void (*simulate)(const Model&, Share, Runs&, Scratch&, Monitor&);
};

const Kernels& active_kernels();

// Calls body(share, scratch) for shares of a batch that fill the widest vector.
template <class Body>
void share_out(std::size_t items, Seeds seeds, unsigned threads, Monitor& monitor, Body body) {
  const std::size_t tasks = (items + kWidest - 1) / kWidest;
  std::vector<Scratch> scratch(worker_count(tasks, threads));
  parallel_for(tasks, threads, monitor, [&](std::size_t task, unsigned worker) {
    body(Share{task * kWidest, std::min(items, (task + 1) * kWidest), seeds}, scratch[worker]);
  });
}

}  // namespace sympatry::frequency
