// Powers and logarithms to base two, to about 1e-15, in the fewest operations. They stand in for
// those of elementary.hpp inside a run, whose seeded result depends on their last bit under chaos.

constexpr double kLn2 = std::numbers::ln2, kLog2e = std::numbers::log2e;
// A year's factor is held within 2^±700, so that its product with a mantissa is a normal double.
constexpr double kWidestPower = 700;

inline Reals held(Reals power) { return max(min(power, all(kWidestPower)), all(-kWidestPower)); }

// For whole numbers within ±1022.
inline Reals whole_power_of_two(Reals power) { return Reals(Words(power + kBiasedRounder) << 52); }

// Multiplies each of `values` by 2 to its power, within ±1022, by the [5/5] Padé approximant of
// exp. The steps depend on each other, so several vectors go through each together.
template <std::size_t count>
[[gnu::always_inline]] inline void times_power_of_two(Reals (&values)[count],
                                                      const Reals (&powers)[count]) {
  constexpr double k2 = kLn2 * kLn2, k5 = k2 * k2 * kLn2;
  Reals f[count], z[count], even[count], odd[count];
  for (std::size_t v = 0; v < count; ++v) z[v] = powers[v] + kBiasedRounder;
  for (std::size_t v = 0; v < count; ++v) f[v] = powers[v] - (z[v] - kBiasedRounder);
  for (std::size_t v = 0; v < count; ++v) values[v] *= Reals(Words(z[v]) << 52);
  for (std::size_t v = 0; v < count; ++v) z[v] = f[v] * f[v];
  for (std::size_t v = 0; v < count; ++v) even[v] = z[v] * (30 / kLn2) + 3360 * k2 / k5;
  for (std::size_t v = 0; v < count; ++v) odd[v] = (z[v] + 420 / k2) * z[v];
  for (std::size_t v = 0; v < count; ++v) even[v] = even[v] * z[v] + 30240 / k5;
  for (std::size_t v = 0; v < count; ++v) odd[v] = (odd[v] + 15120 * kLn2 / k5) * f[v];
  for (std::size_t v = 0; v < count; ++v) values[v] *= (even[v] + odd[v]) / (even[v] - odd[v]);
}

inline Reals power_of_two(Reals power) {
  Reals value[] = {all(1)};
  times_power_of_two(value, {power});
  return value[0];
}

// The x of a positive, normal x·2^k with 1 ≤ x < 2.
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
