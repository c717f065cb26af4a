#include "sensitivity.hpp"

#include <algorithm>
#include <cmath>

#include "../states/judge.hpp"

namespace sympatry::census {

// Takes away one product of a column and a row at a time. Once what is left is within the
// tolerance, A is that near a matrix of low rank, and so is every part of it.
int rank_within(const Balanced& system, double tolerance, int most) {
  if (tolerance == 0 || system.is_extreme()) return most;
  const int n = system.n;
  const Eigen::Map<const Eigen::ArrayXXd, 0, Eigen::OuterStride<>> A(system.entries.data(), n, n,
                                                                     n + 1);
  Eigen::ArrayXXd left = A, room = tolerance * A.abs(), product;
  for (int rank = 0; rank < most; ++rank) {
    if ((left.abs() <= room).all()) return rank;
    Eigen::Index i = 0, j = 0;
    if (!(left.abs().maxCoeff(&i, &j) > 0)) break;
    product = (left.col(j) / left(i, j)).matrix() * left.row(i).matrix();
    left -= product;
    room -= 0x1p-53 * (product.abs() + left.abs());
  }
  return most;
}

class Sensitivity::Wide {
 public:
  Wide(const System& system, double tolerance, Monitor& monitor)
      : by_rows_(system.A.transpose()),
        problem_({std::span(by_rows_.data(), by_rows_.size()),
                  std::span(system.r.data(), system.r.size()), tolerance}),
        watch_(monitor) {}

  Tolerant verdict(const states::Indices& members) {
    judge_(members, states::Wanted::feasibility);
    if (!judge_.feasible(members)) return {.solvable = judge_.firmly_solvable(members)};
    const states::Equilibrium& found = judge_(members);
    const bool saturated = std::ranges::count(found.signs, 1) == std::ssize(members);
    return {true, true, saturated, saturated && found.tied};
  }

 private:
  Eigen::MatrixXd by_rows_;
  states::Problem problem_;
  states::Watch watch_;
  states::LazyExact exact_{problem_, watch_};
  states::Judge judge_{problem_, exact_, watch_};
};

Sensitivity::Sensitivity(const System& source, const Balanced& system, double tolerance,
                         Monitor& monitor)
    : source_(source),
      system_(system),
      tolerance_(std::max(tolerance, kRoundingTolerance)),
      monitor_(monitor) {}

Sensitivity::~Sensitivity() = default;

// Gauss–Jordan in place. A pivot of 0 is replaced, which leaves a residual that shows it.
void Sensitivity::invert(Members members) {
  const int k = k_ = static_cast<int>(members.size());
  for (auto* each : {&matrix_, &inverse_, &residual_, &work_}) each->resize(k * k);
  double* const a = inverse_.data();
  for (int i = 0; i < k; ++i) {
    const double* row = system_.row(members[i]);
    for (int j = 0; j < k; ++j) a[i * k + j] = matrix_[i * k + j] = row[members[j]];
  }
  std::array<int, kMaxSpecies> source;
  for (int c = 0; c < k; ++c) {
    int p = c;
    for (int i = c + 1; i < k; ++i) {
      if (std::fabs(a[i * k + c]) > std::fabs(a[p * k + c])) p = i;
    }
    source[c] = p;
    double* const top = a + c * k;
    if (p != c) std::swap_ranges(top, top + k, a + p * k);
    const double inverse = 1 / (top[c] == 0 ? kTiny : top[c]);
    top[c] = 1;
    for (int j = 0; j < k; ++j) top[j] *= inverse;
    for (double* row = a; row < a + k * k; row += k) {
      if (row == top) continue;
      const double multiple = row[c];
      for (int j = 0; j < k; ++j) row[j] -= multiple * top[j];
      row[c] = -multiple * inverse;
    }
  }
  for (int c = k - 1; c >= 0; --c) {
    for (int i = 0; i < k && source[c] != c; ++i) std::swap(a[i * k + c], a[i * k + source[c]]);
  }
}

// G ≥ 0 has a spectral radius below 1 exactly when I − G can be eliminated with positive pivots.
bool Sensitivity::is_solvable() {
  const int k = k_;
  for (int i = 0; i < k; ++i) {  // G's diagonal alone shows most singular subsets
    double diagonal = 0;
    for (int j = 0; j < k; ++j) diagonal += std::fabs(inverse_[i * k + j] * matrix_[j * k + i]);
    if (!(tolerance_ * diagonal < 1)) return false;
  }
  double* const g = work_.data();
  double total = 0;
  for (int i = 0; i < k; ++i) {
    for (int j = 0; j < k; ++j) {
      double product = 0, magnitude = 0;
      for (int l = 0; l < k; ++l) {
        const double term = inverse_[i * k + l] * matrix_[l * k + j];
        product += term, magnitude += std::fabs(term);
      }
      residual_[i * k + j] = std::fabs(product - (i == j));
      total += g[i * k + j] = residual_[i * k + j] + tolerance_ * magnitude;
    }
  }
  if (total < 1) return true;
  for (int c = 0; c < k; ++c) {
    const double pivot = 1 - g[c * k + c];
    if (!(pivot > 0)) return false;
    for (int i = c + 1; i < k; ++i) {
      const double multiple = g[i * k + c] / pivot;
      for (int j = c + 1; j < k; ++j) g[i * k + j] += multiple * g[c * k + j];
    }
  }
  return true;
}

bool Sensitivity::is_feasible(Members members) {
  const int k = k_;
  std::array<double, kMaxSpecies> left;  // r − A·x
  for (int i = 0; i < k; ++i) x_[i] = 0, left[i] = system_.row(members[i])[system_.n];
  // Multiplying by an inverse leaves a large residual, which refinement removes.
  bool refined = false;
  for (int round = 0; round < 8 && !refined; ++round) {
    for (int i = 0; i < k; ++i) {
      for (int j = 0; j < k; ++j) x_[i] += inverse_[i * k + j] * left[j];
    }
    refined = true;
    for (int i = 0; i < k; ++i) {
      double rest = system_.row(members[i])[system_.n], magnitude = std::fabs(rest);
      for (int j = 0; j < k; ++j) {
        rest -= matrix_[i * k + j] * x_[j];
        magnitude += std::fabs(matrix_[i * k + j] * x_[j]);
      }
      left[i] = rest;
      push_[i] = std::fabs(rest) + tolerance_ * magnitude;
      refined &= std::fabs(rest) <= tolerance_ / 64 * magnitude;
    }
  }
  for (int i = 0; i < k; ++i) {
    double reach = 0;
    for (int j = 0; j < k; ++j) {
      reach += std::fabs(inverse_[i * k + j]) * push_[j] + residual_[i * k + j] * std::fabs(x_[j]);
    }
    if (!(x_[i] > reach)) return false;
  }
  return true;
}

void Sensitivity::judge_invasion(Members members, Tolerant& verdict) {
  const int k = k_;
  bool tied = false;
  for (int invader = 0, passed = 0; invader < system_.n; ++invader) {
    if (passed < k && members[passed] == invader) {
      ++passed;
      continue;
    }
    const double* row = system_.row(invader);
    double rate = row[system_.n], reach = tolerance_ * std::fabs(rate);
    for (int j = 0; j < k; ++j) {
      double response = 0;  // of the rate to member j's equation
      for (int i = 0; i < k; ++i) response += row[members[i]] * inverse_[i * k + j];
      const double effect = row[members[j]] * x_[j];
      rate -= effect;
      reach += tolerance_ * std::fabs(effect) + std::fabs(response) * push_[j];
    }
    if (rate > reach) return;
    tied |= !(rate <= -reach);
  }
  verdict.saturated = true;
  verdict.tied = tied;
}

Tolerant Sensitivity::verdict(Members members) {
  invert(members);
  if (system_.is_wide()) {
    if (!wide_) wide_ = std::make_unique<Wide>(source_, tolerance_, monitor_);
    return wide_->verdict({members.begin(), members.end()});
  }
  Tolerant verdict;
  verdict.solvable = is_solvable();
  verdict.feasible = verdict.solvable && is_feasible(members);
  if (verdict.feasible) judge_invasion(members, verdict);
  return verdict;
}

// The inverse's largest row is nearly a combination u of rows that vanishes. Wherever
// |u·A| ≤ t·|u|·|A| in every column of a subset, a change within t makes it vanish (Oettli &
// Prager).
std::optional<Family> Sensitivity::singular_family(Set set) {
  if (system_.is_extreme()) return std::nullopt;
  const auto largest =
      std::ranges::max_element(inverse_, {}, [](double x) { return std::fabs(x); });
  const double* const u = &inverse_[(largest - inverse_.begin()) / k_ * k_];
  std::array<double, kMaxSpecies> sum{}, magnitude{};
  Family family;
  int place = 0;
  for (const int i : Bits{set}) {
    const double weight = u[place++] / *largest;
    if (!(std::fabs(weight) > tolerance_)) continue;
    family.present |= only(i);
    for (int j = 0; j < system_.n; ++j) {
      sum[j] += weight * system_.row(i)[j];
      magnitude[j] += std::fabs(weight * system_.row(i)[j]);
    }
  }
  const double allowed = tolerance_ - k_ * 0x1p-53;
  for (int j = 0; j < system_.n; ++j) {
    family.absent |= Set{!(std::fabs(sum[j]) <= allowed * magnitude[j])} << j;
  }
  if (family.present == 0 || !family.holds(set)) return std::nullopt;
  return family;
}

}  // namespace sympatry::census
