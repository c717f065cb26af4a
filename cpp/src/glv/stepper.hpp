// One step of the integrator, behind an interface that hides the vector path.
#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "model.hpp"
#include "path.hpp"

namespace sympatry::glv {

// The community between steps.
struct State {
  std::vector<double> log_abundance;  // the true state: it never underflows
  std::vector<double> abundance;      // 0 below about 1e-304
  std::vector<double> rate;           // r + Mx
  std::vector<double> gross;          // |r| + |M|x, the size of the terms that cancel in `rate`
};

struct Attempt {
  bool converged;
  int iterations;
  double contraction;  // of the iteration's error, per iteration
  double error;        // of the step, as a multiple of what is allowed
  double cost;         // in vector multiply-adds

  bool acceptable() const { return converged && error <= 1; }
};

class Stepper {
 public:
  virtual ~Stepper() = default;

  virtual const State& state() const = 0;

  // Solves the collocation equations for a step of length h, leaving the state as it is. With
  // `exact`, Newton's matrix is factorised; otherwise it is approximated at next to no cost.
  // They are solved to the tolerance, and then on to `accuracy` if that is finer and can be had.
  virtual Attempt attempt(double h, bool exact, double accuracy) = 0;

  // `wanted`, or less if a rare species would in that time grow common: its path is a straight
  // line until then, and gives the error control no warning.
  virtual double longest_step(double wanted) const = 0;

  // What `exact` would add to the cost of such a step; infinite if it would need too much memory.
  virtual double exact_cost(double h) const = 0;

  // Both refer to the last attempt, which must have converged.
  virtual Path path(std::size_t species) const = 0;
  virtual void accept() = 0;
};

std::unique_ptr<Stepper> make_stepper(const Model& model, Values start, double rtol, Simd path,
                                      Monitor& monitor);

}  // namespace sympatry::glv
