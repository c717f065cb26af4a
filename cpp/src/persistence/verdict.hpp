// The persistence test.
//
// A species persists if it keeps coming back, so the test ignores its troughs and looks at its
// peaks: the most seeds it had in each of the blocks of the second half of the run. Those of an
// equilibrium or a cycle are level to rounding, and those of chaos or of a fluctuating environment
// scatter far less than the abundance does. Persistence and loss must each be shown; what shows
// neither is undecided, and is run for longer.
#pragma once

#include <array>
#include <span>

#include "sympatry/persistence.hpp"

namespace sympatry::persistence {

// In natural logarithms; −∞ where there were no seeds.
struct Peaks {
  std::array<double, kBlocks> blocks;
  double highest;  // since the run began
};

// Gives the fates of one run's species, and says whether all are decided.
bool judge(std::span<const Peaks> peaks, double block_years, bool last_chance,
           std::span<Fate> fates);

}  // namespace sympatry::persistence
