// Each species' crowding C in one plot of one run. Lanes are focal species here, since runs differ
// in their environments and so in their α. Stores run on past the last species, up to a whole
// vector; the next run's overwrite them.

// Enough sums side by side to hide the latency of an addition, and few enough for the registers.
constexpr std::size_t kMostVectors = std::min<std::size_t>(6, kMostMixedSpecies / kLanes);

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

// x^α is far from 0 even in a trough, so it is taken from the mantissa and the exponent.
inline void crowd_by_power(const Batch& b, std::size_t plot, std::size_t slot, double* out) {
  const std::size_t patch = b.patch(slot, plot);
  const double* alpha = b.plan.alpha.data() + patch * b.n * b.plan.pitch;
  for (std::size_t i = 0; i < b.n; i += kLanes) store(Reals{}, out + i);
  for (std::size_t j = 0; j < b.n; ++j, alpha += b.plan.pitch) {
    const std::size_t cell = slot * b.n + j;
    const double g = b.plan.germination[patch * b.plan.pitch + j];
    const double plants = b.mantissa[plot * b.pitch + cell] * g;
    if (plants == 0 || b.exponent[cell] == -kInfinity) continue;
    const Reals size = log_two(all(plants / b.plan.model.area)) + b.exponent[cell];
    for (std::size_t i = 0; i < b.n; i += kLanes) {
      const Reals power = load(alpha + i);
      const Reals pressure = power == power ? power_of_two(held(power * size)) : Reals{};
      store(load(out + i) + pressure, out + i);
    }
  }
}

// For many species: all the runs that share an environment, and so their α, in one product.
inline void crowd_in_blocks(Batch& b, std::size_t plot) {
  const Plan& plan = b.plan;
  const std::size_t n = b.n, runs = b.slots.size();
  for (std::size_t slot = 0; slot < runs;) {
    const std::size_t system = b.slots[slot].system;
    std::ranges::fill(b.row_counts, 0);
    for (; slot < runs && b.slots[slot].system == system; ++slot) {
      const std::size_t e = b.slots[slot].years.environment, at = plot * b.pitch + slot * n;
      b.rows[e * runs + b.row_counts[e]++] = {&b.seeds[at], &b.crowding[at]};
    }
    for (std::size_t e = 0; e < plan.environments; ++e) {
      if (b.row_counts[e] == 0) continue;
      const double* const alpha = &plan.alpha[plan.patch(system, e, plot) * n * plan.pitch];
      multiply({alpha, plan.pitch, n, n}, {&b.rows[e * runs], b.row_counts[e]});
    }
  }
}

inline void crowd_generally(Batch& b, std::size_t plot) {
  if (!b.plan.model.power) return crowd_in_blocks(b, plot);
  for (std::size_t slot = 0; slot < b.slots.size(); ++slot) {
    crowd_by_power(b, plot, slot, &b.crowding[plot * b.pitch + slot * b.n]);
  }
}

// Gives a run's cells in one plot the bank and yield of its year.
[[gnu::always_inline]] inline void copy_rates(Batch& b, std::size_t plot, std::size_t slot,
                                              std::size_t patch, std::size_t vectors) {
  const double* const bank = &b.plan.bank[patch * b.plan.pitch];
  const double* const yield = &b.plan.yield[patch * b.plan.pitch];
  double* const to_bank = &b.bank[plot * b.pitch + slot * b.n];
  double* const to_yield = &b.yield[plot * b.pitch + slot * b.n];
  for (std::size_t v = 0; v < vectors; ++v) {
    store(load(bank + v * kLanes), to_bank + v * kLanes);
    store(load(yield + v * kLanes), to_yield + v * kLanes);
  }
}

// Every run in one plot. `vectors` is how many hold a run's species, or 0 for the general case.
template <std::size_t vectors>
[[gnu::always_inline]] inline void crowd(Batch& b, std::size_t plot) {
  const Plan& plan = b.plan;
  const std::size_t n = b.n, runs = b.slots.size(), pitch = plan.pitch;
  const double* const seeds = b.seeds.data() + plot * b.pitch;
  double* const out = b.crowding.data() + plot * b.pitch;
  const bool constant = plan.environments == 1;
  if constexpr (vectors == 0) {
    crowd_generally(b, plot);
    for (std::size_t slot = 0; !constant && slot < runs; ++slot) {
      copy_rates(b, plot, slot, b.patch(slot, plot), vectors_for(n));
    }
  } else if (constant) {
    constexpr std::size_t together = vectors > 3 ? 2 : vectors > 2 ? 3 : 4;
    const std::size_t plots = plan.plots;
    const double* const alphas = plan.alpha.data();
    const Slot* const slots = b.slots.data();
    for (std::size_t slot = 0; slot < runs;) {
      const std::size_t system = slots[slot].system;
      const double* const alpha = alphas + (system * plots + plot) * n * pitch;
      if (slot + together <= runs && slots[slot + together - 1].system == system) {
        weigh<vectors, together>(alpha, pitch, seeds + slot * n, n, out + slot * n);
        slot += together;
      } else {
        weigh<vectors, 1>(alpha, pitch, seeds + slot * n, n, out + slot * n);
        ++slot;
      }
    }
  } else {
    for (std::size_t slot = 0; slot < runs; ++slot) {
      const std::size_t patch = b.patch(slot, plot);
      weigh<vectors, 1>(&plan.alpha[patch * n * pitch], pitch, seeds + slot * n, n, out + slot * n);
      copy_rates(b, plot, slot, patch, vectors);
    }
  }
}

// 1 + C, held just above 0 so that its pole makes a mantissa leave its range.
inline Reals denominator(Reals crowding) { return max(1 + crowding, all(0x1p-700)); }

// Turns C into log F(C), which is −∞ at its pole. For Ricker's model they are the same.
inline void take_log_reduction(Batch& b) {
  const double shape = b.plan.model.shape;
  for (std::size_t plot = 0; shape != kInfinity && plot < b.plan.plots; ++plot) {
    double* const row = &b.crowding[plot * b.pitch];
    for (std::size_t k = 0; k < b.cells(); k += kLanes) {
      const Reals base = 1 + load(row + k) / shape;
      store(base > 0 ? log_two(base) * (shape * kLn2) : all(-kInfinity), row + k);
    }
  }
}
