// Compiles the stepper once for each vector path.
#include "stepper.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <utility>

#include "sympatry/vectors.hpp"

namespace sympatry::glv {
namespace {

namespace plain {
namespace native = vectors::plain;
#include "step.inl"
}  // namespace plain

#if SYMPATRY_X86
SYMPATRY_BEGIN_AVX2
namespace avx2 {
namespace native = vectors::avx2;
#include "step.inl"
}  // namespace avx2
SYMPATRY_END_TARGET

SYMPATRY_BEGIN_AVX512
namespace avx512 {
namespace native = vectors::avx512;
#include "step.inl"
}  // namespace avx512
SYMPATRY_END_TARGET
#endif

}  // namespace

std::unique_ptr<Stepper> make_stepper(const Model& model, Values start, double rtol,
                                      [[maybe_unused]] Simd path, Monitor& monitor) {
#if SYMPATRY_X86
  if (path == Simd::avx512) return std::make_unique<avx512::Step>(model, start, rtol, monitor);
  if (path == Simd::avx2) return std::make_unique<avx2::Step>(model, start, rtol, monitor);
#endif
  return std::make_unique<plain::Step>(model, start, rtol, monitor);
}

}  // namespace sympatry::glv
