// Compiles the kernels once for each instruction set. A lane of a vector is always one whole
// shuffle, run or species, with its own stream, and no sum crosses lanes or uses a fused
// multiply-add: that is why every path gives the same bits.
#include "kernels.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstring>
#include <limits>
#include <numbers>

#include "cancelling.hpp"
#include "sympatry/vectors.hpp"

namespace sympatry::frequency {
namespace {

namespace plain {
using namespace vectors::plain;
#define SYMPATRY_VECTOR_BYTES 16
#include "kernels.inl"
}  // namespace plain

#if SYMPATRY_X86
SYMPATRY_BEGIN_AVX2
namespace avx2 {
using namespace vectors::avx2;
#define SYMPATRY_VECTOR_BYTES 32
#include "kernels.inl"
}  // namespace avx2
SYMPATRY_END_TARGET

SYMPATRY_BEGIN_AVX512
namespace avx512 {
using namespace vectors::avx512;
#define SYMPATRY_VECTOR_BYTES 64
#include "kernels.inl"
}  // namespace avx512
SYMPATRY_END_TARGET
#endif

}  // namespace

const Kernels& active_kernels() {
  [[maybe_unused]] const Simd path = active_simd();
#if SYMPATRY_X86
  if (path == Simd::avx512) return avx512::kKernels;
  if (path == Simd::avx2) return avx2::kKernels;
#endif
  return plain::kKernels;
}

}  // namespace sympatry::frequency
