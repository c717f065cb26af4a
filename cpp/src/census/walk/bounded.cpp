#include "../bounded.hpp"

#include <algorithm>
#include <cmath>
#include <initializer_list>
#include <utility>

#include "sympatry/vectors.hpp"

namespace sympatry::census {

#define SYMPATRY_KERNELS "census/walk/kernels.inl"
#include "sympatry/each_path.inl"

const Kernels& kernels(Simd path) { return SYMPATRY_ON_PATH(path, kKernels); }

namespace {

// Means are misled by effects that fade towards 0, as those of distant niches do. This takes the
// shifts that bring r and the diagonal near 1 instead, if they leave no entry large.
bool level_diagonal(const System& system, Balanced& balanced) {
  constexpr int kMostExponent = 10;
  const auto& [A, r, renewal] = system;
  const int n = balanced.n;
  std::vector<int> rows(n), columns(n + 1);
  for (int j = 0; j < n; ++j) {
    if (r(j) == 0 || A(j, j) == 0) return false;
    rows[j] = -std::ilogb(r(j)), columns[j] = -std::ilogb(A(j, j)) - rows[j];
  }
  for (int j = 0; j < n; ++j) {
    for (int i = 0; i < n; ++i) {
      if (A(i, j) != 0 && std::ilogb(A(i, j)) + rows[i] + columns[j] > kMostExponent) return false;
    }
  }
  balanced.row_shift = std::move(rows), balanced.column_shift = std::move(columns);
  return true;
}

}  // namespace

// Shifts that bring the mean exponent of each row and column near 0. They affect speed alone.
Balanced::Balanced(const System& system)
    : n(static_cast<int>(system.r.size())),
      row_shift(n),
      column_shift(n + 1),
      entries(n * (n + 1)) {
  struct Entry {
    int row, column, exponent;
  };
  std::vector<Entry> nonzero;
  nonzero.reserve(entries.size());
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j <= n; ++j) {
      const double entry = entries[i * (n + 1) + j] = j < n ? system.A(i, j) : system.r(i);
      if (entry != 0) nonzero.push_back({i, j, std::ilogb(entry)});
    }
  }
  std::vector<int> sum, count;
  const auto centre = [&](int Entry::* line, std::vector<int>& shift) {
    sum.assign(n + 1, 0), count.assign(n + 1, 0);
    for (const Entry& entry : nonzero) {
      sum[entry.*line] += entry.exponent + row_shift[entry.row] + column_shift[entry.column];
      ++count[entry.*line];
    }
    bool moved = false;
    for (std::size_t k = 0; k < shift.size(); ++k) {
      const int mean = sum[k] / std::max(count[k], 1);
      shift[k] -= mean;
      moved |= mean != 0;
    }
    return moved;
  };
  for (int round = 0; round < 50; ++round) {
    centre(&Entry::row, row_shift);
    if (!centre(&Entry::column, column_shift)) break;
  }
  for (const auto& [i, j, exponent] : nonzero) {
    span = std::max(span, std::abs(exponent + row_shift[i] + column_shift[j]));
  }
  if (is_wide() && level_diagonal(system, *this)) span = 0;
  for (const auto& [i, j, exponent] : nonzero) {
    double& entry = entries[i * (n + 1) + j];
    entry = std::ldexp(entry, row_shift[i] + column_shift[j]);
    // An infinite entry would pass for a sure pivot. NaN sends its subsets to exact arithmetic.
    if (std::isinf(entry)) entry = std::nan("");
  }
}

}  // namespace sympatry::census
