// The vectorised loops, as compiled for one instruction set.
#pragma once

#include <cstddef>

#include "batch.hpp"
#include "chance.hpp"

namespace sympatry::persistence {

struct Kernels {
  // Runs up to `years` years and says how many: it stops after one in which a run escaped.
  std::size_t (*advance)(Batch&, std::size_t years);
  // Runs one year by the draws of chance.hpp.
  void (*advance_by_chance)(Batch&, Chance&);
  // Brings the mantissas to about 1 and the heights up to date, and looks for escapes.
  void (*rescale)(Batch&);
};

const Kernels& active_kernels();

}  // namespace sympatry::persistence
