// The elementary functions that only these kernels need.

inline Reals round_down(Reals x) {
  constexpr double kRounder = 0x1.8p52;  // adding it rounds to a whole number
  const Reals nearest = (x + kRounder) - kRounder;
  return nearest > x ? nearest - 1 : nearest;
}

constexpr std::array<double, 20> kInverseFactorials = [] {
  std::array<double, 20> inverses{1};
  double factorial = 1;
  for (std::size_t n = 1; n < inverses.size(); ++n) inverses[n] = 1 / (factorial *= double(n));
  return inverses;
}();

// sin x = x·Σ (−x²)ⁿ/(2n + 1)!, for |x| ≤ π/2. Even and odd n are two chains that run side by side.
inline Reals sine(Reals x) {
  const Reals z = -x * x, square = z * z;
  Reals even = all(kInverseFactorials[17]), odd = all(kInverseFactorials[19]);
  for (int order = 13; order > 0; order -= 4) {
    even = even * square + kInverseFactorials[order];
    odd = odd * square + kInverseFactorials[order + 2];
  }
  return x * (even + odd * z);
}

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
