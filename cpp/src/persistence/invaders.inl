// One year of every species on a `Ground`, for one width of vector.

#include "binary.inl"

inline void add_to(double* sum, Reals value) { store(load(sum) + value, sum); }

// C in one plot, for the species from `i` on: Σⱼ αᵢⱼ·xⱼ, or Σⱼ xⱼ^αᵢⱼ.
inline Reals crowding_in(const Ground& g, std::size_t environment, std::size_t plot,
                         const double* seeds, std::size_t i) {
  const std::size_t n = g.residents;
  const double* const alpha = g.alpha.data() + (environment * g.plots + plot) * n * g.pitch + i;
  seeds += plot * n;
  if (g.model.power) {
    Reals sum{};
    for (std::size_t j = 0; j < n; ++j) {
      if (seeds[j] == 0) continue;
      const Reals power = load(alpha + j * g.pitch);
      sum += power == power ? power_of_two(held(power * g.sizes[plot * n + j])) : Reals{};
    }
    return sum;
  }
  // Four sums side by side hide the latency of an addition.
  Reals sums[4]{};
  std::size_t j = 0;
  for (; j + 4 <= n; j += 4) {
    for (std::size_t k = 0; k < 4; ++k) sums[k] += load(alpha + (j + k) * g.pitch) * seeds[j + k];
  }
  for (; j < n; ++j) sums[0] += load(alpha + j * g.pitch) * seeds[j];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

// Fills `crowding`, `relief` and `beyond`.
void relieve(Ground& g, std::size_t environment, const double* seeds) {
  const double shape = g.model.shape;
  const std::size_t cells = g.plots * g.residents;
  for (std::size_t cell = 0; g.model.power && cell < cells; ++cell) {
    const double plants = seeds[cell] * g.plants[environment * cells + cell];
    g.sizes[cell] = log_two(all(std::max(plants, 1e-300)))[0];
  }
  for (std::size_t i = 0; i < g.species; i += kLanes) {
    Reals total{}, least = all(kInfinity), top = all(-kInfinity);
    for (std::size_t plot = 0; plot < g.plots; ++plot) {
      const Reals crowding = crowding_in(g, environment, plot, seeds, i);
      total += crowding;
      least = min(least, crowding);
      double* const relief = &g.relief[plot * g.pitch + i];
      if (shape == 1) {
        store(1 / max(1 + crowding, all(0x1p-700)), relief);
        continue;
      }
      const Reals power = shape == kInfinity
                              ? crowding * -kLog2e
                              : log_two(max(1 + crowding / shape, all(0x1p-700))) * -shape;
      top = max(top, power);
      store(power, relief);
    }
    Reals beyond{};
    if (shape != 1) {
      beyond = top - held(top);
      for (std::size_t at = i; at < g.relief.size(); at += g.pitch) {
        store(power_of_two(held(load(&g.relief[at]) - beyond)), &g.relief[at]);
      }
    }
    store(least > -shape ? beyond : all(kNan), &g.beyond[i]);
    store(total / double(g.plots), &g.crowding[i]);
  }
}

// Adds `weight` times each average's value in the year that `relieve` has just seen. One plot has
// no `shares`, and needs only the averages up to kSameYear.
void add_year(const Ground& g, std::size_t environment, double weight, const double* shares,
              double* sums) {
  const std::size_t pitch = g.pitch, plots = g.plots;
  for (std::size_t i = 0; i < g.species; i += kLanes) {
    const Reals beyond = load(&g.beyond[i]), beyond_with_bank = max(Reals{}, beyond);
    const auto growth = [&](Reals bank, Reals made) {
      return log_two(bank + made) + (bank > 0 ? beyond_with_bank : beyond);
    };
    const auto add = [&](Average average, Reals value) {
      add_to(sums + average * pitch + i, weight * value);
    };
    Reals relief{};
    for (std::size_t plot = 0; plot < plots; ++plot) relief += load(&g.relief[plot * pitch + i]);
    relief /= double(plots);
    const auto in_mean_plot = [&](std::size_t e) {
      const std::size_t at = e * pitch + i;
      return growth(load(&g.mean_bank[at]), load(&g.mean_yield[at]) * relief);
    };

    Reals apart{};
    for (std::size_t e = 0; e < g.environments; ++e) {
      const Reals value = in_mean_plot(e);
      apart += g.weights[e] * value;
      if (e == environment) add(kSameYear, value);
    }
    add(kApart, apart);
    add(kAtMean, in_mean_plot(g.environments));
    add(kCrowding, load(&g.crowding[i]));
    if (plots == 1) continue;

    Reals same_plot{};
    for (std::size_t e = 0; e < g.environments; ++e) {
      Reals made{};
      for (std::size_t at = i; at < plots * pitch; at += pitch) {
        made += load(&g.yield[e * plots * pitch + at]) * load(&g.relief[at]);
      }
      const Reals value = growth(load(&g.mean_bank[e * pitch + i]), made / double(plots));
      same_plot += g.weights[e] * value;
      if (e == environment) add(kEven, value);
    }
    add(kSamePlot, same_plot);

    Reals bank{}, made{};
    for (std::size_t at = i; at < plots * pitch; at += pitch) {
      const std::size_t cell = environment * plots * pitch + at;
      bank += load(shares + at) * load(&g.bank[cell]);
      made += load(shares + at) * load(&g.yield[cell]) * load(&g.relief[at]);
    }
    add(kFull, growth(bank, made));
  }
}

// Adds to `count` plots from `to` on the seeds that reach them: d·Σ K[to][from]·made[from].
template <std::size_t count>
[[gnu::always_inline]] inline void arrive(const Ground& g, std::size_t to, std::size_t i,
                                          double* next) {
  Reals sums[count]{};
  for (std::size_t from = 0; from < g.plots; ++from) {
    const Reals made = load(&g.made[from * g.pitch + i]);
    for (std::size_t k = 0; k < count; ++k) sums[k] += made * g.arrivals[(to + k) * g.plots + from];
  }
  for (std::size_t k = 0; k < count; ++k) {
    add_to(next + (to + k) * g.pitch + i, g.model.dispersal * sums[k]);
  }
}

// Moves ν on by that year: ν' ∝ (1 − g)·s·ν + D·(g·λ·ν / F), where D = (1 − d)·I + d·K. Says
// whether no share rose, in which case ν is the year's leading eigenvector. Spends `relief`.
bool move_shares(Ground& g, std::size_t environment, double* shares) {
  // A share is held above this, so that no product underflows.
  constexpr double kLeastShare = 0x1p-200, kUnchanged = 1 + 1e-13;
  const std::size_t pitch = g.pitch, end = g.plots * pitch;
  const double* const bank = &g.bank[environment * end];
  const double* const yield = &g.yield[environment * end];
  const double dispersal = g.model.dispersal;
  double* const next = g.relief.data();
  bool rose = false;
  for (std::size_t i = 0; i < g.species; i += kLanes) {
    Reals all_made{}, total{};
    for (std::size_t at = i; at < end; at += pitch) {
      const Reals kept = load(shares + at) * load(bank + at);
      const Reals made = load(shares + at) * load(yield + at) * load(&g.relief[at]);
      store(made, &g.made[at]);
      store(kept + (1 - dispersal) * made, next + at);
      all_made += made;
      total += kept + made;
    }
    if (g.arrivals.empty()) {
      const Reals each = all_made * (dispersal / double(g.plots));
      for (std::size_t at = i; at < end; at += pitch) add_to(next + at, each);
    } else {
      std::size_t to = 0;
      for (; to + 8 <= g.plots; to += 8) arrive<8>(g, to, i, next);
      for (; to < g.plots; ++to) arrive<1>(g, to, i, next);
    }
    for (std::size_t at = i; at < end; at += pitch) {
      const Reals before = load(shares + at);
      const Reals after = total > 0 ? max(load(next + at) / total, all(kLeastShare)) : before;
      rose |= any(after > before * kUnchanged);
      store(after, shares + at);
    }
  }
  return !rose;
}

constexpr Loops kLoops{relieve, add_year, move_shares};
