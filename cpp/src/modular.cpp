#include "modular.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>
#include <mutex>
#include <numeric>

namespace sympatry {

IntegerMatrix::IntegerMatrix(int n, std::span<const int> column_shift,
                             const std::function<double(int, int)>& given)
    : entries(std::size_t(n) * (n + 1)) {
  for (int i = 0; i < n; ++i) {
    const std::span row(&entries[std::size_t(i) * (n + 1)], n + 1);
    Integer unit{0, std::numeric_limits<int>::max()};
    for (int j = 0; j <= n; ++j) {
      int exponent = 0;
      const double fraction = std::frexp(given(i, j), &exponent);
      if (fraction == 0) continue;
      const auto whole = static_cast<std::int64_t>(fraction * 0x1p53);
      const int twos = std::countr_zero(static_cast<std::uint64_t>(whole));
      row[j] = {whole >> twos, exponent - 53 + twos + column_shift[j]};
      unit.shift = std::min(unit.shift, row[j].shift);
      if (unit.odd != 1) unit.odd = std::gcd(unit.odd, row[j].odd);
    }
    for (Integer& each : row) {
      if (each.odd == 0) continue;
      each.odd /= unit.odd, each.shift -= unit.shift;
      each.bits = each.shift + static_cast<int>(std::bit_width<std::uint64_t>(std::abs(each.odd)));
      most_shift = std::max(most_shift, each.shift);
    }
    units.push_back(unit.odd == 0 ? Integer{1, 0} : unit);
  }
}

Field::Field(std::uint64_t odd) : p_(odd), inverse_of_p_(odd) {
  // Newton's iteration doubles the correct bits, from three.
  for (int step = 0; step < 5; ++step) inverse_of_p_ *= 2 - p_ * inverse_of_p_;
  const Wide unit = (Wide{1} << 64) % p_;
  square_ = static_cast<Residue>(unit * unit % p_);
}

Field Field::below(std::uint64_t limit) {
  for (std::uint64_t odd = (limit - 2) | 1;; odd -= 2) {
    if (const Field field(odd); field.is_prime()) return field;
  }
}

// Finding a prime takes longer than judging a small subset, so each is found once.
Field Field::nth(std::size_t index) {
  static std::mutex mutex;
  static std::vector<Field> fields{below(std::uint64_t{1} << 62)};
  const std::lock_guard lock(mutex);
  while (fields.size() <= index) fields.push_back(below(fields.back().prime()));
  return fields[index];
}

// Miller–Rabin. The first twelve primes as bases make it certain below 2^64.
bool Field::is_prime() const {
  const int twos = std::countr_zero(p_ - 1);
  const Residue one = from(1), minus_one = minus(0, one);
  for (const std::uint64_t base : {2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37}) {
    Residue x = power(from(base), (p_ - 1) >> twos);
    if (x == one) continue;
    for (int k = 1; k < twos && x != minus_one; ++k) x = times(x, x);
    if (x != minus_one) return false;
  }
  return true;
}

Residue Field::power(Residue x, std::uint64_t exponent) const {
  Residue result = from(1);
  for (; exponent != 0; exponent >>= 1, x = times(x, x)) {
    if (exponent & 1) result = times(result, x);
  }
  return result;
}

// Garner's algorithm. The top mixed-radix digit is in its upper half exactly for negative numbers.
void signs_from_residues(std::span<const Field> fields, std::span<Residue> residues,
                         std::span<int> signs) {
  const std::size_t count = signs.size();
  std::ranges::fill(signs, 0);
  for (std::size_t k = 0; k < fields.size(); ++k) {
    const Field& field = fields[k];
    Residue* const digits = &residues[k * count];
    Residue place = field.from(1);
    for (std::size_t lower = 0; lower < k; ++lower) {
      const Residue shifted = field.from(place);  // so that a plain digit times it is a residue
      for (std::size_t i = 0; i < count; ++i) {
        digits[i] = field.minus(digits[i], field.times(residues[lower * count + i], shifted));
      }
      place = field.times(place, field.from(fields[lower].prime()));
    }
    const Residue inverse = k == 0 ? place : field.inverse(place);
    for (std::size_t i = 0; i < count; ++i) {
      digits[i] = field.integer(field.times(digits[i], inverse));
      if (digits[i] == 0) continue;
      signs[i] = k + 1 == fields.size() && digits[i] > field.prime() / 2 ? -1 : 1;
    }
  }
}

}  // namespace sympatry
