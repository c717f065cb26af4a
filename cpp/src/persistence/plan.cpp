#include "plan.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "sympatry/elementary.hpp"

namespace sympatry::persistence {
namespace {

// Rates this small count as none, so that no product of a year underflows.
double floored(double rate) { return rate < 1 / kLargestParameter ? 0 : rate; }

void lay_out(Plan& plan, const Landscape& land, const Group& group) {
  const std::size_t n = plan.species.size(), patches = plan.environments * plan.plots;
  const std::size_t pitch = plan.pitch = padded(n);
  const double no_effect = plan.model.power ? std::numeric_limits<double>::quiet_NaN() : 0;
  plan.alpha.assign(patches * n * pitch, no_effect);
  plan.bank.assign(patches * pitch, 1);
  plan.yield.assign(patches * pitch, 0);
  for (std::size_t patch = 0; patch < patches; ++patch) {
    const std::size_t row =
        (patch / plan.plots * land.plots + group.plots[patch % plan.plots]) * land.species;
    for (std::size_t i = 0; i < n; ++i) {
      const std::size_t cell = row + plan.species[i];
      const double g = land.germination[cell];
      plan.bank[patch * pitch + i] = floored((1 - g) * land.survival[cell]);
      plan.yield[patch * pitch + i] = floored(g * land.fecundity[cell]);
      plan.bankless |= plan.bank[patch * pitch + i] == 0;
      for (std::size_t j = 0; j < n; ++j) {
        const double alpha = land.alpha[cell * land.species + plan.species[j]];
        if (std::isnan(alpha)) continue;
        const double share = plan.germination[patch * n + j] / plan.model.area;
        plan.alpha[(patch * n + j) * pitch + i] = plan.model.power ? alpha : alpha * share;
      }
    }
  }
}

double distance_between(const Landscape& land, std::size_t p, std::size_t q) {
  const std::size_t axes = land.positions.size() / land.plots;
  double squares = 0;
  for (std::size_t axis = 0; axis < axes; ++axis) {
    const double gap = land.positions[p * axes + axis] - land.positions[q * axes + axis];
    squares += gap * gap;
  }
  return std::sqrt(squares);
}

// K[p, q] = exp(−distance / ℓ), over the sum of its column. That sum is at least the plot's own 1.
Doubles dispersal_kernel(const Landscape& land, const Group& group, double length) {
  using vectors::plain::all, vectors::plain::exponential;
  const std::size_t plots = group.plots.size();
  Doubles kernel(plots * plots);
  for (std::size_t from = 0; from < plots; ++from) {
    double total = 0;
    for (std::size_t to = 0; to < plots; ++to) {
      const double distance = distance_between(land, group.plots[to], group.plots[from]);
      kernel[to * plots + from] = exponential(all(-distance / length))[0];
      total += kernel[to * plots + from];
    }
    for (std::size_t to = 0; to < plots; ++to) kernel[to * plots + from] /= total;
  }
  return kernel;
}

}  // namespace

Plan::Plan(const Model& given_model, const Landscape& land, const Climate& given_climate,
           const Group& group)
    : model(given_model),
      climate(given_climate),
      environments(land.environments),
      plots(group.plots.size()) {
  for (std::size_t i = 0; i < land.species; ++i) {
    const auto starts = [&](std::size_t plot) { return land.start[plot * land.species + i] > 0; };
    if ((group.sown.empty() || group.sown[i]) && std::ranges::any_of(group.plots, starts)) {
      species.push_back(i);
    }
  }
  for (const std::size_t plot : group.plots) {
    for (const std::size_t i : species) start.push_back(land.start[plot * land.species + i]);
  }
  for (std::size_t e = 0; e < environments; ++e) {
    for (const std::size_t plot : group.plots) {
      for (const std::size_t i : species) {
        germination.push_back(land.germination[(e * land.plots + plot) * land.species + i]);
      }
    }
  }
  std::partial_sum(climate.weights.begin(), climate.weights.end() - 1,
                   std::back_inserter(cumulative));

  if (plots > 1 && std::isfinite(model.distance)) {
    kernel = dispersal_kernel(land, group, model.distance);
  }
  lay_out(*this, land, group);
}

}  // namespace sympatry::persistence
