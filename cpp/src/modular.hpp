// Arithmetic modulo primes just below 2^62, and the sign of an integer from its residues.
#pragma once

#include <cstdint>
#include <span>

namespace sympatry {

// Residues are in Montgomery form: x is held as x·2^64 mod p.
using Residue = std::uint64_t;

// Every prime exceeds 2 to this power.
inline constexpr int kPrimeBits = 61;

class Field {
 public:
  // The field of the largest prime below `limit`, which is at most 2^62.
  static Field below(std::uint64_t limit);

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
