#include "lots.hpp"

#include <cmath>
#include <utility>

#include "../fused.hpp"

namespace sympatry::census {

// clang-format off
namespace plain {
#include "../arithmetic.inl"
#include "precise.inl"
#include "solve.inl"
#include "screen.inl"
}  // namespace plain

#if SYMPATRY_X86
SYMPATRY_BEGIN_AVX2
namespace avx2 {
#include "../arithmetic.inl"
#include "precise.inl"
#include "solve.inl"
#include "screen.inl"
}  // namespace avx2
SYMPATRY_END_TARGET

SYMPATRY_BEGIN_AVX512
namespace avx512 {
#include "../arithmetic.inl"
#include "precise.inl"
#include "solve.inl"
#include "screen.inl"
}  // namespace avx512
SYMPATRY_END_TARGET
#endif
// clang-format on

const LotKernels& lot_kernels([[maybe_unused]] Simd path) {
#if SYMPATRY_X86
  if (path == Simd::avx512) return avx512::kLotKernels;
  if (path == Simd::avx2) return avx2::kLotKernels;
#endif
  return plain::kLotKernels;
}

}  // namespace sympatry::census
