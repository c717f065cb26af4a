#include "farkas.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace sympatry::states {

// A multiplier this small beside the largest is likely to be a 0 blurred by rounding.
constexpr double kBlur = 0x1p-43;
// No product with a larger one underflows.
constexpr double kLeastMultiplier = 0x1p-300;

void Basis::read(const Vertex& vertex) {
  const int n = static_cast<int>(vertex.basic.size());
  rows.assign(n + 1, 1), columns.resize(n + 1);
  int size = 0;
  for (const int variable : vertex.basic) {
    columns[size] = variable;
    size += variable < n;
    rows[variable < n ? n : variable - n] = 0;
  }
  for (int i = 0, k = 0; i < n; ++i) {
    const int held = rows[i];
    rows[k] = i;
    k += held;
  }
  rows.resize(size), columns.resize(size);
}

// The row's own multipliers make Aᵀy exactly 0 on the basis's columns, which rounding would spoil.
// So this also solves for the change in y that lowers each of those by its margin.
bool Farkas::solve(const Vertex& vertex, int row) {
  const int n = problem_.n, size = static_cast<int>(basis_.rows.size()), length = padded(size);
  const int variable = vertex.basic[row];
  const double sign = vertex.values[row] > 0 ? 1 : -1;
  rows_ = basis_.rows;
  y_.assign(size, 0);
  if (variable >= n) rows_.push_back(variable - n), y_.push_back(-sign);
  grow_to(work_, std::size_t(length) * (size + 4));
  double* column = work_.data();
  for (int k = 0; k < size + 2; ++k, column += length) {
    if (length > 0) std::fill_n(column + length - kPadding, kPadding, 0.0);
    if (k < size) {
      const double* const entries = problem_.rows()[rows_[k]];
      for (int c = 0; c < size; ++c) column[c] = entries[basis_.columns[c]];
    } else if (k > size) {
      std::copy_n(margins_.data(), size, column);
    } else {
      for (int c = 0; c < size; ++c) {
        const int j = basis_.columns[c];
        column[c] = sign * (variable < n ? j == variable : problem_.rows()[variable - n][j]);
      }
    }
  }
  row_of_.resize(size);
  watch_.nodes += std::uint64_t(size) * size * size >> 17;
  return problem_.fast.solve(work_.data(), size, size + 2, row_of_.data(), watch_.monitor);
}

// Makes y from the solutions, and then sums_.
void Farkas::take_multipliers(const Fates& fates, double margin, double blur) {
  const int size = static_cast<int>(basis_.rows.size());
  const double* const solution = work_.data() + std::size_t(size) * padded(size);
  double negligible = kLeastMultiplier;
  for (int k = 0; k < size; ++k) {
    y_[k] = solution[row_of_[k]] - margin * solution[padded(size) + row_of_[k]];
    negligible = std::max(negligible, blur * std::fabs(y_[k]));
  }
  combine(fates, negligible);
}

// Leaves y only the signs that a proof needs, and makes sums_.
void Farkas::combine(const Fates& fates, double negligible) {
  const int count = static_cast<int>(rows_.size());
  magnitudes_.resize(count);
  // The leeway of an invasion rate is charged as more rounding in its row.
  const double widened = 1 + 1.01 * leeway() / rounding(count);
  for (int k = 0; k < count; ++k) {
    const bool member = fates[rows_[k]] == Fate::member;
    const bool allowed = member | ((sought_ == Sought::saturated) & (y_[k] > 0));
    y_[k] *= allowed & !(std::fabs(y_[k]) < negligible);
    magnitudes_[k] = std::fabs(y_[k]) * (member ? 1 : widened);
  }
  grow_to(sums_, problem_.stride), grow_to(sizes_, problem_.stride);
  problem_.fast.mix(sums_.data(), problem_.stride, problem_.rows(), rows_.data(), y_.data(), count);
}

void Farkas::combine_sizes() {
  problem_.fast.mix(sizes_.data(), problem_.stride, problem_.row_sizes(), rows_.data(),
                    magnitudes_.data(), static_cast<int>(rows_.size()));
}

// Any overflow makes a size infinite or NaN, and then this is false.
bool Farkas::holds(const Fates& fates) {
  const int n = problem_.n;
  const double error = rounding(static_cast<int>(rows_.size()));
  doubtful_.resize(n + 1);
  int n_doubtful = 0;
  for (int j = 0; j < n; ++j) {
    doubtful_[n_doubtful] = j;
    n_doubtful += int{fates[j] != Fate::absent} & !(sums_[j] + error * sizes_[j] <= 0);
  }
  double most = 0;  // of (Aᵀy)·x
  for (const int j : std::span(doubtful_).first(n_doubtful))
    most += (sums_[j] + error * sizes_[j]) * problem_.ceilings[j] + 0x1p-900;
  return sums_[n] - error * sizes_[n] > most * (1 + rounding(n));
}

bool Farkas::refutes(const Vertex& vertex, int row) {
  const auto proved = [&](double margin, double blur) {
    take_multipliers(vertex.fates, margin, blur);
    combine_sizes();
    return holds(vertex.fates);
  };
  basis_.read(vertex);
  margins_.assign(basis_.rows.size(), 1);
  drifted_ = !solve(vertex, row);
  if (drifted_) return false;
  if (proved(0x1p-34, 0) || proved(0x1p-24, 0) || proved(0, kBlur)) return true;
  const double value = std::fabs(vertex.values[row]);
  drifted_ = !(std::fabs(sums_[problem_.n] - value) < 1e-3 * (1 + value));
  // In a sparse matrix, a margin on a column that y does not touch would disturb rows that have
  // none to spare. Margins go only where they are needed, and that spreads.
  const double margin = leeway() > 0 ? 4 * rounding(static_cast<int>(rows_.size())) : 0x1p-30;
  for (int round = 0; round < 4; ++round) {
    for (std::size_t c = 0; c < margins_.size(); ++c) margins_[c] = sizes_[basis_.columns[c]];
    if (solve(vertex, row) && proved(margin, kBlur)) return true;
  }
  take_multipliers(vertex.fates, 0, kBlur);
  return false;
}

bool Farkas::refutes(const Fates& fates, std::span<const int> rows,
                     std::span<const double> multipliers) {
  rows_.assign(rows.begin(), rows.end());
  y_.assign(multipliers.begin(), multipliers.end());
  combine(fates, kLeastMultiplier);
  combine_sizes();
  return holds(fates);
}

// By the theorem of Oettli and Prager, applied to the transpose.
bool Farkas::nearly_dependent(const Vertex& vertex, int row) {
  basis_.read(vertex);
  margins_.assign(basis_.rows.size(), 0);
  if (!solve(vertex, row)) return false;
  const Sought sought = std::exchange(sought_, Sought::feasible);
  take_multipliers(vertex.fates, 0, kBlur);
  sought_ = sought;
  if (std::ranges::count(y_, 0.0) == std::ssize(y_)) return false;
  const int count = static_cast<int>(rows_.size());
  for (const int j : without(vertex.fates, Fate::absent)) {
    double least = 0, most = 0;
    for (int k = 0; k < count; ++k) {
      least += magnitudes_[k] * std::fabs(problem_.rows()[rows_[k]][j]);
      most += magnitudes_[k] * problem_.row_sizes()[rows_[k]][j];
    }
    const double allowed = problem_.source.tolerance * least * (1 - rounding(count));
    if (!(std::fabs(sums_[j]) + rounding(count) * most <= allowed && most < HUGE_VAL)) return false;
  }
  return true;
}

Indices Farkas::support() const {
  Indices rows;
  for (std::size_t k = 0; k < rows_.size(); ++k) {
    if (y_[k] != 0) rows.push_back(rows_[k]);
  }
  return rows;
}

}  // namespace sympatry::states
