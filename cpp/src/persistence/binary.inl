// Powers and logarithms to base two, to about 1e-15, in the fewest operations.

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kLn2 = std::numbers::ln2, kLog2e = std::numbers::log2e;
// Adding it rounds to a whole number, and leaves that number's biased exponent in the low bits.
constexpr double kBiasedRounder = 0x1.8p52 + 1023;
// A year's factor is held within 2^±700, so that its product with a mantissa is a normal double.
constexpr double kWidestPower = 700;

inline Reals held(Reals power) { return max(min(power, all(kWidestPower)), all(-kWidestPower)); }

// For whole numbers within ±1022.
inline Reals whole_power_of_two(Reals power) { return Reals(Words(power + kBiasedRounder) << 52); }

// For powers within ±1022: the [5/5] Padé approximant of exp, on the fraction.
inline Reals power_of_two(Reals power) {
  constexpr double k2 = kLn2 * kLn2, k5 = k2 * k2 * kLn2;
  const Reals rounded = power + kBiasedRounder;
  const Reals f = power - (rounded - kBiasedRounder), z = f * f;
  const Reals even = (z * (30 / kLn2) + 3360 * k2 / k5) * z + 30240 / k5;
  const Reals odd = ((z + 420 / k2) * z + 15120 * kLn2 / k5) * f;
  return (even + odd) * Reals(Words(rounded) << 52) / (even - odd);
}

// The k and the x of a positive, normal x·2^k with 1 ≤ x < 2.
inline Reals exponent_of(Reals a) {
  return Reals((Words(a) >> 52) | Words(all(0x1p52))) - (0x1p52 + 1023);
}
inline Reals fraction_of(Reals a) { return Reals((Words(a) << 12 >> 12) | Words(all(1))); }

// For positive, normal numbers, by the [4/4] Padé approximant of atanh(s)/s in s².
inline Reals log_two(Reals a) {
  const Reals power = exponent_of(a * std::numbers::sqrt2);
  const Reals x = a * whole_power_of_two(-power);
  const Reals s = (x - 1) / (x + 1), z = s * s;
  const Reals above = (((z * 16384 - 638055) * z + 3738735) * z - 6831825) * z + 3828825;
  const Reals below = (((z * 99225 - 1455300) * z + 5675670) * z - 8108100) * z + 3828825;
  return power + s * (2 * kLog2e) * above / below;
}
