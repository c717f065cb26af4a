// The body of elementary.hpp. Each function is good to a few units in the last place.

// Adding it rounds to a whole number, and leaves that number's biased exponent in the low bits.
inline constexpr double kBiasedRounder = 0x1.8p52 + 1023;

// The k of a positive, normal x·2^k with 1 ≤ x < 2.
inline Reals exponent_of(Reals a) {
  return Reals((Words(a) >> 52) | Words(all(0x1p52))) - (0x1p52 + 1023);
}

// eˣ = 2ᵏ·eʳ, with k whole and |r| ≤ ln(2)/2. It is 0 below e⁻⁷⁰⁰, and held at e⁷⁰⁰ above it.
inline Reals exponential(Reals x) {
  constexpr double kLn2High = 0x1.62e42feep-1;  // its multiples up to 2²⁰ are exact
  constexpr double kLn2Low = 0x1.a39ef35793c76p-33;
  const Reals held = min(all(700), max(all(-700), x));
  const Reals rounded = held * std::numbers::log2e + kBiasedRounder, k = rounded - kBiasedRounder;
  const Reals r = held - k * kLn2High - k * kLn2Low, r2 = r * r, r4 = r2 * r2;
  // The Taylor series in Estrin's order, which keeps the chain of dependent operations short.
  const Reals low = r + r2 * (r * (1. / 6) + 0.5);
  const Reals middle = r * (1. / 120) + 1. / 24 + r2 * (r * (1. / 5040) + 1. / 720);
  const Reals high = r * (1. / 362880) + 1. / 40320 + r2 * (r * (1. / 39916800) + 1. / 3628800) +
                     r4 * (1. / 479001600);
  const Reals series = low + r4 * (middle + r4 * high) + 1.0;
  return keep(not_above(every_lane(), all(-700), x), series * Reals(Words(rounded) << 52));
}

// atanh(s)/s − 1, given z = s² ≤ 0.03.
inline Reals atanh_excess(Reals z) {
  const Reals z2 = z * z, z4 = z2 * z2;
  const Reals low = (1.0 / 3 + z * (1.0 / 5)) + z2 * (1.0 / 7 + z * (1.0 / 9));
  const Reals high = (1.0 / 11 + z * (1.0 / 13)) + z2 * (1.0 / 15 + z * (1.0 / 17));
  return z * (low + z4 * (high + z4 * (1.0 / 19)));
}

// ln(2ᵏ·f) = k·ln(2) + 2·atanh(s), with f within √2 of 1 and s = (f − 1)/(f + 1). It needs a
// positive, normal x: anything else gives a meaningless finite number.
inline Reals logarithm(Reals x) {
  constexpr auto kBitsOfRootHalf = std::bit_cast<std::uint64_t>(std::numbers::sqrt2 / 2);
  const Words shifted = Words(x) + (kBitsOfOne - kBitsOfRootHalf);
  const Reals f = Reals((shifted & 0xfffffffffffff) + kBitsOfRootHalf);
  const Reals s = (f - 1) / (f + 1), twice = s + s;
  return exponent_of(Reals(shifted)) * std::numbers::ln2 + (twice + twice * atanh_excess(s * s));
}

// Replaces each value by its function.
template <Reals (*function)(Reals)>
void apply(std::span<double> values) {
  const std::size_t whole = values.size() / kLanes * kLanes;
  for (std::size_t i = 0; i < whole; i += kLanes) store(function(load(&values[i])), &values[i]);
  if (whole == values.size()) return;
  Reals rest = all(1);
  for (std::size_t i = whole; i < values.size(); ++i) rest[i - whole] = values[i];
  rest = function(rest);
  for (std::size_t i = whole; i < values.size(); ++i) values[i] = rest[i - whole];
}
