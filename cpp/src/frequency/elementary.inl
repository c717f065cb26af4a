// Elementary functions on vectors, good to a few units in the last place. libm's are scalar, and
// round differently from one system to the next.

constexpr double kLn2High = 0x1.62e42feep-1;  // its multiples up to 2²⁰ are exact
constexpr double kLn2Low = 0x1.a39ef35793c76p-33;
constexpr double kRounder = 0x1.8p52;  // adding it rounds to a whole number, held in the low bits
constexpr std::uint64_t kBitsOfOne = std::bit_cast<std::uint64_t>(1.0);

inline Reals magnitude(Reals x) { return Reals(Words(x) << 1 >> 1); }

inline Reals round_down(Reals x) {
  const Reals nearest = (x + kRounder) - kRounder;
  return nearest > x ? nearest - 1 : nearest;
}

// atanh(s)/s − 1, given z = s² ≤ 0.03.
inline Reals atanh_excess(Reals z) {
  const Reals z2 = z * z, z4 = z2 * z2;
  const Reals low = (1.0 / 3 + z * (1.0 / 5)) + z2 * (1.0 / 7 + z * (1.0 / 9));
  const Reals high = (1.0 / 11 + z * (1.0 / 13)) + z2 * (1.0 / 15 + z * (1.0 / 17));
  return z * (low + z4 * (high + z4 * (1.0 / 19)));
}

// For positive, normal x. Anything else gives a meaningless finite number.
inline Reals logarithm(Reals x) {
  constexpr auto kBitsOfRootHalf = std::bit_cast<std::uint64_t>(std::numbers::sqrt2 / 2);
  const Words shifted = Words(x) + (kBitsOfOne - kBitsOfRootHalf);
  const Reals power = Reals((shifted >> 52) | Words(all(0x1p52))) - (0x1p52 + 1023);
  const Reals fraction = Reals((shifted & 0xfffffffffffff) + kBitsOfRootHalf);
  const Reals s = (fraction - 1) / (fraction + 1), twice = s + s;
  return power * std::numbers::ln2 + (twice + twice * atanh_excess(s * s));
}

constexpr std::array<double, 22> kInverseFactorials = [] {
  std::array<double, 22> inverses{1};
  double factorial = 1;
  for (std::size_t n = 1; n < inverses.size(); ++n) inverses[n] = 1 / (factorial *= double(n));
  return inverses;
}();

// Σ xⁿ/(first + stride·n)! over `terms` terms, an even number, as two chains that run side by side.
template <std::size_t first, std::size_t stride, std::size_t terms>
inline Reals factorial_series(Reals x) {
  const Reals square = x * x;
  Reals even = all(kInverseFactorials[first + stride * (terms - 2)]);
  Reals odd = all(kInverseFactorials[first + stride * (terms - 1)]);
  for (std::size_t n = terms - 2; n > 0; n -= 2) {
    even = even * square + kInverseFactorials[first + stride * (n - 2)];
    odd = odd * square + kInverseFactorials[first + stride * (n - 1)];
  }
  return even + odd * x;
}

// 0 below e⁻⁷⁰⁰, and held at e⁷⁰⁰ above it.
inline Reals exponential(Reals x) {
  const Reals held = x > 700 ? all(700) : x;
  const Reals rounded = held * std::numbers::log2e + kRounder, power = rounded - kRounder;
  const Reals rest = (held - power * kLn2High) - power * kLn2Low;
  const Reals scale = Reals((Words(rounded) << 52) + kBitsOfOne);
  return x < -700 ? Reals{} : factorial_series<0, 1, 14>(rest) * scale;
}

// For |x| ≤ π/2.
inline Reals sine(Reals x) { return x * factorial_series<1, 2, 10>(-x * x); }

// NaN where the count is 0.
inline Reals log_count(Reals count) { return count > 0 ? logarithm(count) : all(kNan); }

void take_logs(std::span<const double> counts, std::span<double> logs) {
  for (std::size_t i = 0; i < counts.size(); i += kLanes) {
    const std::size_t bytes = std::min(kLanes, counts.size() - i) * sizeof(double);
    Reals values{};
    std::memcpy(&values, &counts[i], bytes);
    values = log_count(values);
    std::memcpy(&logs[i], &values, bytes);
  }
}
