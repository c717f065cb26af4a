#include "stability.hpp"

#include <algorithm>
#include <cmath>

#include "spectrum.hpp"

namespace sympatry::glv {
namespace {

constexpr std::size_t kSmall = 16;  // species, among which proofs and eigenvalues cost little

// Ratios of a mode's decay to its speed: below which it lasts; below which it cannot be told from
// neutral in a cycle; and the same at an equilibrium.
constexpr double kLasting = 0.02, kEndless = 1e-3, kNeutral = 1e-5;

// Leaves out the species that are too rare to be felt on their own time scale, and those whose
// net rate is more than `moving` times their gross rate.
Core core_of(const Model& model, const State& state, double moving) {
  Core core;
  for (std::size_t i = 0; i < model.size(); ++i) {
    const double x = state.abundance[i], rate = state.rate[i];
    const double influence =
        std::max(std::abs(model.self[i]), std::abs(model.coupling) * model.others.largest[i]);
    if (x == 0 || x * influence < 1e-3 * std::abs(rate)) continue;
    if (std::abs(rate + model.immigration[i] / x) > moving * state.gross[i]) continue;
    core.members.push_back(i);
    core.abundance.push_back(x);
  }
  return core;
}

// An eigenvalue this small is 0 but for rounding.
double rounding(const std::vector<std::complex<double>>& values) {
  double largest = 0;
  for (const auto value : values) largest = std::max(largest, std::abs(value));
  return 1e-12 * largest;
}

// The largest h |eigenvalue| at which a step's error, 7.4e-18 times its 16th power, is rtol / 30.
double resolvable(double rtol) {
  return std::sqrt(std::sqrt(std::sqrt(std::sqrt(rtol / 30 / 7.4e-18))));
}

// Whether two species or more have gains and losses that agree to `tolerance`.
bool some_rest(const Model& model, const State& state, double tolerance) {
  int resting = 0;
  for (std::size_t i = 0; i < model.size(); ++i) {
    const double x = state.abundance[i];
    resting +=
        x > 0 && std::abs(state.rate[i] + model.immigration[i] / x) < tolerance * state.gross[i];
  }
  return resting >= 2;
}

// Whether no lasting mode can arise, wherever the community goes.
bool always_damped(const Model& model, const State& state, Monitor& monitor) {
  Core all;
  for (std::size_t i = 0; i < model.size(); ++i) {
    if (!std::isinf(state.log_abundance[i]) || model.immigration[i] > 0) all.members.push_back(i);
  }
  all.abundance.assign(all.members.size(), 1);
  const std::vector<double> none(model.size());
  const Model closed{model.growth, model.self, none, model.others, model.coupling};
  return certainly_damped(closed, all, kLasting, monitor);
}

}  // namespace

Stability judge_stability(const Model& model, const State& state, double tolerance,
                          Monitor& monitor) {
  const Core core = core_of(model, state, 2 * tolerance);
  if (certainly_damped(model, core, kNeutral, monitor)) return Stability::stable;
  if (core.members.size() > kLargestSpectrum) return Stability::undetermined;
  const auto values = eigenvalues(model, core, monitor);
  const double zero = rounding(values);
  Stability verdict = values.empty() ? Stability::undetermined : Stability::stable;
  for (const auto value : values) {
    const double doubt = kNeutral * std::abs(value) + zero;
    if (value.real() > doubt) return Stability::unstable;
    if (value.real() >= -doubt) verdict = Stability::neutral;
  }
  return verdict;
}

LastingModes lasting_modes(const Model& model, const State& state, double rtol, bool thorough,
                           Monitor& monitor) {
  // The error test sees to a species that moves fast.
  const Core core = core_of(model, state, 0.02);
  LastingModes modes;
  const bool proof = thorough || core.members.size() <= kSmall;
  if (core.members.empty()) return modes;
  if (proof ? certainly_damped(model, core, kLasting, monitor) : seems_damped(model, core)) {
    return modes;
  }
  const auto values = eigenvalues(model, core, monitor);
  const double zero = rounding(values);
  for (const auto value : values) {
    const double speed = std::abs(value), decay = -value.real();
    if (speed <= zero || decay > kLasting * speed) continue;
    modes.longest_step = std::min(modes.longest_step, resolvable(rtol) / speed);
    modes.decay = std::min(modes.decay, decay > kEndless * speed ? decay : 0);
    modes.growing |= decay < -kNeutral * speed;
  }
  return modes;
}

Watch::Watch(const Model& model, const State& state, double rtol, bool thorough, Monitor& monitor)
    : model_(model), state_(state), rtol_(rtol), thorough_(thorough), monitor_(monitor) {
  if (thorough) return;
  const bool small = model.size() <= kSmall;
  on_ = small ? !always_damped(model, state, monitor) : some_rest(model, state, 1e-3);
  unchecked_ = !small;
}

double Watch::longest_step(double wanted, double time) {
  if (!on_) return wanted;
  shortest_ = std::min(shortest_, wanted);
  patience_ -= patience_ > 0;
  // No eigenvalue of the interactions is larger than the largest gross rate.
  const bool long_step = wanted * std::ranges::max(state_.gross) > resolvable(rtol_);
  // Steps lengthen as a community nears rest. Otherwise, looks are spaced by what they cost.
  const bool due = long_step && (wanted > 2 * shortest_ || patience_ == 0);
  if (due && (thorough_ || binding_ || some_rest(model_, state_, 1e-2))) {
    modes_ = lasting_modes(model_, state_, rtol_, thorough_, monitor_);
    shortest_ = wanted;
    patience_ = 1 + model_.size() * model_.size() / 32;
  }
  binding_ = long_step && wanted > modes_.longest_step;
  if (!binding_) resolved_ = time;
  // What was too small for the error test, and has since decayed by e^12, is gone.
  binding_ = binding_ && modes_.decay * (time - resolved_) < 12;
  return binding_ ? modes_.longest_step : wanted;
}

}  // namespace sympatry::glv
