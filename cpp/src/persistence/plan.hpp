// The parameters of some groups, cut down to the species that take part and laid out for vectors.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "sympatry/aligned.hpp"
#include "sympatry/persistence.hpp"

namespace sympatry::persistence {

// Systems of up to so many species can share a plan.
inline constexpr std::size_t kMostMixedSpecies = 24;

// Rates this small count as none, so that no product of a year underflows.
inline double floored(double rate) { return rate < 1 / kLargestParameter ? 0 : rate; }

// A group, and those of its species that take part, in order.
struct System {
  const Group* group;
  std::vector<std::size_t> species;
};

// Systems with fewer species than the first are filled up with ones that do nothing. Only single
// plots share a plan. A patch is a plot of one system in one environment.
struct Plan {
  Plan(const Model&, const Landscape&, const Climate&, std::span<const System>);

  std::size_t patch(std::size_t system, std::size_t environment, std::size_t plot) const {
    return (system * environments + environment) * plots + plot;
  }

  const Model& model;
  const Climate& climate;
  std::span<const System> systems;
  std::size_t environments;
  std::size_t plots;
  std::size_t n;          // species
  std::size_t pitch;      // the same, padded to whole vectors
  bool bankless = false;  // whether some species has no seed bank in some patch

  // [patch][neighbour][pitch]. Linear pressure has the neighbour's g / area folded in.
  Doubles alpha;
  // [patch][pitch]
  Doubles germination;
  Doubles bank;   // (1 − g)·s, and 1 in the padding
  Doubles yield;  // g·λ, and 0 in the padding

  Doubles kernel;  // K, as [plot to][plot from]; empty if seeds spread evenly

 private:
  void lay_out(const Landscape&, std::size_t system, std::size_t environment, std::size_t plot);
};

}  // namespace sympatry::persistence
