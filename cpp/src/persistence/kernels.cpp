// Compiles the loops once for each instruction set. A lane is always one species of one run, and no
// sum crosses lanes or is fused, so every path gives the same bits even of a chaotic run.
#include "kernels.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstring>
#include <numbers>
#include <span>

#include "sympatry/elementary.hpp"

namespace sympatry::persistence {
namespace {

#define SYMPATRY_KERNELS "persistence/kernels.inl"
#include "sympatry/each_path.inl"

}  // namespace

const Kernels& active_kernels() { return SYMPATRY_ON_PATH(active_simd(), kKernels); }

}  // namespace sympatry::persistence
