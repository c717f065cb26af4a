#include "stability.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>

namespace sympatry::census {

Stability stability(const Prepared& prepared, Set feasible, Tableau& tableau) {
  const Balanced& balanced = prepared.balanced;
  const Eigen::VectorXd& renewal = prepared.system.renewal;
  if (!prepared.fast.eliminate(balanced, feasible, {}, feasible, tableau))
    return Stability::borderline;

  // A·diag(x) has the eigenvalues of diag(x)·A, and does not depend on the units of x.
  const int n = balanced.n, size = std::popcount(feasible);
  Eigen::MatrixXd damping(size, size);
  int column = 0;
  double doubt = 0;  // the greatest relative error that an abundance may have
  for (const int j : Bits{feasible}) {
    const double x = *tableau.value(j);
    const double error = kUnit * *tableau.size(j);
    if (!(error < x)) return Stability::borderline;
    doubt = std::max(doubt, error / x);
    int row = 0;
    for (const int i : Bits{feasible}) {
      const int shift = balanced.row_shift[i] + balanced.column_shift[n];
      damping(row++, column) = std::ldexp(balanced.entries[i * (n + 1) + j] * x, -shift) *
                               (renewal.size() == 0 ? 1 : renewal(i));
    }
    ++column;
  }
  if (!damping.allFinite()) return Stability::borderline;
  const Eigen::EigenSolver<Eigen::MatrixXd> solver(damping, false);
  if (solver.info() != Eigen::Success) return Stability::borderline;

  double margin = HUGE_VAL;
  for (const std::complex<double> mu : solver.eigenvalues()) {
    // For the map, 1 − |1 − μ|, written so that a small μ loses no digits.
    const double inside = (2 * mu.real() - std::norm(mu)) / (1 + std::abs(1.0 - mu));
    margin = std::min(margin, renewal.size() == 0 ? mu.real() : inside);
  }
  const double tolerance =
      (kStabilityTolerance + doubt) * damping.cwiseAbs().rowwise().sum().maxCoeff();
  if (margin > tolerance) return Stability::stable;
  return margin < -tolerance ? Stability::unstable : Stability::borderline;
}

}  // namespace sympatry::census
