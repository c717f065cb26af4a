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
    const Reals before = load(&b.exponent[k]);
    if (any(total * whole_power_of_two(max(before, all(-1000))) > kUnbounded) ||
        any(total > kMantissaRange)) {
      for (int lane = 0; lane < kLanes; ++lane) b.inspect(k + lane, total[lane]);
    }
    fold_peak(b, k);
    const Reals shift = exponent_of(total), down = whole_power_of_two(-shift);
    const Reals exponent = total > 0 ? before + shift : all(-kInfinity);
    const Reals scale = exponent > kLeastCrowdingExponent ? whole_power_of_two(exponent) : Reals{};
    store(exponent, &b.exponent[k]);
    store(scale, &b.scale[k]);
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

// The seeds that a seed sets, g·λ / F, for `count` vectors of cells.
template <bool reciprocal, std::size_t count>
[[gnu::always_inline]] inline void offspring(const double* yield, const double* crowding,
                                             Reals (&out)[count]) {
  for (std::size_t v = 0; v < count; ++v) out[v] = load(yield + v * kLanes);
  if constexpr (reciprocal) {
    for (std::size_t v = 0; v < count; ++v) out[v] /= denominator(load(crowding + v * kLanes));
  } else {
    Reals powers[count];
    for (std::size_t v = 0; v < count; ++v) powers[v] = held(load(crowding + v * kLanes) * -kLog2e);
    times_power_of_two(out, powers);
  }
}

// Multiplies the mantissas of a batch by a year's growth, and keeps their extremes.
template <bool reciprocal>
class Growth {
 public:
  explicit Growth(Batch& b)
      : mantissa_(b.mantissa.data()),
        seeds_(b.seeds.data()),
        peak_(b.peak.data()),
        made_(b.made.data()),
        bank_(b.bank.data()),
        yield_(b.yield.data()),
        crowding_(b.crowding.data()),
        scale_(b.scale.data()) {}

  template <std::size_t count>
  [[gnu::always_inline]] void in_one_plot(std::size_t k) {
    Reals set[count];
    offspring<reciprocal>(yield_ + k, crowding_ + k, set);
    for (std::size_t v = 0; v < count; ++v, k += kLanes) {
      const Reals next = load(mantissa_ + k) * (load(bank_ + k) + set[v]);
      const Reals seeds = next * load(scale_ + k);
      store(next, mantissa_ + k);
      store(seeds, seeds_ + k);
      note(k, next, seeds);
    }
  }

  [[gnu::always_inline]] void everywhere(Batch& b) {
    if (b.plan.plots > 1) return with_dispersal(b);
    const std::size_t cells = b.cells();
    std::size_t k = 0;
    for (; k + (kAbreast - 1) * kLanes < cells; k += kAbreast * kLanes) in_one_plot<kAbreast>(k);
    for (; k < cells; k += kLanes) in_one_plot<1>(k);
  }

  // N′ = bank·N + (1 − d)·made + d·K·made
  [[gnu::always_inline]] void with_dispersal(Batch& b) {
    const Plan& plan = b.plan;
    const std::size_t cells = b.cells(), end = b.mantissa.size(), pitch = b.pitch;
    const double staying = 1 - plan.model.dispersal;
    for (std::size_t row = 0; row < end; row += pitch) {
      std::size_t k = 0;
      for (; k + (kAbreast - 1) * kLanes < cells; k += kAbreast * kLanes) {
        set_seeds<kAbreast>(row + k, staying);
      }
      for (; k < cells; k += kLanes) set_seeds<1>(row + k, staying);
    }
    if (plan.kernel.empty()) {
      const double share = plan.model.dispersal / double(plan.plots);
      for (std::size_t k = 0; k < cells; k += kLanes) {
        Reals pool{};
        for (std::size_t at = k; at < end; at += pitch) pool += load(made_ + at);
        receive<true>(b, k, share, pool);
      }
      return;
    }
    // K·made waits in `seeds_`, which is about to be renewed.
    for (std::size_t plot = 0; plot < plan.plots; ++plot) {
      b.rows[plot] = {&plan.kernel[plot * plan.plots], seeds_ + plot * pitch};
    }
    multiply({made_, pitch, plan.plots, vectors_for(cells) * kLanes}, {b.rows.data(), plan.plots});
    for (std::size_t k = 0; k < cells; k += kLanes)
      receive<false>(b, k, plan.model.dispersal, Reals{});
  }

  [[gnu::always_inline]] bool out_of_range() const {
    return any((least_ < 1 / kMantissaRange) | (most_ > kMantissaRange) |
               (most_seeds_ > kUnbounded));
  }

 private:
  static constexpr std::size_t kAbreast = 4;

  template <std::size_t count>
  [[gnu::always_inline]] void set_seeds(std::size_t at, double staying) {
    Reals set[count];
    offspring<reciprocal>(yield_ + at, crowding_ + at, set);
    for (std::size_t v = 0; v < count; ++v, at += kLanes) {
      const Reals before = load(mantissa_ + at), made = before * set[v];
      store(before * load(bank_ + at) + staying * made, mantissa_ + at);
      store(made, made_ + at);
    }
  }

  // Adds the seeds that arrive to a vector of cells in every plot: `share` of `pool` in each, or if
  // they do not spread evenly, of what `seeds_` holds there.
  template <bool evenly>
  [[gnu::always_inline]] void receive(const Batch& b, std::size_t k, double share, Reals pool) {
    const std::size_t end = b.mantissa.size(), pitch = b.pitch;
    const Reals scale = load(scale_ + k);
    Reals total{};
    for (std::size_t at = k; at < end; at += pitch) {
      const Reals next = load(mantissa_ + at) + share * (evenly ? pool : load(seeds_ + at));
      store(next, mantissa_ + at);
      store(next * scale, seeds_ + at);
      total += next;
    }
    note(k, total, total * scale);
  }

  [[gnu::always_inline]] void note(std::size_t k, Reals total, Reals seeds) {
    store(max(total, load(peak_ + k)), peak_ + k);
    least_ = min(least_, total);
    most_ = max(most_, total);
    most_seeds_ = max(most_seeds_, seeds);
  }

  double *mantissa_, *seeds_, *peak_, *made_;
  const double *bank_, *yield_, *crowding_, *scale_;
  Reals least_ = all(1), most_{}, most_seeds_{};
};

template <std::size_t vectors, bool reciprocal>
std::size_t advance_as(Batch& b, std::size_t years) {
  const Plan& plan = b.plan;
  const std::size_t cells = b.cells(), plots = plan.plots;
  for (std::size_t year = 1; year <= years; ++year) {
    for (std::size_t plot = 0; plot < plots; ++plot) crowd<vectors>(b, plot);
    // A power's logarithm must not depend on when the mantissas were last rescaled.
    bool stale = vectors == 0 && plan.model.power;
    if constexpr (!reciprocal) {
      take_log_reduction(b);
      if (plan.bankless) stale |= absorb_crashes(b);
    }
    Growth<reciprocal> growth(b);
    if (vectors > 0 && plots == 1 && cells == b.n) {
      growth.template in_one_plot<std::max<std::size_t>(vectors, 1)>(0);
    } else {
      growth.everywhere(b);
    }
    stale |= growth.out_of_range();
    b.begin_next_year();
    if (stale) {
      rescale(b);
      if (b.escaped) return year;
    }
  }
  return years;
}

template <std::size_t vectors = kMostVectors>
std::size_t advance_within(Batch& b, std::size_t years) {
  if constexpr (vectors > 0) {
    if (b.plan.model.power || vectors_for(b.n) != vectors) {
      return advance_within<vectors - 1>(b, years);
    }
  }
  return b.plan.model.shape == 1 ? advance_as<vectors, true>(b, years)
                                 : advance_as<vectors, false>(b, years);
}

std::size_t advance(Batch& b, std::size_t years) { return advance_within(b, years); }
