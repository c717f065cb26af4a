// One year of a rescaled batch by the draws of chance.hpp. Lanes are cells.

// The seeds that stay dormant and survive, and in `mantissa` those that germinated, as x/g. The
// map then gives the mean of the new seeds, once it has no bank and its yield is scaled by γ.
inline void draw_fates_of_seeds(Batch& b, Chance& chance, std::size_t plot) {
  const Seeds seeds = chance.seeds_for(b, plot, 0);
  for (std::size_t slot = 0; slot < b.slots.size(); ++slot) {
    copy_rates(b, plot, slot, b.patch(slot, plot), vectors_for(b.n));
  }
  for (std::size_t k = 0, at = plot * b.pitch; k < b.cells(); k += kLanes, at += kLanes) {
    Streams streams(seeds, k);
    // A run that has escaped has no seeds left.
    const Reals before = load(&b.seeds[at]), plants = min(load(&chance.plants[at]), before);
    store(binomial(streams, before - plants, load(&chance.survival[at])), &chance.dormant[at]);

    const Reals shape = load(&chance.dispersion[k]) * plants;
    const Truths varies = (plants > 0) & (shape < kInfinity);
    const Reals luck = unit_gamma(streams, varies ? shape : all(1), varies);
    store(load(&b.yield[at]) * (varies ? luck : all(1)), &b.yield[at]);
    store(Reals{}, &b.bank[at]);

    const Reals germinated = plants / load(&chance.germination[at]);
    store(germinated, &b.mantissa[at]);
    store(germinated, &b.seeds[at]);
  }
}

// The new seeds around their means in `mantissa`, and the next year's plants.
inline void draw_seeds_and_plants(Batch& b, Chance& chance, std::size_t plot) {
  const Seeds seeds = chance.seeds_for(b, plot, 1);
  for (std::size_t k = 0, at = plot * b.pitch; k < b.cells(); k += kLanes, at += kLanes) {
    Streams streams(seeds, k);
    // A mean that is sure to be unbounded is left as it is.
    const Reals mean = load(&b.mantissa[at]);
    const Truths bounded = mean < 2 * kUnbounded;
    const Reals made = poisson(streams, bounded ? mean : Reals{});
    const Reals next = made + load(&chance.dormant[at]);
    store(bounded ? next : mean, &b.mantissa[at]);
    store(binomial(streams, next, load(&chance.germination[at])), &chance.plants[at]);
  }
}

// Leaves the batch to be rescaled.
void advance_by_chance(Batch& b, Chance& chance) {
  std::ranges::fill(b.exponent, 0);
  std::ranges::fill(b.scale, 1);
  for (std::size_t plot = 0; plot < b.plan.plots; ++plot) {
    draw_fates_of_seeds(b, chance, plot);
    crowd_generally(b, plot);
  }
  if (b.plan.model.shape == 1) {
    Growth<true>(b).everywhere(b);
  } else {
    take_log_reduction(b);
    Growth<false>(b).everywhere(b);
  }
  b.begin_next_year();
  if (b.plan.environments > 1) chance.look_up_rates(b);
  for (std::size_t plot = 0; plot < b.plan.plots; ++plot) draw_seeds_and_plants(b, chance, plot);
}
