// The map with whole seeds, each of which meets its own luck. In a year, of N seeds:
//
//   plants   x ~ binomial(N, g)
//   dormant    ~ binomial(N − x, s)
//   made       ~ Poisson(x·λ/F(C)·γ),  γ ~ gamma(shape φ·x, mean 1),  with C among the x plants
//
// which is the sum of x negative binomial plants of size φ. A Poisson count that is shared out by
// chance gives independent Poisson counts, so it is the means that disperse.
#pragma once

#include <cstdint>

#include "batch.hpp"

namespace sympatry::persistence {

// Goes with a batch of consecutive runs of one group, with all its species.
struct Chance {
  // Rounds the start to whole plants and seeds, at least one. The batch must then be rescaled.
  Chance(Batch&, const Landscape&, const Schedule&);

  // Notes each cell's g and s in the batch's year.
  void look_up_rates(const Batch&);

  // Of one of the year's two rounds of draws, in one plot. Each cell is an item.
  Seeds seeds_for(const Batch&, std::size_t plot, std::size_t round) const;

  std::uint64_t seed;
  Doubles dispersion;  // [pitch]: φ, infinite for Poisson seeds

  // [plot][pitch]
  Doubles germination;
  Doubles survival;
  Doubles plants;
  Doubles dormant;
};

}  // namespace sympatry::persistence
