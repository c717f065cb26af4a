// Matrices of integers, arithmetic modulo primes just below 2^62, and an integer's sign from its
// residues.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

namespace sympatry {

// odd·2^shift, whose magnitude is below 2^bits.
struct Integer {
  std::int64_t odd = 0;
  int shift = 0, bits = 0;
};

// n rows of n + 1 doubles, without error. Column j is multiplied by 2^column_shift[j], and then
// each row is divided by the largest unit that leaves it whole.
struct IntegerMatrix {
  IntegerMatrix(int n, std::span<const int> column_shift,
                const std::function<double(int, int)>& given);

  std::vector<Integer> entries;  // by rows
  std::vector<Integer> units;    // by row, what 1 stands for
  int most_shift = 0;            // of any entry
};

// Residues are in Montgomery form: x is held as x·2^64 mod p.
using Residue = std::uint64_t;

// How many primes tell the sign of an integer below 2^bits. Each exceeds 2^61.
inline std::size_t primes_for(double bits) { return static_cast<std::size_t>(bits + 3) / 61 + 1; }

class Field {
 public:
  // The fields of the primes below 2^62, counted from the largest.
  static Field nth(std::size_t index);

  std::uint64_t prime() const { return p_; }
  Residue from(std::uint64_t x) const { return times(x, square_); }
  std::uint64_t integer(Residue x) const { return reduced(x); }

  Residue minus(Residue a, Residue b) const { return a >= b ? a - b : a + p_ - b; }
  Residue times(Residue a, Residue b) const { return reduced(Wide{a} * b); }
  // a·d − b·c
  Residue cross(Residue a, Residue b, Residue c, Residue d) const {
    return reduced(Wide{a} * d + Wide{p_ - b} * c);
  }
  Residue power(Residue x, std::uint64_t exponent) const;
  Residue inverse(Residue x) const { return power(x, p_ - 2); }

 private:
  __extension__ using Wide = unsigned __int128;

  explicit Field(std::uint64_t odd);
  static Field below(std::uint64_t limit);
  bool is_prime() const;

  // x / 2^64 mod p, for x below p·2^64.
  Residue reduced(Wide x) const {
    const std::uint64_t multiple = static_cast<std::uint64_t>(x) * inverse_of_p_;
    return minus(static_cast<Residue>(x >> 64), static_cast<Residue>(Wide{multiple} * p_ >> 64));
  }

  std::uint64_t p_;
  std::uint64_t inverse_of_p_;  // modulo 2^64
  Residue square_;              // 2^128 mod p
};

// The signs of integers whose magnitudes are below a quarter of the product of the primes.
// residues[k·signs.size() + i] is integer i in fields[k]; it is overwritten.
void signs_from_residues(std::span<const Field> fields, std::span<Residue> residues,
                         std::span<int> signs);

}  // namespace sympatry
