#include "model.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace sympatry::glv {

Interactions::Interactions(Values matrix, std::size_t species)
    : source(matrix), n(species), padded((n + kPanel - 1) / kPanel * kPanel), largest(n) {
  std::vector<std::size_t> lengths(padded);
  for (std::size_t i = 0; i < n; ++i) {
    const Values row = source.subspan(i * n, n);
    lengths[i] = n - static_cast<std::size_t>(std::ranges::count(row, 0.0)) - (row[i] != 0);
    const double kept = largest[i];
    for (std::size_t j = 0; j < n; ++j) largest[j] = std::max(largest[j], std::abs(row[j]));
    largest[i] = kept;
  }
  // An iteration takes three sparse products where it would take one dense one.
  sparse = 5 * std::reduce(lengths.begin(), lengths.end()) < n * n;
  sparse ? lay_out_sparse(lengths) : lay_out_dense();
}

void Interactions::lay_out_dense() {
  strips.resize(padded / kPanel * n);
  for (std::size_t i = 0; i < n; ++i) {
    Strip* panel = &strips[i / kPanel * n];
    for (std::size_t j = 0; j < n; ++j) panel[j].value[i % kPanel] = source[i * n + j];
    panel[i].value[i % kPanel] = 0;
  }
}

void Interactions::lay_out_sparse(const std::vector<std::size_t>& lengths) {
  rows.resize(padded);
  std::iota(rows.begin(), rows.end(), 0);
  std::ranges::stable_sort(rows, [&](auto a, auto b) { return lengths[a] < lengths[b]; });
  group_start = {0};
  for (std::size_t k = kGroup; k <= padded; k += kGroup) {
    group_start.push_back(group_start.back() + lengths[rows[k - 1]]);
  }
  links.resize(group_start.back());
  for (std::size_t k = 0; k < padded; ++k) {
    Links* group = links.data() + group_start[k / kGroup];
    for (std::size_t j = 0, found = 0; found < lengths[rows[k]]; ++j) {
      // Written always and kept only if not zero: a branch here could not be predicted.
      const double value = (*this)(rows[k], j);
      group[found].value[k % kGroup] = value;
      group[found].column[k % kGroup] = static_cast<std::uint32_t>(j);
      found += value != 0;
    }
  }
}

}  // namespace sympatry::glv
