// One group's parameters, cut down to its species and laid out for vectors.
#pragma once

#include <cstddef>
#include <cstdint>
#include <new>
#include <vector>

#include "sympatry/persistence.hpp"

namespace sympatry::persistence {

inline constexpr std::size_t kWidest = 8;  // lanes

constexpr std::size_t padded(std::size_t count) {
  return (count + kWidest - 1) / kWidest * kWidest;
}

template <class T>
struct Aligned {
  using value_type = T;
  static constexpr std::align_val_t kAlignment{kWidest * sizeof(double)};

  Aligned() = default;
  template <class U>
  Aligned(const Aligned<U>&) {}
  T* allocate(std::size_t n) { return static_cast<T*>(::operator new(n * sizeof(T), kAlignment)); }
  void deallocate(T* memory, std::size_t) { ::operator delete(memory, kAlignment); }
  bool operator==(const Aligned&) const = default;
};
using Doubles = std::vector<double, Aligned<double>>;

// A patch is a plot in one environment.
struct Plan {
  Plan(const Model&, const Landscape&, const Climate&, const Group&);

  std::size_t patch(std::size_t environment, std::size_t plot) const {
    return environment * plots + plot;
  }

  const Model& model;
  const Climate& climate;
  std::size_t environments;
  std::size_t plots;
  std::vector<std::size_t> species;  // those sown, as positions in the landscape
  std::vector<double> germination;   // [patch][species]
  std::vector<double> start;         // [plot][species]
  std::vector<double> cumulative;    // of the weights, without the last
  bool bankless = false;             // whether some species has no seed bank in some patch
  Doubles kernel;                    // K, as [plot to][plot from]; empty if seeds spread evenly

  std::size_t pitch;  // the species, padded to whole vectors
  // [patch][neighbour][pitch]. Linear pressure has the neighbour's g / area folded in.
  Doubles alpha;
  Doubles bank;   // [patch][pitch]: (1 − g)·s, and 1 in the padding
  Doubles yield;  // [patch][pitch]: g·λ, and 0 in the padding
};

}  // namespace sympatry::persistence
