#include "modular.hpp"

#include <algorithm>
#include <bit>
#include <vector>

namespace sympatry {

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
