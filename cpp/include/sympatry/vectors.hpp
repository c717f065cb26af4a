// The vector types that every kernel uses, and their basic operations, once for each path.
//
// Nothing here fuses a multiply with an add or sums across lanes, so a lane holds the same bits on
// every path. Seeded results rely on that. Only the census, whose verdicts do not depend on
// rounding, adds fused operations of its own.
#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "sympatry/simd.hpp"

namespace sympatry::vectors {

inline constexpr std::uint64_t kSignBit = std::uint64_t{1} << 63;
inline constexpr std::uint64_t kBitsOfOne = std::uint64_t{1023} << 52;

#define SYMPATRY_KERNELS "sympatry/vectors.inl"
#include "sympatry/each_path.inl"

}  // namespace sympatry::vectors
