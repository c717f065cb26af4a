#include "exact.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <functional>

namespace sympatry::states {

namespace {

// About as many modular products as take the time of one node.
constexpr std::uint64_t kProductsPerNode = 4096;

// The value of integer i, from the mixed-radix digits that signs_from_residues leaves.
Rounded rounded(const std::vector<Field>& fields, const std::vector<Residue>& digits,
                std::size_t count, std::size_t i, int sign) {
  Rounded value;
  for (std::size_t k = fields.size(); k-- > 0;) {
    const Residue digit = digits[k * count + i];
    const Residue magnitude = sign < 0 ? fields[k].prime() - 1 - digit + (k == 0) : digit;
    int gained = 0;
    value.fraction = std::frexp(value.fraction * static_cast<double>(fields[k].prime()) +
                                    std::ldexp(static_cast<double>(magnitude), -value.exponent),
                                &gained);
    value.exponent += gained;
  }
  return {sign * value.fraction, value.exponent};
}

}  // namespace

Exact::Exact(const Problem& problem, Watch& watch)
    : problem_(problem),
      watch_(watch),
      n_(problem.n),
      integers_(n_, problem.column_shift,
                [&](int i, int j) { return j < n_ ? problem.given(i, j) : -problem.given(i, j); }) {
}

double Exact::as_given(Rounded value, int i, int j) const {
  return std::ldexp(value.fraction * static_cast<double>(integers_.units[i].odd),
                    value.exponent + integers_.units[i].shift - problem_.column_shift[j]);
}

const Exact::Image& Exact::image(std::size_t prime) {
  while (images_.size() <= prime) {
    const Field field = Field::nth(images_.size());
    std::vector<Residue> powers{field.from(field.from(1))};
    while (std::ssize(powers) <= integers_.most_shift)
      powers.push_back(field.minus(powers.back(), field.minus(0, powers.back())));
    images_.push_back({field, std::move(powers)});
  }
  return images_[prime];
}

Residue Exact::entry(const Image& image, int i, int j) const {
  const Field& field = image.field;
  if (i >= n_) return j == i - n_ ? field.from(1) : 0;
  if (j > n_) {
    Residue sum = entry(image, i, n_);
    for (const int column : strict) sum = field.minus(sum, field.minus(0, entry(image, i, column)));
    return sum;
  }
  const Integer& x = integer(i, j);
  const Residue magnitude = field.times(std::abs(x.odd), image.powers[x.shift]);
  return x.odd < 0 ? field.minus(0, magnitude) : magnitude;
}

// At least log2 of any determinant of the basis's rows and one more, over the columns in use.
double Exact::hadamard_bits(const Basis& basis, Side side, int line, const Indices& others) const {
  Indices columns = basis.columns, extra_rows{line};
  if (side == Side::column) {
    columns.push_back(line), extra_rows = others;
  } else {
    columns.insert(columns.end(), others.begin(), others.end());
  }
  const auto bits_of = [](std::size_t count) { return static_cast<int>(std::bit_width(count)); };
  const auto row_bits = [&](int i) {
    int bits = 1;
    for (const int j : i < n_ ? std::span(columns) : std::span<int>()) {
      if (j <= n_) {
        bits = std::max(bits, integer(i, j).bits);
        continue;
      }
      int term = integer(i, n_).bits;
      for (const int column : strict) term = std::max(term, integer(i, column).bits);
      bits = std::max(bits, term + bits_of(strict.size()));
    }
    return bits + 0.5 * bits_of(basis.rows.size());
  };
  double bits = 0, one_more = 0;
  for (const int i : basis.rows) bits += row_bits(i);
  for (const int i : extra_rows) one_more = std::max(one_more, row_bits(i));
  return bits + one_more;
}

// Appends the determinant times each weight and remainder, then the determinant. False if the
// prime divides the determinant.
bool Exact::append_determinants(const Image& image, const Basis& basis, Side side, int line,
                                const Indices& others, std::vector<Residue>& residues) {
  const Field field = image.field;
  const Indices& equations = side == Side::column ? basis.rows : basis.columns;
  const Indices& unknowns = side == Side::column ? basis.columns : basis.rows;
  const auto at = [&](int equation, int unknown) {
    return side == Side::column ? entry(image, equation, unknown) : entry(image, unknown, equation);
  };
  const std::size_t size = equations.size(), width = size + 1;
  work_.resize(size * width);
  for (std::size_t a = 0; a < size; ++a) {
    for (std::size_t b = 0; b < size; ++b) work_[a * width + b] = at(equations[a], unknowns[b]);
    work_[a * width + size] = at(equations[a], line);
  }
  // Elimination without division, so that one inverse serves. scales[a] is what row a has been
  // multiplied by, and the product of the pivots is the determinant times all of those.
  std::vector<Residue> scales(size, field.from(1));
  Residue scale = field.from(1), pivots = field.from(1);
  for (std::size_t k = 0; k < size; ++k) {
    if (size > 64) watch_.check();
    Residue* const pivot_row = &work_[k * width];
    std::size_t other = k;
    while (other < size && work_[other * width + k] == 0) ++other;
    if (other == size) return false;
    if (other != k) {
      std::swap_ranges(pivot_row, pivot_row + width, &work_[other * width]);
      std::swap(scales[k], scales[other]);
      scale = field.minus(0, scale);
    }
    const Residue pivot = pivot_row[k];
    for (std::size_t a = k + 1; a < size; ++a) {
      Residue* const row = &work_[a * width];
      const Residue multiple = row[k];
      if (multiple == 0) continue;
      for (std::size_t b = k + 1; b < width; ++b)
        row[b] = field.cross(row[b], pivot_row[b], multiple, pivot);
      scales[a] = field.times(scales[a], pivot);
    }
    scale = field.times(scale, scales[k]);
    scales[k] = pivots;  // from here on, the product of the earlier pivots
    pivots = field.times(pivots, pivot);
  }
  const Residue both = field.inverse(field.times(pivots, scale));
  const Residue determinant = field.times(pivots, field.times(both, pivots));
  Residue inverse = field.times(both, scale);  // of the product of the pivots up to row k
  const std::size_t start = residues.size();
  residues.resize(start + size);
  for (std::size_t k = size; k-- > 0;) {
    const Residue* const row = &work_[k * width];
    Residue sum = field.times(row[size], determinant);
    for (std::size_t b = k + 1; b < size; ++b)
      sum = field.minus(sum, field.times(row[b], residues[start + b]));
    residues[start + k] = field.times(sum, field.times(inverse, scales[k]));
    inverse = field.times(inverse, row[k]);
  }
  for (const int other : others) {
    Residue sum = field.times(at(other, line), determinant);
    for (std::size_t b = 0; b < size; ++b)
      sum = field.minus(sum, field.times(at(other, unknowns[b]), residues[start + b]));
    residues.push_back(sum);
  }
  residues.push_back(determinant);
  return true;
}

std::optional<std::vector<Rounded>> Exact::express(const Basis& basis, Side side, int line,
                                                   const Indices& others) {
  const std::size_t needed = primes_for(hadamard_bits(basis, side, line, others));
  const std::size_t size = basis.rows.size(), count = size + others.size() + 1;
  watch_.nodes += 1 + needed * (size * size * size / 3 + count * (2 * size + needed / 2) + 256) /
                          kProductsPerNode;
  std::vector<Field> fields;
  std::vector<Residue> residues;
  for (std::size_t prime = 0; fields.size() < needed; ++prime) {
    watch_.check();
    if (prime - fields.size() == needed) return std::nullopt;  // so many primes divide only 0
    const Image& modular = image(prime);
    if (append_determinants(modular, basis, side, line, others, residues))
      fields.push_back(modular.field);
  }
  std::vector<int> signs(count);
  signs_from_residues(fields, residues, signs);
  const Rounded determinant = rounded(fields, residues, count, count - 1, signs.back());
  std::vector<Rounded> values(count - 1);
  for (std::size_t i = 0; i < count - 1; ++i) {
    if (signs[i] == 0) continue;
    const Rounded value = rounded(fields, residues, count, i, signs[i]);
    values[i] = {value.fraction / determinant.fraction, value.exponent - determinant.exponent};
  }
  return values;
}

Basis Exact::basis_within(const Indices& rows, const Indices& columns) {
  const Image& modular = image(0);
  const Field field = modular.field;
  const std::size_t height = rows.size();
  Basis basis;
  std::vector<std::size_t> pivots;
  for (const int j : columns) {
    const std::size_t rank = pivots.size();
    if (rank == height) break;
    if (height > 64) watch_.check();
    work_.resize((rank + 1) * height);
    Residue* const column = &work_[rank * height];
    for (std::size_t a = 0; a < height; ++a) column[a] = entry(modular, rows[a], j);
    for (std::size_t k = 0; k < rank; ++k) {
      const Residue* const earlier = &work_[k * height];
      const Residue multiple = column[pivots[k]], pivot = earlier[pivots[k]];
      if (multiple == 0) continue;
      for (std::size_t a = 0; a < height; ++a)
        column[a] = field.cross(column[a], earlier[a], multiple, pivot);
    }
    const std::size_t a = std::find_if(column, column + height, std::identity{}) - column;
    if (a == height) continue;
    pivots.push_back(a), basis.rows.push_back(rows[a]), basis.columns.push_back(j);
  }
  watch_.nodes += height * pivots.size() * pivots.size() / kProductsPerNode;
  return basis;
}

bool Exact::dependent(const Fates& fates) {
  const Indices members = with(fates, Fate::member);
  if (basis_within(members, members).rows.size() == members.size()) return false;
  const Indices possible = without(fates, Fate::absent);
  for (const Side side : {Side::row, Side::column}) {
    const Basis basis =
        side == Side::row ? basis_within(members, possible) : basis_within(possible, members);
    const Indices& used = side == Side::row ? basis.rows : basis.columns;
    const auto spare = std::ranges::find_if(
        members, [&](int i) { return std::ranges::find(used, i) == used.end(); });
    if (spare == members.end()) continue;
    const std::vector<Rounded> values = express(basis, side, *spare, possible).value();
    if (std::all_of(values.begin() + std::ssize(used), values.end(),
                    [](Rounded left) { return left.sign() == 0; })) {
      return true;
    }
  }
  return false;
}

}  // namespace sympatry::states
