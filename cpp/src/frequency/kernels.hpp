// The vectorised kernels, as compiled for one instruction set.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <new>
#include <span>
#include <vector>

#include "plan.hpp"
#include "sympatry/frequency.hpp"
#include "sympatry/immigration.hpp"

namespace sympatry::frequency {

// A worker's memory, kept from one task to the next.
class Scratch {
 public:
  // At least `bytes`, aligned for any vector. What it held before is lost.
  std::byte* reserve(std::size_t bytes) {
    if (bytes > size_) {
      memory_.reset(static_cast<std::byte*>(::operator new(bytes, kAlignment)));
      size_ = bytes;
    }
    return memory_.get();
  }

 private:
  static constexpr std::align_val_t kAlignment{64};
  struct Free {
    void operator()(std::byte* memory) const { ::operator delete(memory, kAlignment); }
  };
  std::unique_ptr<std::byte, Free> memory_;
  std::size_t size_ = 0;
};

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
  void (*take_logs)(std::span<const double> counts, std::span<double> logs);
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
  constexpr std::size_t kWidest = 8;
  const std::size_t tasks = (items + kWidest - 1) / kWidest;
  std::vector<Scratch> scratch(worker_count(tasks, threads));
  parallel_for(tasks, threads, monitor, [&](std::size_t task, unsigned worker) {
    body(Share{task * kWidest, std::min(items, (task + 1) * kWidest), seeds}, scratch[worker]);
  });
}

}  // namespace sympatry::frequency
