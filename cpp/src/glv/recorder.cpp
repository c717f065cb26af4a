#include "recorder.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

namespace sympatry::glv {
namespace {

constexpr double kNever = std::numeric_limits<double>::quiet_NaN();

// The fraction of the step at which a path last falls to `limit`, if it does and stays there.
std::optional<double> last_fall(const Path& path, double limit) {
  const Radau& method = radau();
  std::size_t after = kStages;
  while (after > 0 && path.at_node(after - 1) <= limit) --after;
  if (after == kStages || (after == 0 && path.frame.log_abundance(0, 0) <= limit))
    return std::nullopt;
  double low = after == 0 ? 0 : method.nodes[after - 1], high = method.nodes[after];
  for (int halving = 0; halving < 44; ++halving) {
    const double middle = (low + high) / 2;
    (path.at(method.weights(middle)) > limit ? low : high) = middle;
  }
  return high;
}

}  // namespace

Recorder::Recorder(Values start, const Options& options, Solution& solution, Monitor& monitor)
    : options_(options), solution_(solution), monitor_(monitor), n_(start.size()) {
  solution.trajectory.assign(options.record.size() * n_, kNever);
  if (options.extinction_times) solution.extinction_time.assign(n_, 0);
  for (; !complete() && options.record[next_] <= 0; ++next_) {
    std::ranges::copy(start, solution.trajectory.data() + next_ * n_);
  }
}

void Recorder::observe(const Stepper& stepper, double from, double to, double h) {
  for (; !complete() && options_.record[next_] <= to; ++next_) {
    if (next_ % 64 == 0) monitor_.check();
    const Stages weights = radau().weights(std::min((options_.record[next_] - from) / h, 1.0));
    for (std::size_t i = 0; i < n_; ++i) {
      solution_.trajectory[next_ * n_ + i] = std::exp(stepper.path(i).at(weights));
    }
  }
  if (!options_.extinction_times) return;
  const double limit = std::log(options_.threshold);
  for (std::size_t i = 0; i < n_; ++i) {
    if (const auto fall = last_fall(stepper.path(i), limit)) {
      solution_.extinction_time[i] = from + *fall * h;
    }
  }
}

void Recorder::hold(const State& state) {
  for (; !complete(); ++next_) {
    std::copy_n(state.abundance.data(), n_, solution_.trajectory.data() + next_ * n_);
  }
}

void Recorder::finish() {
  for (std::size_t i = 0; i < solution_.extinction_time.size(); ++i) {
    if (solution_.abundance[i] > options_.threshold) solution_.extinction_time[i] = kNever;
  }
}

}  // namespace sympatry::glv
