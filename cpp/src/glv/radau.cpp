#include "radau.hpp"

#include <Eigen/Core>
#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <cmath>
#include <numbers>

namespace sympatry::glv {
namespace {

// Extended precision, because the eigenvectors are ill-conditioned (about 1e4).
using Real = long double;
using Matrix = Eigen::Matrix<Real, Eigen::Dynamic, Eigen::Dynamic>;
constexpr int kCount = kStages;

// The Legendre polynomial of a degree, shifted to [0, 1].
Real legendre(int degree, Real at) {
  Real previous = 0, value = 1;
  for (int k = 0; k < degree; ++k) {
    const Real next = ((2 * k + 1) * (2 * at - 1) * value - k * previous) / (k + 1);
    previous = value;
    value = next;
  }
  return value;
}

// The nodes are the zeros of P8 - P7, which interlace with the extrema of a Chebyshev polynomial.
Real node(int k) {
  if (k == kCount - 1) return 1;
  const auto bound = [](int j) { return (1 - std::cos(2 * std::numbers::pi * j / 15)) / 2; };
  const auto positive = [](Real at) { return legendre(kCount, at) > legendre(kCount - 1, at); };
  Real low = bound(k), high = bound(k + 1);
  for (int halving = 0; halving < 70; ++halving) {
    const Real middle = (low + high) / 2;
    (positive(middle) == positive(low) ? low : high) = middle;
  }
  return low;
}

Radau build() {
  Real at[kCount + 1] = {0}, barycentric[kCount + 1];
  for (int k = 0; k < kCount; ++k) at[k + 1] = node(k);
  for (int i = 0; i <= kCount; ++i) {
    barycentric[i] = 1;
    for (int j = 0; j <= kCount; ++j) barycentric[i] *= i == j ? 1 : at[i] - at[j];
  }
  Matrix derivative = Matrix::Zero(kCount + 1, kCount + 1), values(kCount + 1, kCount + 1);
  for (int i = 0; i <= kCount; ++i) {
    for (int j = 0; j <= kCount; ++j) {
      values(i, j) = legendre(j, at[i]);
      if (i == j) continue;
      derivative(i, j) = barycentric[i] / (barycentric[j] * (at[i] - at[j]));
      derivative(i, i) -= derivative(i, j);
    }
  }
  const Eigen::EigenSolver<Matrix> eigen(Matrix(derivative.bottomRightCorner(kCount, kCount)));
  const Matrix from = eigen.pseudoEigenvectors(), to = from.inverse();
  const Matrix blocks = eigen.pseudoEigenvalueMatrix(), coefficients = values.inverse();
  const Matrix second = derivative.lazyProduct(derivative);

  Radau method{};
  for (int j = 0; j < kCount; ++j) {
    method.nodes[j] = static_cast<double>(at[j + 1]);
    method.eigenvalues[j] = static_cast<double>(blocks(j, j - j % 2));
    for (int i = 0; i < kCount; ++i) {
      method.to_eigenbasis[j][i] = static_cast<double>(to(i, j));
      method.from_eigenbasis[j][i] = static_cast<double>(from(i, j));
    }
    method.summary[j][Radau::kDegree8] = static_cast<double>(coefficients(kCount, j + 1));
    method.summary[j][Radau::kDegree7] = static_cast<double>(coefficients(kCount - 1, j + 1));
    method.summary[j][Radau::kSlope] = static_cast<double>(derivative(kCount, j + 1));
    method.summary[j][Radau::kCurvature] = static_cast<double>(second(kCount, j + 1));
  }
  return method;
}

}  // namespace

Stages Radau::weights(double fraction) const {
  Stages result;
  for (std::size_t i = 0; i < kStages; ++i) {
    double above = fraction, below = nodes[i];
    for (std::size_t j = 0; j < kStages; ++j) {
      if (j == i) continue;
      above *= fraction - nodes[j];
      below *= nodes[i] - nodes[j];
    }
    result[i] = above / below;
  }
  return result;
}

const Radau& radau() {
  static const Radau method = build();
  return method;
}

}  // namespace sympatry::glv
