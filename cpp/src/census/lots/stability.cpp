#include "stability.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <utility>

namespace sympatry::census {

namespace {

// Osborne's iteration: scales that make each species' effects on others and theirs on it equally
// large, relative to self-limitation. The nearer a Jacobian is to normal, the sooner a proof comes.
std::vector<double> similarity(const Balanced& system) {
  const int n = system.n;
  std::vector<double> squared(n, 1), weight(n);
  for (int i = 0; i < n; ++i) {
    const double own = std::fabs(system.row(i)[i]);
    weight[i] = own > 0x1p-20 ? 1 / own : 1;
  }
  for (int sweep = 0; sweep < 8; ++sweep) {
    for (int i = 0; i < n; ++i) {
      double row = 0, column = 0;
      for (int j = 0; j < n; ++j) {
        if (j == i) continue;
        row += weight[j] * system.row(i)[j] * system.row(i)[j] / squared[j];
        column += weight[j] * system.row(j)[i] * system.row(j)[i] * squared[j];
      }
      if (std::isnormal(column / row)) squared[i] = std::sqrt(column / row);
    }
  }
  for (double& scale : squared) scale = std::sqrt(std::clamp(scale, 0x1p-100, 0x1p100));
  return squared;
}

}  // namespace

Dynamics::Dynamics(const System& source, const Balanced& scaled, Simd path)
    : system(source), balanced(scaled), simd(path), scale(similarity(scaled)) {
  for (int i = 0; i < scaled.n; ++i) {
    const int shift = scaled.row_shift[i] + scaled.column_shift[scaled.n];
    const double pace = std::ldexp(is_yearly() ? source.renewal(i) : 1, -shift);
    rate.push_back(pace > 0x1p-200 && pace < 0x1p200 ? pace : std::nan(""));
  }
}

StabilityQueue::StabilityQueue(const Dynamics& dynamics, Monitor& monitor, Sink sink)
    : dynamics_(dynamics),
      kernels_(lot_kernels(dynamics.simd)),
      monitor_(monitor),
      sink_(std::move(sink)) {}

// A subset that fails the first proof is solved twice, so where most do, only a sample tries it.
void StabilityQueue::add(Members feasible, unsigned marks) {
  const bool sampled = ++n_added_ % 32 == 0;
  push(credit_[feasible.size()] >= 0 || sampled ? 0 : 1, feasible, marks);
}

void StabilityQueue::push(std::size_t stage, Members members, unsigned marks) {
  std::vector<Lot>& lots = waiting_[stage];
  if (lots.size() <= members.size()) lots.resize(members.size() + 1);
  Lot& lot = lots[members.size()];
  lot.add(members, marks);
  if (lot.count == kernels_.lanes) run(stage, lot);
}

void StabilityQueue::run(std::size_t stage, Lot& lot) {
  if (++n_runs_ % 16 == 0) monitor_.check();
  const Proofs proofs = (stage == 0 ? kernels_.certify : kernels_.square)(dynamics_, lot, scratch_);
  if (stage == 0) {
    const int failed = lot.count - std::popcount(proofs.stable & first(lot.count));
    const int gain = lot.count - failed * (dynamics_.is_yearly() ? 3 : 2);
    credit_[lot.size] = std::clamp(credit_[lot.size] + gain, -16, 128);
  }
  for (int lane = 0; lane < lot.count; ++lane) {
    const Members members = lot.members(lane);
    if (has(proofs.stable | proofs.unstable, lane)) {
      sink_(members, lot.marks[lane],
            has(proofs.stable, lane) ? Stability::stable : Stability::unstable);
    } else if (stage == 0) {
      push(1, members, lot.marks[lane]);
    } else {
      sink_(members, lot.marks[lane], from_eigenvalues(members));
    }
  }
  lot.count = 0;
}

// The bound on x, and so the edge of borderline, depends a little on how the system was balanced.
// A pool that a full census could take is therefore kept whole.
Stability StabilityQueue::from_eigenvalues(Members members) {
  if (dynamics_.balanced.n > kMaxSpecies) {
    const System part = restricted(dynamics_.system, members);
    return stability(Prepared(part, dynamics_.simd), first(std::ssize(members)), tableau_);
  }
  if (!whole_) whole_.emplace(dynamics_.system, dynamics_.simd);
  return stability(*whole_, as_set(members), tableau_);
}

void StabilityQueue::flush() {
  for (std::size_t stage = 0; stage < waiting_.size(); ++stage) {
    for (Lot& lot : waiting_[stage]) {
      if (lot.count > 0) run(stage, lot);
    }
  }
}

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
