// What the Jacobian says of small disturbances to a community. The tests are in order of cost.
#pragma once

#include <complex>
#include <cstddef>
#include <span>
#include <vector>

#include "model.hpp"

namespace sympatry::glv {

// The species that matter to small disturbances, and their abundances, all above 0.
struct Core {
  std::vector<std::size_t> members;
  std::vector<double> abundance;
};

// The most species whose eigenvalues are all found, in work that cannot be interrupted.
inline constexpr std::size_t kLargestSpectrum = 300;

// Proves that every eigenvalue has Re < -damping |Im|, or gives false. Without immigration the
// proof holds for every subset of the core, at any abundances: it is the positive definiteness of
// the symmetric part of -M, scaled to a unit diagonal, by a margin that covers the skew part.
bool certainly_damped(const Model& model, const Core& core, double damping, Monitor& monitor);

// Whether a dozen Arnoldi steps on that scaled matrix find nothing near the imaginary axis or past
// it. This is no proof. The scaling makes a slow group of species stand out as a fast one would.
bool seems_damped(const Model& model, const Core& core);

// The eigenvalues of the Jacobian in log abundance; beyond kLargestSpectrum, estimates of the
// outermost. Empty if they could not be found.
std::vector<std::complex<double>> eigenvalues(const Model& model, const Core& core,
                                              Monitor& monitor);

}  // namespace sympatry::glv
