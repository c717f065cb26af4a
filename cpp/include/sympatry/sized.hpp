// The census of the subsets of one size, in a pool with any number of species.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "sympatry/census.hpp"

namespace sympatry::census {

// Consecutive subsets of `size` species, in the order that their masks would have.
struct Stretch {
  int size;
  std::uint64_t start, count;
};

// What a subset can be: each Kind in its order, and then these.
enum Trait : int {
  kFragileSaturated = static_cast<int>(Kind::fragile) + 1,
  kCommunity,
  kFirmCommunity,
  kTraits
};

// For each trait but `solvable`, how many subsets with it hold each species; then how many have it.
using Counts = std::array<std::vector<std::uint64_t>, kTraits>;

// The monitor advances by one for each subset. `options.counts` has no effect.
Counts tally(const System& system, Stretch stretch, const Options& options, Monitor& monitor);

// The members of each subset of one kind in turn, in the stretch's order.
std::vector<int> list(const System& system, Stretch stretch, Kind kind, unsigned threads,
                      Monitor& monitor, double tolerance = 0);

}  // namespace sympatry::census
