#include "plan.hpp"

#include <algorithm>
#include <cmath>

#include "sympatry/elementary.hpp"

namespace sympatry::persistence {
namespace {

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
           std::span<const System> given_systems)
    : model(given_model),
      climate(given_climate),
      systems(given_systems),
      environments(land.environments),
      plots(systems.front().group->plots.size()),
      n(std::max<std::size_t>(systems.front().species.size(), 1)),
      pitch(padded(n)) {
  // Lines that lie a large power of two apart would fight for the same places in the cache.
  if (pitch % 32 == 0) pitch += kWidest;
  const std::size_t patches = systems.size() * environments * plots;
  alpha.assign(patches * n * pitch, model.power ? kNan : 0);
  germination.assign(patches * pitch, 1);
  bank.assign(patches * pitch, 1);
  yield.assign(patches * pitch, 0);
  for (std::size_t system = 0; system < systems.size(); ++system) {
    for (std::size_t environment = 0; environment < environments; ++environment) {
      for (std::size_t plot = 0; plot < plots; ++plot) lay_out(land, system, environment, plot);
    }
  }
  if (plots > 1 && std::isfinite(model.distance)) {
    kernel = dispersal_kernel(land, *systems.front().group, model.distance);
  }
}

void Plan::lay_out(const Landscape& land, std::size_t system, std::size_t environment,
                   std::size_t plot) {
  const auto& [group, species] = systems[system];
  const std::size_t from = (environment * land.plots + group->plots[plot]) * land.species;
  const std::size_t to = patch(system, environment, plot);
  for (std::size_t j = 0; j < species.size(); ++j) {
    const double g = land.germination[from + species[j]];
    germination[to * pitch + j] = g;
    bank[to * pitch + j] = floored((1 - g) * land.survival[from + species[j]]);
    yield[to * pitch + j] = floored(g * land.fecundity[from + species[j]]);
    bankless |= bank[to * pitch + j] == 0;

    const double share = model.power ? 1 : g / model.area;
    const double* const effects = &land.alpha[from * land.species + species[j]];
    double* const line = &alpha[(to * n + j) * pitch];
    for (std::size_t i = 0; i < species.size(); ++i) {
      const double effect = effects[species[i] * land.species];
      if (!std::isnan(effect)) line[i] = effect * share;
    }
  }
}

}  // namespace sympatry::persistence
