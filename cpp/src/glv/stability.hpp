// Disturbances that do not die away: keeping steps short enough to follow them, and the verdict.
//
// An L-stable step damps whatever it does not resolve, and the error test sees nothing smaller than
// its tolerance. That is right for a disturbance that decays, but would turn a small cycle, or the
// start of a growing one, into an equilibrium. Only the Jacobian tells them apart.
#pragma once

#include <cstdint>
#include <limits>

#include "model.hpp"
#include "stepper.hpp"

namespace sympatry::glv {

// Of a state that is at equilibrium to within `tolerance`, among the species that are present.
Stability judge_stability(const Model& model, const State& state, double tolerance,
                          Monitor& monitor);

// The modes of the Jacobian that grow, or take many periods to decay.
struct LastingModes {
  double longest_step = std::numeric_limits<double>::infinity();  // that resolves them all
  double decay = std::numeric_limits<double>::infinity();  // the slowest; 0 if one never fades
  bool growing = false;
};

// Unless `thorough`, a large community that seems to have none is taken to have none.
LastingModes lasting_modes(const Model& model, const State& state, double rtol, bool thorough,
                           Monitor& monitor);

// Shortens steps that would pass over a lasting mode.
class Watch {
 public:
  // Unless `thorough`, it is on only if the community is small or starts near rest, and cannot be
  // proved to have no such mode. A large community is checked again at the end of its run.
  Watch(const Model& model, const State& state, double rtol, bool thorough, Monitor& monitor);

  // `wanted`, or less. Call before each attempt.
  double longest_step(double wanted, double time);

  bool on() const { return on_; }
  bool needs_last_check() const { return unchecked_; }
  bool binding() const { return binding_; }  // at the last attempt
  bool growing() const { return modes_.growing; }

 private:
  const Model& model_;
  const State& state_;
  const double rtol_;
  const bool thorough_;
  Monitor& monitor_;
  bool on_ = true, unchecked_ = false, binding_ = false;
  LastingModes modes_;
  double shortest_ = 0;         // step wanted since the modes were found
  std::uint64_t patience_ = 0;  // attempts until they are found again
  double resolved_ = 0;         // when the error test last asked for steps that resolve them
};

}  // namespace sympatry::glv
