// Recognising an equilibrium, and solving for one.
#pragma once

#include <optional>
#include <vector>

#include "model.hpp"
#include "stepper.hpp"

namespace sympatry::glv {

// Whether every species is either steady, its gains and losses equal to within `tolerance` of
// their size, or lost: below the threshold, unable to grow, and no longer felt by the others.
bool at_equilibrium(const Model& model, const State& state, double tolerance, double threshold);

// The state that the community is certain to approach, or nothing if that cannot be proved.
//
// Without immigration, and with the symmetric part of -M positive definite, the linear
// complementarity problem x >= 0, r + Mx <= 0, x o (r + Mx) = 0 has one solution, which attracts
// every positive start. Species absent from `start` are left out.
std::optional<std::vector<double>> certain_equilibrium(const Model& model, Values start,
                                                       Monitor& monitor);

}  // namespace sympatry::glv
