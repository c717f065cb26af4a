#include "problem.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "sympatry/error.hpp"

namespace sympatry::states {
namespace {

int checked_size(const System& system) {
  if (system.A.size() != system.r.size() * system.r.size())
    throw InputError("A must be square, with one row for each growth rate.");
  const auto finite = [](double x) { return std::isfinite(x); };
  if (!std::ranges::all_of(system.A, finite) || !std::ranges::all_of(system.r, finite))
    throw InputError("Every interaction and growth rate must be a finite number.");
  return static_cast<int>(system.r.size());
}

// Shifts of the rows and columns of [A | r]. They affect speed alone.
class Scaling {
 public:
  static constexpr std::int16_t kZero = std::numeric_limits<std::int16_t>::min();

  Scaling(int n, const std::vector<std::int16_t>& exponents)
      : rows(n), columns(n + 1), n_(n), exponents_(exponents) {}

  // Brings the mean exponent of each row and column near 0, which undoes any choice of units.
  void centre() {
    for (int round = 0, moved = 1; round < 20 && moved; ++round) {
      moved = 0;
      for (Indices* shifts : {&rows, &columns}) {
        Indices sum(n_ + 1), count(n_ + 1);
        each(n_ + 1, [&](int i, int j, int exponent) {
          sum[shifts == &rows ? i : j] += exponent, ++count[shifts == &rows ? i : j];
        });
        for (std::size_t k = 0; k < shifts->size(); ++k) {
          const int mean = sum[k] / std::max(count[k], 1);
          (*shifts)[k] -= mean, moved |= mean;
        }
      }
    }
  }

  // Brings to 0 the top exponent of each row and column of A, and the median exponent of r.
  void level() {
    for (Indices* shifts : {&rows, &columns}) {
      Indices top(n_, std::numeric_limits<int>::min());
      each(n_, [&](int i, int j, int exponent) {
        int& most = top[shifts == &rows ? i : j];
        most = std::max(most, exponent);
      });
      for (int k = 0; k < n_; ++k)
        (*shifts)[k] -= top[k] == std::numeric_limits<int>::min() ? 0 : top[k];
    }
    Indices growth;
    for (int i = 0; i < n_; ++i) {
      if (at(i, n_) != kZero) growth.push_back(at(i, n_) + rows[i]);
    }
    std::ranges::sort(growth);
    columns[n_] = growth.empty() ? 0 : -growth[growth.size() / 2];
  }

  // How far the entries lie from 1. Those of r and of the diagonal count as much as their rows.
  double spread() const {
    double sum = 0;
    each(n_ + 1, [&](int i, int j, int exponent) {
      sum += std::min(std::abs(exponent), 24) * (j == n_ || j == i ? n_ : 1);
    });
    return sum;
  }

  Indices rows, columns;

 private:
  int at(int i, int j) const { return exponents_[std::size_t(i) * (n_ + 1) + j]; }

  void each(int width, auto&& visit) const {
    for (int i = 0; i < n_; ++i) {
      for (int j = 0; j < width; ++j) {
        if (at(i, j) != kZero) visit(i, j, at(i, j) + rows[i] + columns[j]);
      }
    }
  }

  int n_;
  const std::vector<std::int16_t>& exponents_;
};

// Centring is misled by effects that fade towards 0, as those of distant niches do.
void choose_shifts(Problem& problem) {
  const int n = problem.n;
  std::vector<std::int16_t> exponents;
  exponents.reserve(std::size_t(n) * (n + 1));
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j <= n; ++j) {
      const double entry = problem.given(i, j);
      exponents.push_back(entry == 0 ? Scaling::kZero : std::ilogb(entry));
    }
  }
  Scaling levelled(n, exponents), centred(n, exponents);
  levelled.level();
  centred.centre();
  centred.level();
  const Scaling& best = centred.spread() < levelled.spread() ? centred : levelled;
  problem.row_shift = best.rows, problem.column_shift = best.columns;
}

}  // namespace

Indices with(const Fates& fates, Fate fate) {
  Indices species;
  for (int i = 0; i < std::ssize(fates); ++i) {
    if (fates[i] == fate) species.push_back(i);
  }
  return species;
}

Indices without(const Fates& fates, Fate fate) {
  Indices species;
  for (int i = 0; i < std::ssize(fates); ++i) {
    if (fates[i] != fate) species.push_back(i);
  }
  return species;
}

Problem::Problem(const System& system)
    : source(system),
      n(checked_size(system)),
      stride(padded(n + 1)),
      path(active_simd()),
      fast(dense(path)),
      entries(std::size_t(n) * stride),
      sizes(entries.size()),
      ceilings(n, HUGE_VAL) {
  choose_shifts(*this);
  for (int i = 0; i < n; ++i) {
    double* const entry = &entries[std::size_t(i) * stride];
    double* const size = &sizes[std::size_t(i) * stride];
    bool facilitated = false;
    for (int j = 0; j <= n; ++j) {
      if (given(i, j) == 0) continue;
      const double scaled = std::ldexp(given(i, j), row_shift[i] + column_shift[j]);
      entry[j] = std::fabs(scaled) < 0x1p-200 ? 0 : scaled;
      size[j] = std::max(std::fabs(scaled), 0x1p-100);
      facilitated |= j < n && given(i, j) < 0;
    }
    if (!facilitated && entry[i] > 0) ceilings[i] = size[n] / entry[i] * (1 + rounding(1));
  }
}

// Every feasible x has xᵢ ≤ fᵢ(x) = (|rᵢ| + Σ |Aᵢⱼ|·xⱼ) / Aᵢᵢ, summed where Aᵢⱼ < 0. If f(u) < u
// then x ≤ u, for a species with the greatest xᵢ/uᵢ = t > 1 would have xᵢ ≤ t·fᵢ(u) < t·uᵢ.
void Problem::bound_facilitation() {
  Numbers u(n, 0);
  for (int round = 0; round < 50; ++round) {
    bool raised = false;
    for (int i = 0; i < n; ++i) {
      const double diagonal = rows()[i][i];
      if (!(diagonal > 0)) return;
      double sum = std::max(row_sizes()[i][n], 0x1p-100);
      for (int j = 0; j < n; ++j) sum += given(i, j) < 0 ? row_sizes()[i][j] * u[j] : 0;
      const double f = sum / diagonal * (1 + rounding(n));
      if (!(f < u[i])) u[i] = 1.05 * f, raised = true;
    }
    if (raised) continue;
    for (int i = 0; i < n; ++i) ceilings[i] = std::min(ceilings[i], u[i]);
    return;
  }
}

Watch::Clock::time_point Watch::after(double seconds) {
  if (!(seconds < 1e9)) return Clock::time_point::max();
  const std::chrono::duration<double> wait(std::max(seconds, 0.0));
  return Clock::now() + std::chrono::duration_cast<Clock::duration>(wait);
}

}  // namespace sympatry::states
