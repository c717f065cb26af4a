// One year of a batch, once each species' crowding is known. Lanes are cells.

// With a mantissa in range, seeds under this exponent are too few to move any 1 + C.
constexpr double kLeastCrowdingExponent = -400;

inline void fold_peak(Batch& b, std::size_t k) {
  const Reals peak = load(&b.peak[k]), height = load(&b.height[k]);
  const Reals reached = (load(&b.exponent[k]) + exponent_of(peak)) + (fraction_of(peak) - 1);
  store(peak > 0 ? max(reached, height) : height, &b.height[k]);
  store(Reals{}, &b.peak[k]);
}

void rescale(Batch& b) {
  const std::size_t cells = b.cells(), end = b.mantissa.size(), pitch = b.pitch;
  for (std::size_t k = 0; k < cells; k += kLanes) {
    Reals total{};
    for (std::size_t at = k; at < end; at += pitch) total += load(&b.mantissa[at]);
    if (any(total > load(&b.ceiling[k]))) {
      for (int lane = 0; lane < kLanes; ++lane) b.inspect(k + lane, total[lane]);
    }
    fold_peak(b, k);
    const Reals shift = exponent_of(total), down = whole_power_of_two(-shift);
    const Reals exponent = total > 0 ? load(&b.exponent[k]) + shift : all(-kInfinity);
    const Truths crowds = exponent > kLeastCrowdingExponent;
    const Reals scale = crowds ? whole_power_of_two(exponent) : Reals{};
    const Reals limit = min(kUnbounded * whole_power_of_two(-exponent), all(kMantissaRange));
    store(exponent, &b.exponent[k]);
    store(scale, &b.scale[k]);
    store(crowds ? limit : all(kMantissaRange), &b.ceiling[k]);
    for (std::size_t at = k; at < end; at += pitch) {
      const Reals mantissa = total > 0 ? load(&b.mantissa[at]) * down : all(1);
      store(mantissa, &b.mantissa[at]);
      store(mantissa * scale, &b.seeds[at]);
    }
  }
}

// Without a seed bank, one year can cut a species by more than a double can hold. What is common
// to its plots then goes from log F into the exponent. Says whether any did.
inline bool absorb_crashes(Batch& b) {
  constexpr double kCrash = 400;
  const std::size_t cells = b.cells(), end = b.mantissa.size(), pitch = b.pitch;
  bool absorbed = false;
  for (std::size_t k = 0; k < cells; k += kLanes) {
    Reals least = all(kInfinity);
    for (std::size_t at = k; at < end; at += pitch) {
      const Reals cut = load(&b.yield[at]) > 0 ? load(&b.crowding[at]) : all(kInfinity);
      const Reals mildest = load(&b.bank[at]) > 0 ? Reals{} : cut;
      least = load(&b.mantissa[at]) > 0 ? min(least, mildest) : least;
    }
    const Truths crashed = (least > kCrash) & (least < kInfinity);
    if (!any(crashed)) continue;
    const Reals halvings = crashed ? (least * kLog2e + 0x1p52) - 0x1p52 : Reals{};
    const Reals common = halvings > 0x1p50 ? least : halvings * kLn2;
    fold_peak(b, k);
    store(load(&b.exponent[k]) - halvings, &b.exponent[k]);
    for (std::size_t at = k; at < end; at += pitch) {
      store(load(&b.crowding[at]) - common, &b.crowding[at]);
    }
    absorbed = true;
  }
  return absorbed;
}

// The seeds that a seed sets: g·λ / F.
template <bool reciprocal>
[[gnu::always_inline]] inline Reals offspring(Reals yield, Reals crowding) {
  if constexpr (reciprocal) return yield / denominator(crowding);
  return yield * power_of_two(held(crowding * -kLog2e));
}

// Each of these two says whether a mantissa has left its range.
template <bool reciprocal>
[[gnu::always_inline]] inline bool grow_in_one_plot(Batch& b) {
  const std::size_t cells = b.cells();
  double *const mantissa = b.mantissa.data(), *const seeds = b.seeds.data();
  double* const peak = b.peak.data();
  const double *const bank = b.bank.data(), *const yield = b.yield.data();
  const double *const crowding = b.crowding.data(), *const scale = b.scale.data();
  const double* const ceiling = b.ceiling.data();
  Reals least = all(1);
  Flags under = every_lane();
  for (std::size_t k = 0; k < cells; k += kLanes) {
    const Reals factor =
        load(bank + k) + offspring<reciprocal>(load(yield + k), load(crowding + k));
    const Reals next = load(mantissa + k) * factor;
    store(next, mantissa + k);
    store(next * load(scale + k), seeds + k);
    store(max(next, load(peak + k)), peak + k);
    least = min(least, next);
    under = not_above(under, next, load(ceiling + k));
  }
  return lane_bits(above(under, least, all(1 / kMantissaRange))) != lane_bits(every_lane());
}

template <bool reciprocal>
inline bool grow_and_disperse(Batch& b) {
  const std::size_t cells = b.cells(), end = b.mantissa.size(), pitch = b.pitch;
  const double staying = 1 - b.plan.model.dispersal;
  const double arriving = b.plan.model.dispersal / double(b.plan.plots);
  double *const mantissa = b.mantissa.data(), *const seeds = b.seeds.data();
  double* const pool = b.pool.data();
  const double *const bank = b.bank.data(), *const yield = b.yield.data();
  const double* const crowding = b.crowding.data();
  for (std::size_t row = 0; row < end; row += pitch) {
    for (std::size_t k = 0, at = row; k < cells; k += kLanes, at += kLanes) {
      const Reals before = load(mantissa + at);
      const Reals set = before * offspring<reciprocal>(load(yield + at), load(crowding + at));
      store(before * load(bank + at) + staying * set, mantissa + at);
      store(load(pool + k) + set, pool + k);
    }
  }
  Reals least = all(1);
  Flags under = every_lane();
  for (std::size_t k = 0; k < cells; k += kLanes) {
    const Reals arrivals = arriving * load(pool + k), scale = load(&b.scale[k]);
    store(Reals{}, pool + k);
    Reals total{};
    for (std::size_t at = k; at < end; at += pitch) {
      const Reals next = load(mantissa + at) + arrivals;
      store(next, mantissa + at);
      store(next * scale, seeds + at);
      total += next;
    }
    store(max(total, load(&b.peak[k])), &b.peak[k]);
    least = min(least, total);
    under = not_above(under, total, load(&b.ceiling[k]));
  }
  return lane_bits(above(under, least, all(1 / kMantissaRange))) != lane_bits(every_lane());
}

template <std::size_t vectors, bool reciprocal>
std::size_t advance_as(Batch& b, std::size_t years, bool watching) {
  const Plan& plan = b.plan;
  const std::size_t cells = b.cells(), plots = plan.plots;
  const double shape = plan.model.shape;
  for (std::size_t year = 1; year <= years; ++year) {
    if (watching) watch(b);
    for (std::size_t plot = 0; plot < plots; ++plot) crowd<vectors>(b, plot);
    // A power's logarithm must not depend on when the mantissas were last rescaled.
    bool stale = vectors == 0 && plan.model.power;
    if constexpr (!reciprocal) {
      for (std::size_t plot = 0; shape != kInfinity && plot < plots; ++plot) {
        double* const row = &b.crowding[plot * b.pitch];
        for (std::size_t k = 0; k < cells; k += kLanes) {
          store(log_reduction(load(row + k), shape), row + k);
        }
      }
      if (plan.bankless) stale |= absorb_crashes(b);
    }
    stale |= plots == 1 ? grow_in_one_plot<reciprocal>(b) : grow_and_disperse<reciprocal>(b);
    const bool varies = plan.environments > 1;
    for (Run& run : b.runs) {
      ++run.year;
      if (varies) run.choose_environment(plan);
    }
    if (stale) {
      rescale(b);
      if (b.escaped) return year;
    }
  }
  return years;
}

template <std::size_t vectors = kMostVectors>
std::size_t advance_within(Batch& b, std::size_t years, bool watching) {
  if constexpr (vectors > 0) {
    if (b.plan.model.power || vectors_for(b.n) != vectors) {
      return advance_within<vectors - 1>(b, years, watching);
    }
  }
  return b.plan.model.shape == 1 ? advance_as<vectors, true>(b, years, watching)
                                 : advance_as<vectors, false>(b, years, watching);
}

std::size_t advance(Batch& b, std::size_t years, bool watching) {
  return advance_within(b, years, watching);
}
