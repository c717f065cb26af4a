#include "chance.hpp"

#include <algorithm>
#include <cmath>

namespace sympatry::persistence {

Chance::Chance(Batch& b, const Landscape& land, const Schedule& schedule)
    // No run has this number.
    : seed(child_seed(seed_of(*b.tracks.front()->group, schedule), ~std::uint64_t{0})),
      dispersion(b.pitch, kInfinity),
      germination(b.mantissa.size(), 1),
      survival(b.mantissa.size()),
      plants(b.mantissa.size()),
      dormant(b.mantissa.size()) {
  look_up_rates(b);
  for (std::size_t cell = 0; cell < b.cells(); ++cell) {
    if (b.populations[cell] == nullptr) continue;
    if (!land.dispersion.empty()) dispersion[cell] = land.dispersion[b.populations[cell]->species];
    for (std::size_t plot = 0; plot < b.plan.plots; ++plot) {
      const std::size_t at = plot * b.pitch + cell;
      const double seeds = b.seeds_in(plot, cell);
      plants[at] = seeds > 0 ? std::max(1.0, std::round(seeds * germination[at])) : 0;
      b.mantissa[at] = std::max(plants[at], std::round(seeds));
    }
    b.exponent[cell] = 0;
  }
}

void Chance::look_up_rates(const Batch& b) {
  for (std::size_t plot = 0; plot < b.plan.plots; ++plot) {
    for (std::size_t slot = 0; slot < b.slots.size(); ++slot) {
      const std::size_t from = b.patch(slot, plot) * b.plan.pitch, to = plot * b.pitch + slot * b.n;
      for (std::size_t i = 0; i < b.n; ++i) {
        const double g = b.plan.germination[from + i];
        germination[to + i] = g;
        survival[to + i] = g < 1 ? std::min(1.0, b.plan.bank[from + i] / (1 - g)) : 0;
      }
    }
  }
}

Seeds Chance::seeds_for(const Batch& b, std::size_t plot, std::size_t round) const {
  const Track& first = *b.tracks.front();
  const std::uint64_t here = child_seed(seed, first.group->plots[plot] - first.group->first_plot);
  return {child_seed(here, 2 * b.year + round), (first.group->first_run + first.number) * b.n};
}

}  // namespace sympatry::persistence
