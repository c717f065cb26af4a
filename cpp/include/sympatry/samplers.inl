// Samplers in which each lane has a stream of its own. A lane's stream moves only while that lane
// is drawing, so what it draws never depends on its neighbours.
// A kernel's .inl includes this, and its .cpp <array>, elementary.hpp and random.hpp.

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

class Streams {
 public:
  Streams(Seeds seeds, std::size_t first_item) {
    std::uint64_t words[4][kLanes];
    for (int lane = 0; lane < int(kLanes); ++lane) {
      const std::uint64_t seed = seeds.of(first_item + lane);
      for (std::size_t i = 0; i < 4; ++i) words[i][lane] = split_mix(seed, i);
    }
    std::memcpy(state_, words, sizeof words);
  }

  Words next() {
    Words output;
    xoshiro_step(state_, output);
    return output;
  }

  Words next(Truths drawing) {
    const Words before[4] = {state_[0], state_[1], state_[2], state_[3]};
    const Words output = next();
    for (std::size_t i = 0; i < 4; ++i) state_[i] = drawing ? state_[i] : before[i];
    return output;
  }

  // Strictly between 0 and 1.
  Reals uniform(Truths drawing) {
    return Reals((next(drawing) >> 12) | vectors::kBitsOfOne) - (1 - 0x1p-53);
  }

 private:
  Words state_[4];
};

constexpr double kLargestInvertedMean = 10;

inline Reals poisson_by_inversion(Streams& streams, Reals mean, Truths drawing) {
  Reals mass = exponential(-mean);
  Reals left = drawing ? streams.uniform(drawing) - mass : Reals{};
  Reals count{};
  // The masses may sum to just under the largest uniform, so the search needs an end.
  for (double k = 1; k < 64 && any(left > 0); ++k) {
    count = left > 0 ? all(k) : count;
    mass *= mean * (1 / k);
    left -= drawing ? mass : Reals{};
  }
  return count;
}

// log(P(n)·√(2πn)) for a Poisson count n ≥ 1, in Loader's (2000) saddle-point form: the textbook
// n·log(mean) − mean − log(n!) loses every digit at large means.
inline Reals log_scaled_mass(Reals n, Reals mean) {
  const Reals gap = n - mean, s = gap / (n + mean), z = s * s;
  Reals deviance = gap * s + 2 * n * s * atanh_excess(z);
  if (any(z > 0.03)) deviance = z > 0.03 ? n * logarithm(n / mean) - gap : deviance;
  const Reals r = 1 / n, r2 = r * r;
  Reals stirling = r * (1.0 / 12 - r2 * (1.0 / 360 - r2 * (1.0 / 1260 - r2 * (1.0 / 1680))));
  stirling = n == 1 ? all(0.08106146679532726) : n == 2 ? all(0.04134069595540929) : stirling;
  return -deviance - stirling;
}

// Transformed rejection with squeeze (Hörmann 1993), for means of 10 or more.
inline Reals poisson_by_rejection(Streams& streams, Reals mean, Truths drawing) {
  const Reals b = 0.931 + 2.53 * root(mean), a = -0.059 + 0.02483 * b;
  const Reals squeeze = 0.9277 - 3.6224 / (b - 2);
  Reals count{};
  do {
    const Reals u = streams.uniform(drawing) - 0.5, v = streams.uniform(drawing);
    const Reals edge = 0.5 - abs(u), steep = a / edge;
    const Reals k = round_down((2 * steep + b) * u + mean + 0.43);
    count = drawing ? k : count;
    drawing &= (edge < 0.07) | (v > squeeze);
    const Truths unsure = drawing & (k >= 0) & ((edge >= 0.013) | (v <= edge));
    if (any(unsure)) {
      // P(k) = P(k + 1)·(k + 1)/mean, which spares k = 0 a case of its own.
      const Reals n = unsure ? k + 1 : mean;
      const Reals height = v * (1.1239 * (b - 3.4) + 1.1328) * edge * mean /
                           ((b - 3.4) * (steep + b * edge) * root(n * (0.5 / std::numbers::pi)));
      drawing &= ~(unsure & (logarithm(height) <= log_scaled_mass(n, mean)));
    }
  } while (any(drawing));
  return count;
}

inline Reals poisson(Streams& streams, Reals mean) {
  const Truths large = mean >= kLargestInvertedMean, small = (mean > 0) & ~large;
  Reals count{};
  if (any(small)) count = poisson_by_inversion(streams, small ? mean : Reals{}, small);
  if (any(large)) {
    count += poisson_by_rejection(streams, large ? mean : all(kLargestInvertedMean), large);
  }
  return count;
}

// Gamma with mean 1 (Marsaglia & Tsang 2000), from Box–Muller normals.
inline Reals unit_gamma(Streams& streams, Reals shape, Truths wanted) {
  const Reals d = (shape < 1 ? shape + 1 : shape) - 1.0 / 3, c = 1 / root(9 * d);
  Reals value{};
  for (Truths drawing = wanted; any(drawing);) {
    const Reals radius = root(-2 * logarithm(streams.uniform(drawing)));
    const Reals x = radius * sine(std::numbers::pi * (streams.uniform(drawing) - 0.5));
    const Reals base = 1 + c * x, v = base * base * base;
    const Reals log_u = logarithm(streams.uniform(drawing));
    value = drawing ? v * (d / shape) : value;
    drawing &= ~((v > 0) & (log_u < 0.5 * x * x + d * (1 - v + logarithm(v))));
  }
  const Truths small = wanted & (shape < 1);
  if (!any(small)) return value;
  return small ? value * exponential(logarithm(streams.uniform(small)) / shape) : value;
}

inline Reals unit_gamma(Streams& streams, double shape, Truths wanted) {
  if (shape == 1) return -logarithm(streams.uniform(wanted));
  return unit_gamma(streams, all(shape), wanted);
}
