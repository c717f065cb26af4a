// The shared vectors, with multiply-adds that are fused where the processor can. Paths then round
// differently, which suits only code whose answers are proved by error bounds.
#pragma once

#include "sympatry/vectors.hpp"

namespace sympatry::census {

namespace plain {
using namespace vectors::plain;
using Vec = double __attribute__((vector_size(kBytes), may_alias));
#if SYMPATRY_X86
// GCC does not find these instructions when one side is a constant.
inline Vec min(Vec a, Vec b) { return _mm_min_pd(a, b); }
inline Vec max(Vec a, Vec b) { return _mm_max_pd(a, b); }
#endif
inline Vec add_product(Vec c, Vec a, Vec b) { return c + a * b; }
inline Vec sub_product(Vec c, Vec a, Vec b) { return c - a * b; }
// a·b less its rounded value, exactly. Dekker's halves have products that need no rounding.
inline Vec product_error(Vec a, Vec b, Vec product) {
  const Vec wide_a = a * all(0x1p27 + 1), high_a = wide_a - (wide_a - a), low_a = a - high_a;
  const Vec wide_b = b * all(0x1p27 + 1), high_b = wide_b - (wide_b - b), low_b = b - high_b;
  return high_a * high_b - product + high_a * low_b + low_a * high_b + low_a * low_b;
}
}  // namespace plain

#if SYMPATRY_X86
SYMPATRY_BEGIN_AVX2
namespace avx2 {
using namespace vectors::avx2;
using Vec = __m256d;
inline Vec add_product(Vec c, Vec a, Vec b) { return _mm256_fmadd_pd(a, b, c); }
inline Vec sub_product(Vec c, Vec a, Vec b) { return _mm256_fnmadd_pd(a, b, c); }
inline Vec product_error(Vec a, Vec b, Vec product) { return _mm256_fmsub_pd(a, b, product); }
}  // namespace avx2
SYMPATRY_END_TARGET

SYMPATRY_BEGIN_AVX512
namespace avx512 {
using namespace vectors::avx512;
using Vec = __m512d;
inline Vec add_product(Vec c, Vec a, Vec b) { return _mm512_fmadd_pd(a, b, c); }
inline Vec sub_product(Vec c, Vec a, Vec b) { return _mm512_fnmadd_pd(a, b, c); }
inline Vec product_error(Vec a, Vec b, Vec product) { return _mm512_fmsub_pd(a, b, product); }
}  // namespace avx512
SYMPATRY_END_TARGET
#endif

}  // namespace sympatry::census
