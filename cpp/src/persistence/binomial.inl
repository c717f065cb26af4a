// Binomial counts of n trials with chance p, a lane each: see samplers.inl.

// For p ≤ ½ and a mean under 10.
inline Reals binomial_by_inversion(Streams& streams, Reals n, Reals p, Truths drawing) {
  // log(1 − p) = −2·atanh(p/(2 − p)) keeps the digits of a small p.
  const Reals s = p / (2 - p);
  const Reals log_miss = p < 0.25 ? -2 * s * (1 + atanh_excess(s * s)) : logarithm(1 - p);
  const Reals odds = p / (1 - p);
  Reals mass = exponential(n * log_miss);
  Reals left = drawing ? streams.uniform(drawing) - mass : Reals{};
  Reals count{};
  for (double k = 1; k < 64 && any(left > 0); ++k) {
    count = left > 0 ? all(k) : count;
    mass *= (n - (k - 1)) * odds * (1 / k);
    left -= mass;
    left = drawing & (n > k) ? left : Reals{};
  }
  return count;
}

// log P(k) but for a constant, as P(k) ∝ Poisson(k; n·p)·Poisson(n − k; n·(1 − p)).
inline Reals log_binomial_mass(Reals k, Reals n, Reals p) {
  const Reals hits = k + 1, misses = n - k + 1;
  return log_scaled_mass(hits, n * p) + log_scaled_mass(misses, n * (1 - p)) +
         0.5 * logarithm(hits * misses);
}

// Transformed rejection with squeeze (Hörmann 1993), for p ≤ ½ and a mean of 10 or more.
inline Reals binomial_by_rejection(Streams& streams, Reals n, Reals p, Truths drawing) {
  const Reals deviation = root(n * p * (1 - p)), mode = round_down((n + 1) * p);
  const Reals b = 1.15 + 2.53 * deviation, a = -0.0873 + 0.0248 * b + 0.01 * p;
  const Reals squeeze = 0.92 - 4.2 / b, hat = (2.83 + 5.1 / b) * deviation;
  Reals count{};
  do {
    const Reals u = streams.uniform(drawing) - 0.5, v = streams.uniform(drawing);
    const Reals edge = 0.5 - abs(u), steep = a / edge;
    const Reals k = round_down((2 * steep + b) * u + n * p + 0.5);
    count = drawing ? k : count;
    const Truths possible = (k >= 0) & (k <= n);
    drawing &= ~possible | (edge < 0.07) | (v > squeeze);
    const Truths unsure = drawing & possible;
    if (any(unsure)) {
      const Reals height = logarithm(v * hat / (steep / edge + b));
      const Reals mass = log_binomial_mass(unsure ? k : mode, n, p) - log_binomial_mass(mode, n, p);
      drawing &= ~(unsure & (height <= mass));
    }
  } while (any(drawing));
  return count;
}

inline Reals binomial(Streams& streams, Reals n, Reals chance) {
  // The rarer outcome is counted.
  const Reals p = min(chance, 1 - chance), mean = n * p;
  const Truths large = mean >= kLargestInvertedMean, small = (mean > 0) & ~large;
  Reals count{};
  if (any(small)) count = binomial_by_inversion(streams, small ? n : Reals{}, p, small);
  if (any(large)) {
    count += binomial_by_rejection(streams, large ? n : all(20), large ? p : all(0.5), large);
  }
  return chance > 0.5 ? n - count : count;
}
