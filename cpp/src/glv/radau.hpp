// Constants of the Radau IIA collocation method with eight stages (order 15, L-stable).
//
// Eight, because the stages of one species then fill one 512-bit vector.
#pragma once

#include <array>
#include <cstddef>

namespace sympatry::glv {

inline constexpr std::size_t kStages = 8;

// A value at each stage; or, in the eigenbasis, four complex numbers as (real, imaginary) pairs.
using Stages = std::array<double, kStages>;
using StageMatrix = std::array<Stages, kStages>;  // by columns

// A step's path is the polynomial that is 0 at time 0 and has given values at the nodes.
struct Radau {
  Stages nodes;  // as fractions of the step; the last is 1
  // Differentiating a path multiplies its coordinates in the eigenbasis by the eigenvalues.
  Stages eigenvalues;
  StageMatrix to_eigenbasis, from_eigenbasis;
  // Columns give a path's Legendre coefficients of degree 8 and 7, its slope and curvature at the
  // end of the step, and nothing in the remaining places.
  StageMatrix summary;
  enum Summary { kDegree8, kDegree7, kSlope, kCurvature };

  // The weights of the stage values in the path's value at a fraction of the step.
  Stages weights(double fraction) const;
};

const Radau& radau();

}  // namespace sympatry::glv
