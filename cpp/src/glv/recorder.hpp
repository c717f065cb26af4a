// Trajectories and extinction times, read off each step's paths without changing the steps.
#pragma once

#include <cstddef>

#include "stepper.hpp"

namespace sympatry::glv {

class Recorder {
 public:
  Recorder(Values start, const Options& options, Solution& solution, Monitor& monitor);

  // Call before accepting a step of length h that runs from `from` to `to`.
  void observe(const Stepper& stepper, double from, double to, double h);

  // Fills in the remaining times with a state that will not change.
  void hold(const State& state);

  bool complete() const { return next_ == options_.record.size(); }

  // Call once the solution has its final abundances.
  void finish();

 private:
  const Options& options_;
  Solution& solution_;
  Monitor& monitor_;
  std::size_t n_, next_ = 0;
};

}  // namespace sympatry::glv
