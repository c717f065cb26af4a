#include "exact.hpp"

#include <algorithm>
#include <cmath>

namespace sympatry::census {

Exact::Exact(const System& system, const Balanced& balanced, Monitor& monitor)
    : n_(balanced.n), monitor_(monitor), integers_(n_, balanced.column_shift, [&](int i, int j) {
        return j < n_ ? system.A(i, j) : system.r(i);
      }) {}

const Exact::Image& Exact::image(std::size_t prime) {
  monitor_.check();
  while (images_.size() <= prime) {
    const Field field = Field::nth(images_.size());
    std::vector<Residue> entries;
    for (const auto [odd, shift, bits] : integers_.entries) {
      const Residue x = field.times(field.from(std::abs(odd)), field.power(field.from(2), shift));
      entries.push_back(odd < 0 ? field.minus(0, x) : x);
    }
    images_.push_back({field, std::move(entries)});
  }
  return images_[prime];
}

// At least log2 of the row's length over these columns, and at least 0.
double Exact::row_bits(int row, Set columns, bool transposed) const {
  int bits = 0;
  for (const int j : Bits{columns}) {
    bits = std::max(bits, integers_.entries[at(row, j, transposed)].bits);
  }
  return bits + 0.5 * std::bit_width<Set>(std::popcount(columns));
}

// Looks for a combination of `rows` that vanishes on `columns`, modulo one prime. Gives the rows
// it uses as present, and the columns where it does not vanish as absent.
std::optional<Family> Exact::dependence(std::size_t prime, Set rows, Set columns, bool transposed) {
  const auto& [field, entries] = image(prime);
  // Each row is followed by the combination that made it.
  const int count = std::popcount(rows), width = n_ + count;
  work_.assign(count * width, 0);
  std::array<int, kMaxSpecies> species{}, pivots{};
  int k = 0;
  for (const int i : Bits{rows}) {
    species[k] = i;
    Residue* const row = &work_[k * width];
    for (int j = 0; j < n_; ++j) row[j] = entries[at(i, j, transposed)];
    row[n_ + k] = field.from(1);
    for (int earlier = 0; earlier < k; ++earlier) {
      const Residue* const other = &work_[earlier * width];
      const Residue pivot = other[pivots[earlier]], multiple = row[pivots[earlier]];
      if (multiple == 0) continue;
      for (int j = 0; j <= n_ + k; ++j) row[j] = field.cross(row[j], other[j], multiple, pivot);
    }
    Family family;
    for (int j = 0; j < n_; ++j) family.absent |= Set{row[j] != 0} << j;
    if ((family.absent & columns) == 0) {
      for (int j = 0; j <= k; ++j) family.present |= Set{row[n_ + j] != 0} << species[j];
      return family;
    }
    pivots[k++] = lowest(family.absent & columns);
  }
  return std::nullopt;
}

// If the rows are dependent modulo primes whose product exceeds every largest minor, those are 0.
bool Exact::holds_exactly(const Family& family, bool transposed) {
  const Set columns = first(n_) & ~family.absent;
  double bits = 0;
  for (const int i : Bits{family.present}) bits += row_bits(i, columns, transposed);
  for (std::size_t prime = 0; prime < primes_for(bits); ++prime) {
    if (!dependence(prime, family.present, columns, transposed)) return false;
  }
  return true;
}

std::optional<Family> Exact::singular_family(Set set) {
  // Only finitely many primes can show a dependence that the integers do not have.
  for (std::size_t prime = 0;; ++prime) {
    const std::optional<Family> by_rows = dependence(prime, set, set, false);
    if (!by_rows) return std::nullopt;
    const Family by_columns = dependence(prime, set, set, true).value();
    const bool transposed = by_columns.constraints() < by_rows->constraints();
    const Family& family = transposed ? by_columns : *by_rows;
    if (holds_exactly(family, transposed)) return family;
  }
}

// Appends the determinant times each species' abundance or invasion rate, then the determinant.
// False if the prime divides the determinant.
bool Exact::append_determinants(const Image& image, Set set, std::vector<Residue>& residues) {
  const auto& [field, entries] = image;
  const int width = std::popcount(set) + 1;
  std::array<int, kMaxSpecies + 1> source{n_};
  int k = 1;
  for (const int j : Bits{set}) source[k++] = j;
  work_.resize(n_ * width);
  for (int i = 0; i < n_; ++i) {
    for (int j = 0; j < width; ++j) work_[i * width + j] = entries[at(i, source[j])];
  }
  // Gauss–Jordan without division: the rows held are the true ones times `scale`, and the
  // determinant is scale / divisor.
  Residue scale = field.from(1), divisor = scale;
  for (int column = width - 1; column > 0; --column) {
    Residue* const pivot_row = &work_[source[column] * width];
    int other = column;
    while (other > 0 && work_[source[other] * width + column] == 0) --other;
    if (other == 0) return false;
    if (other != column) {
      std::swap_ranges(pivot_row, pivot_row + width, &work_[source[other] * width]);
      divisor = field.minus(0, divisor);
    }
    const Residue pivot = pivot_row[column];
    for (int i = 0; i < n_; ++i) {
      Residue* const row = &work_[i * width];
      if (row == pivot_row) continue;
      for (int j = 0; j < column; ++j)
        row[j] = field.cross(row[j], pivot_row[j], row[column], pivot);
    }
    for (int j = 0; j < column; ++j) pivot_row[j] = field.times(pivot_row[j], scale);
    divisor = field.times(divisor, scale);
    scale = field.times(scale, pivot);
  }
  const Residue inverse = field.inverse(divisor);
  for (int i = 0; i < n_; ++i) residues.push_back(field.times(work_[i * width], inverse));
  residues.push_back(field.times(scale, inverse));
  return true;
}

Signs Exact::signs(Set set) {
  // An invasion rate's numerator is a determinant with one more row and column.
  double bits = 0, one_more = 0;
  for (int i = 0; i < n_; ++i) {
    const double row = row_bits(i, set | only(n_), false);
    bits += has(set, i) ? row : 0;
    one_more = std::max(one_more, has(set, i) ? 0 : row);
  }
  std::vector<Field> fields;
  std::vector<Residue> residues;
  for (std::size_t prime = 0; fields.size() < primes_for(bits + one_more); ++prime) {
    const Image& modular = image(prime);
    if (append_determinants(modular, set, residues)) fields.push_back(modular.field);
  }
  std::vector<int> sign(n_ + 1);
  signs_from_residues(fields, residues, sign);
  Signs signs;
  for (int i = 0; i < n_; ++i) {
    signs.positive |= Set{sign[i] * sign[n_] > 0} << i;
    signs.negative |= Set{sign[i] * sign[n_] < 0} << i;
  }
  return signs;
}

}  // namespace sympatry::census
