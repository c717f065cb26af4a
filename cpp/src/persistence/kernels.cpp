// Compiles the loops once for each instruction set. A lane is always one species of one run, and no
// sum crosses lanes or is fused, so every path gives the same bits even of a chaotic run.
#include "kernels.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <span>

#include "sympatry/vectors.hpp"

namespace sympatry::persistence {
namespace {

namespace plain {
using namespace vectors::plain;
#include "kernels.inl"
}  // namespace plain

#if SYMPATRY_X86
SYMPATRY_BEGIN_AVX2
namespace avx2 {
using namespace vectors::avx2;
#include "kernels.inl"
}  // namespace avx2
SYMPATRY_END_TARGET

SYMPATRY_BEGIN_AVX512
namespace avx512 {
using namespace vectors::avx512;
#include "kernels.inl"
}  // namespace avx512
SYMPATRY_END_TARGET
#endif

}  // namespace

double decayed(double x) {
  const double power = -x * plain::kLog2e;
  return power < -plain::kWidestPower ? 0 : plain::power_of_two(vectors::plain::all(power))[0];
}

const Kernels& active_kernels() {
  [[maybe_unused]] const Simd path = active_simd();
#if SYMPATRY_X86
  if (path == Simd::avx512) return avx512::kKernels;
  if (path == Simd::avx2) return avx2::kKernels;
#endif
  return plain::kKernels;
}

}  // namespace sympatry::persistence
