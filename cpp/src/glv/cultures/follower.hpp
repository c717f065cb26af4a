// What the sharing of cultures between threads asks of the vector code.
#pragma once

#include <memory>

#include "sympatry/cultures.hpp"
#include "sympatry/simd.hpp"

namespace sympatry::cultures {

// One call of the kernel. The parts of `outcome` that are wanted have their full size.
struct Job {
  const Sowing& sowing;
  const std::vector<Place>& places;
  const Trial& trial;
  const Records* records;
  Outcome& outcome;
};

// What is summed over cultures, one culture after another.
struct Sums {
  double loss = 0;
  std::vector<double> by_coefficients;
  std::size_t steps = 0;
};

// One thread's integrator, with its working space.
class Follower {
 public:
  virtual ~Follower() = default;
  virtual void follow(std::span<const std::size_t> cultures, Sums& sums) = 0;
};

std::unique_ptr<Follower> make_follower(const Job& job, Simd path, Monitor& monitor);

}  // namespace sympatry::cultures
