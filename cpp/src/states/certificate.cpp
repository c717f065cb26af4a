// A proof of diagonal stability.
//
// If Cholesky's method runs to its end in floating point on a symmetric M, then M is within
// γ·trace(M) / (1 − γ) of a positive semidefinite matrix, where γ is the rounding of n + 1
// operations in any order (Demmel's bound). So M is factored with more than that, and more than the
// error of forming it, taken off its diagonal.
#include <algorithm>
#include <cmath>

#include "problem.hpp"
#include "sympatry/error.hpp"

namespace sympatry::states {
namespace {

constexpr int kPanel = 32;

bool factors(Matrix& matrix, int n, unsigned threads, Monitor& monitor) {
  const Dense& fast = dense(active_simd());
  const std::ptrdiff_t stride = padded(n);
  for (int start = 0; start < n; start += kPanel) {
    const int end = std::min(start + kPanel, n), length = padded(n) - start;
    double* const corner = &matrix[start * stride + start];
    for (int k = 0; k < end - start; ++k) {
      double* const column = corner + k * stride;
      fast.combine(column, column, length, {corner, stride}, {corner + k, stride}, k);
      if (!(column[k] > 0x1p-100)) return false;
      const double root = std::sqrt(column[k]);
      for (int i = k; i < length; ++i) column[i] /= root;
    }
    if (end == n) break;
    double* const rest = corner + kPanel * stride + kPanel;
    const Strided panel{corner + kPanel, stride};
    update(fast, rest, {rest, stride}, length - kPanel, n - end, panel, panel, kPanel, threads,
           monitor);
  }
  return true;
}

}  // namespace

bool certifies(const System& system, std::span<const double> left, std::span<const double> right,
               unsigned threads, Monitor& monitor) {
  const std::size_t n = system.r.size(), stride = padded(static_cast<int>(n));
  if (system.A.size() != n * n || left.size() != n || right.size() != n)
    throw InputError("A must be square, with one row for each weight.");
  // With weights in this range, underflow costs each entry less than 2^-170.
  const auto usable = [](double weight) { return weight > 0 && weight < 0x1p900; };
  if (!std::ranges::all_of(left, usable) || !std::ranges::all_of(right, usable)) return false;
  Matrix matrix(n * stride);
  double trace = 0, norm = 0;
  for (std::size_t i = 0; i < n; ++i) {
    monitor.check();
    double sum = 0;
    for (std::size_t j = 0; j < n; ++j) {
      const double one = left[i] * system.A[i * n + j] * right[j];
      const double other = left[j] * system.A[j * n + i] * right[i];
      matrix[i * stride + j] = std::fabs(one + other) < 0x1p-170 ? 0 : one + other;
      sum += std::fabs(one) + std::fabs(other);
    }
    if (!(sum < 0x1p200)) return false;
    trace += std::fabs(matrix[i * stride + i]), norm = std::max(norm, sum);
  }
  const double shift = rounding(static_cast<int>(n)) * trace + rounding(0) * norm + 0x1p-100;
  for (std::size_t i = 0; i < n; ++i) matrix[i * stride + i] -= shift;
  return factors(matrix, static_cast<int>(n), threads, monitor);
}

}  // namespace sympatry::states
