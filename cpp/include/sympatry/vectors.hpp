// The vector types that every kernel uses, and their basic operations, once for each path.
//
// A kernel's namespace for a path says `using namespace vectors::avx2;`, and so on; see simd.hpp.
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

namespace plain {
#define SYMPATRY_VECTOR_BYTES 16
#include "sympatry/vectors.inl"
}  // namespace plain

#if SYMPATRY_X86
SYMPATRY_BEGIN_AVX2
namespace avx2 {
#define SYMPATRY_VECTOR_BYTES 32
#include "sympatry/vectors.inl"
}  // namespace avx2
SYMPATRY_END_TARGET

SYMPATRY_BEGIN_AVX512
namespace avx512 {
#define SYMPATRY_VECTOR_BYTES 64
#include "sympatry/vectors.inl"
}  // namespace avx512
SYMPATRY_END_TARGET
#endif

}  // namespace sympatry::vectors
