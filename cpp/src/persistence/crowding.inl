// Each species' crowding C in one plot of one run. Lanes are focal species here, since runs differ
// in their environments and so in their α. Stores run on past the last species, up to a whole
// vector; the next run's overwrite them.

// Enough sums side by side to hide the latency of an addition, and few enough for the registers.
constexpr std::size_t kMostVectors = 6;

// For `runs` runs that share their α, so that each column is loaded once.
template <std::size_t vectors, std::size_t runs>
[[gnu::always_inline]] inline void weigh(const double* alpha, std::size_t pitch,
                                         const double* seeds, std::size_t n, double* out) {
  Reals sums[runs][vectors];
  for (std::size_t r = 0; r < runs; ++r) {
    for (std::size_t v = 0; v < vectors; ++v) sums[r][v] = load(alpha + v * kLanes) * seeds[r * n];
  }
  for (std::size_t j = 1; j < n; ++j) {
    alpha += pitch;
    for (std::size_t v = 0; v < vectors; ++v) {
      Reals column = load(alpha + v * kLanes);
#if SYMPATRY_X86
      // GCC would rather load it again for each run, and loads are the limit here.
      if constexpr (runs > 1) asm("" : "+v"(column));
#endif
      for (std::size_t r = 0; r < runs; ++r) sums[r][v] += column * seeds[r * n + j];
    }
  }
  for (std::size_t r = 0; r < runs; ++r) {
    for (std::size_t v = 0; v < vectors; ++v) store(sums[r][v], out + r * n + v * kLanes);
  }
}

inline void crowd_linearly(const double* alpha, std::size_t pitch, const double* seeds,
                           std::size_t n, double* out) {
  std::size_t i = 0;
  for (; i + 3 * kLanes < n; i += 4 * kLanes) {
    weigh<4, 1>(alpha + i, pitch, seeds, n, out + i);
  }
  if (i + 2 * kLanes < n) {
    weigh<3, 1>(alpha + i, pitch, seeds, n, out + i);
  } else if (i + kLanes < n) {
    weigh<2, 1>(alpha + i, pitch, seeds, n, out + i);
  } else if (i < n) {
    weigh<1, 1>(alpha + i, pitch, seeds, n, out + i);
  }
}

// x^α is far from 0 even in a trough, so it is taken from the mantissa and the exponent.
inline void crowd_by_power(const Batch& b, std::size_t patch, std::size_t plot, std::size_t slot,
                           double* out) {
  const double* alpha = b.plan.alpha.data() + patch * b.n * b.plan.pitch;
  for (std::size_t i = 0; i < b.n; i += kLanes) store(Reals{}, out + i);
  for (std::size_t j = 0; j < b.n; ++j, alpha += b.plan.pitch) {
    const std::size_t cell = slot * b.n + j;
    const double plants = b.mantissa[plot * b.pitch + cell] * b.plan.germination[patch * b.n + j];
    if (plants == 0 || b.exponent[cell] == -kInfinity) continue;
    const Reals size = log_two(all(plants / b.plan.model.area)) + b.exponent[cell];
    for (std::size_t i = 0; i < b.n; i += kLanes) {
      const Reals power = load(alpha + i);
      const Reals pressure = power == power ? power_of_two(held(power * size)) : Reals{};
      store(load(out + i) + pressure, out + i);
    }
  }
}

inline void crowd_one(const Batch& b, std::size_t environment, std::size_t plot, std::size_t slot,
                      double* out) {
  const std::size_t patch = b.plan.patch(environment, plot);
  if (b.plan.model.power) return crowd_by_power(b, patch, plot, slot, out);
  crowd_linearly(b.plan.alpha.data() + patch * b.n * b.plan.pitch, b.plan.pitch,
                 b.seeds.data() + plot * b.pitch + slot * b.n, b.n, out);
}

// Every run in one plot. `vectors` is how many hold a run's species, or 0 for the general case.
template <std::size_t vectors>
[[gnu::always_inline]] inline void crowd(Batch& b, std::size_t plot) {
  const Plan& plan = b.plan;
  const std::size_t n = b.n, runs = b.runs.size(), pitch = plan.pitch;
  const double* const seeds = b.seeds.data() + plot * b.pitch;
  double* const out = b.crowding.data() + plot * b.pitch;
  const bool constant = plan.environments == 1;
  std::size_t slot = 0;
  if constexpr (vectors > 0) {
    constexpr std::size_t together = vectors > 3 ? 2 : vectors > 2 ? 3 : 4;
    const double* const alpha = plan.alpha.data() + plot * n * pitch;
    for (; constant && slot + together <= runs; slot += together) {
      weigh<vectors, together>(alpha, pitch, seeds + slot * n, n, out + slot * n);
    }
  }
  for (; slot < runs; ++slot) {
    const std::size_t environment = b.runs[slot].environment, patch = plan.patch(environment, plot);
    if constexpr (vectors > 0) {
      weigh<vectors, 1>(plan.alpha.data() + patch * n * pitch, pitch, seeds + slot * n, n,
                        out + slot * n);
    } else {
      crowd_one(b, environment, plot, slot, out + slot * n);
    }
    if (constant) continue;
    const double* const bank = plan.bank.data() + patch * pitch;
    const double* const yield = plan.yield.data() + patch * pitch;
    double* const to_bank = b.bank.data() + plot * b.pitch + slot * n;
    double* const to_yield = b.yield.data() + plot * b.pitch + slot * n;
    for (std::size_t v = 0; v < (vectors > 0 ? vectors : vectors_for(n)); ++v) {
      store(load(bank + v * kLanes), to_bank + v * kLanes);
      store(load(yield + v * kLanes), to_yield + v * kLanes);
    }
  }
}

// 1 + C, held just above 0 so that its pole makes a mantissa leave its range.
inline Reals denominator(Reals crowding) { return max(1 + crowding, all(0x1p-700)); }

// log F(C) for a finite shape; −∞ at its pole.
inline Reals log_reduction(Reals crowding, double shape) {
  const Reals base = 1 + crowding / shape;
  return base > 0 ? log_two(base) * (shape * kLn2) : all(-kInfinity);
}
