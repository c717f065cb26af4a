// Compiles the kernels once for each instruction set. A lane of a vector is always one whole
// shuffle, run or species, with its own stream, and no sum crosses lanes or uses a fused
// multiply-add: that is why every path gives the same bits.
#include "kernels.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstring>
#include <numbers>

#include "cancelling.hpp"
#include "sympatry/elementary.hpp"

namespace sympatry::frequency {
namespace {

#define SYMPATRY_KERNELS "frequency/kernels.inl"
#include "sympatry/each_path.inl"

}  // namespace

const Kernels& active_kernels() { return SYMPATRY_ON_PATH(active_simd(), kKernels); }

}  // namespace sympatry::frequency
