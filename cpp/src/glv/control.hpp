// The decisions that steer a run. All rest on counts, never on the clock, so runs are repeatable.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "stepper.hpp"

namespace sympatry::glv {

// Chooses between the approximate and the exact linear solver. Factorising starts once the
// approximation has wasted the cost of two factorisations, and goes on while it covers time more
// cheaply than the approximation last did.
class SolverChoice {
 public:
  bool exact(double price) {
    if (price < kTrifling) return true;
    if (!exact_ && credit_ > 2 * price) {
      exact_ = true;
      streak_ = 0;
    } else if (exact_ && (credit_ < 0 || ++streak_ > 50 || std::isinf(price))) {
      exact_ = false;
      credit_ = 0;
    }
    if (exact_) credit_ = std::min(credit_, 3 * price);
    return exact_;
  }

  void learn(const Attempt& attempt, double h, bool exact) {
    if (exact) {
      if (exact_) credit_ += std::min(cost_per_time_ * h, 10 * attempt.cost) - attempt.cost;
    } else if (!attempt.converged) {
      credit_ += attempt.cost;
    } else {
      cost_per_time_ = attempt.cost / h;
      const double wasted = std::clamp(3 * attempt.contraction - 0.5, 0.0, 1.0);
      credit_ = wasted > 0 ? credit_ + wasted * attempt.cost : 0.9 * credit_;
    }
  }

 private:
  static constexpr double kTrifling = 2000;  // a core of eight species
  bool exact_ = false;
  int streak_ = 0;
  double credit_ = 0, cost_per_time_ = 0;
};

class StepLength {
 public:
  // The length to try after an attempt of length h.
  double after(const Attempt& attempt, double h) {
    double factor = 0.4;
    if (attempt.converged) {
      factor = 0.8 / eighth_root(attempt.error);
      if (attempt.error <= 1) {
        // Steps lengthen steadily as a community settles, so the trend is carried forward.
        const double error = std::max(attempt.error, 1e-4);
        if (h_ > 0) factor *= std::clamp(h / h_ * eighth_root(error_ / error), 0.7, 1.6);
        h_ = h;
        error_ = error;
      }
      factor = std::min(factor, std::max(0.7 / attempt.contraction, 0.8));
    }
    const double most = rejected_ ? 1 : 4;
    rejected_ = !attempt.acceptable();
    return h * std::clamp(factor, 0.2, most);
  }

 private:
  static double eighth_root(double value) { return std::sqrt(std::sqrt(std::sqrt(value))); }

  double h_ = 0, error_ = 0;  // of the last accepted step
  bool rejected_ = false;
};

// Watches the commonest species for growth without bound.
class Runaway {
 public:
  Runaway(const Model& model, Values start) : n_(model.size()) {
    for (std::size_t i = 0; i < n_; ++i) {
      const double alone = model.self[i] < 0 ? model.growth[i] / -model.self[i] : 0;
      scale_ = record_ = std::max({scale_, start[i], alone});
    }
  }

  // Call after each step. Most runaways soon reach the ceiling. One that drives ever faster cycles
  // would take for ever to, and is known by each doubling taking shorter steps than the last.
  bool seen(const State& state, double h, double time, std::uint64_t steps) {
    const double* top = std::max_element(state.abundance.data(), state.abundance.data() + n_);
    const double peak = *top, rate = state.rate[std::size_t(top - state.abundance.data())];
    climbing_ = peak > 1e4 * scale_ && peak > 1.01 * peak_ && h * rate > 0.01;
    peak_ = peak;
    if (peak > 2 * record_) {
      const double taken = static_cast<double>(steps - steps_), pace = (time - time_) / taken;
      slowdowns_ = pace < 0.8 * pace_ ? slowdowns_ + 1 : 0;
      if (slowdowns_ >= 6 && taken > 20'000) return true;
      record_ = peak;
      time_ = time;
      steps_ = steps;
      pace_ = pace;
    }
    return peak > kCeiling;
  }

  // Whether it is far above anything in the model, and still rising. When mutualism just balances
  // self-limitation, such growth is lost among gains and losses that look like an equilibrium.
  bool climbing() const { return climbing_; }

 private:
  std::size_t n_;
  double scale_ = 0, peak_ = 0;
  bool climbing_ = false;
  double record_ = 0, time_ = 0, pace_ = 0;  // at the last doubling
  std::uint64_t steps_ = 0;
  int slowdowns_ = 0;
};

}  // namespace sympatry::glv
