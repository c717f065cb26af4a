// Moves tracks through their years, in batches that hold only the species that take part.
#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "kernels.hpp"

namespace sympatry::persistence {

// What every task shares.
struct Job {
  const Model& model;
  const Landscape& land;
  const Climate& climate;
  const Schedule& schedule;
  const Kernels& kernels;
  Monitor& monitor;
};

// A group's tracks are always next to each other.
using Tracks = std::vector<Track*>;

Tracks addresses(std::span<Track> tracks);

// Those that have species and are bounded.
Tracks still_running(Tracks tracks);

class Runner {
 public:
  using Visit = std::function<void(Batch&)>;

  explicit Runner(const Job& its_job) : job(its_job) {}

  // Takes every track up in some batch, visits that, and puts it down. Small systems share batches,
  // so that the vectors are full even if each has only one run.
  void in_batches(const Tracks&, const Visit&);
  // The same, but a batch has one group with all the species that were sown.
  void in_whole_groups(const Tracks&, const Visit&);

  // These leave the batch rescaled.
  void advance(Batch&, std::size_t years);
  void advance(Batch&, std::size_t years, Chance&);
  void rescale(Batch&);

  // Looks at the monitor whenever enough work has been counted.
  void count(std::size_t products);

  const Job& job;

 private:
  void visit_batch(std::span<const System>, std::span<Track* const>, const Visit&);

  std::size_t unchecked_ = 0;
};

}  // namespace sympatry::persistence
