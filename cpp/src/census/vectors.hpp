// The few vector operations that the census needs, for each instruction set.
//
// min and max return their second argument if either is NaN. Comparisons narrow a set of lanes:
// `above` drops lanes with a NaN and `not_above` keeps them.
#pragma once

#include <cstdint>

#include "sympatry/simd.hpp"

namespace sympatry::census {

inline constexpr std::uint64_t kSignBit = std::uint64_t{1} << 63;

namespace plain {
using Vec = double __attribute__((vector_size(16), may_alias));
using Words = std::uint64_t __attribute__((vector_size(16)));
using Lanes = Words;
inline Vec all(double x) { return Vec{x, x}; }
inline Vec add_product(Vec c, Vec a, Vec b) { return c + a * b; }
inline Vec sub_product(Vec c, Vec a, Vec b) { return c - a * b; }
inline Vec min(Vec a, Vec b) { return a < b ? a : b; }
inline Vec max(Vec a, Vec b) { return a > b ? a : b; }
inline Vec max_abs(Vec a, Vec b) {
  return max((Vec)((Words)a & ~kSignBit), (Vec)((Words)b & ~kSignBit));
}
inline Lanes every_lane() { return ~Lanes{}; }
inline Lanes above(Lanes m, Vec a, Vec b) { return m & (Lanes)(a > b); }
inline Lanes not_above(Lanes m, Vec a, Vec b) { return m & ~(Lanes)(a > b); }
inline bool any(Lanes m) { return (m[0] | m[1]) != 0; }
inline void mark(Words& words, Lanes m, Words bit) { words |= m & bit; }
}  // namespace plain

#if SYMPATRY_X86
SYMPATRY_BEGIN_AVX2
namespace avx2 {
using Vec = __m256d;
using Words = std::uint64_t __attribute__((vector_size(32)));
using Lanes = Words;
inline Vec all(double x) { return _mm256_set1_pd(x); }
inline Vec add_product(Vec c, Vec a, Vec b) { return _mm256_fmadd_pd(a, b, c); }
inline Vec sub_product(Vec c, Vec a, Vec b) { return _mm256_fnmadd_pd(a, b, c); }
inline Vec min(Vec a, Vec b) { return _mm256_min_pd(a, b); }
inline Vec max(Vec a, Vec b) { return _mm256_max_pd(a, b); }
inline Vec max_abs(Vec a, Vec b) {
  return max((Vec)((Words)a & ~kSignBit), (Vec)((Words)b & ~kSignBit));
}
inline Lanes every_lane() { return ~Lanes{}; }
inline Lanes above(Lanes m, Vec a, Vec b) { return m & (Lanes)_mm256_cmp_pd(a, b, _CMP_GT_OQ); }
inline Lanes not_above(Lanes m, Vec a, Vec b) {
  return m & (Lanes)_mm256_cmp_pd(a, b, _CMP_NGT_UQ);
}
inline bool any(Lanes m) { return _mm256_movemask_pd((Vec)m) != 0; }
inline void mark(Words& words, Lanes m, Words bit) { words |= m & bit; }
}  // namespace avx2
SYMPATRY_END_TARGET

SYMPATRY_BEGIN_AVX512
namespace avx512 {
using Vec = __m512d;
using Words = std::uint64_t __attribute__((vector_size(64)));
using Lanes = __mmask8;
inline Vec all(double x) { return _mm512_set1_pd(x); }
inline Vec add_product(Vec c, Vec a, Vec b) { return _mm512_fmadd_pd(a, b, c); }
inline Vec sub_product(Vec c, Vec a, Vec b) { return _mm512_fnmadd_pd(a, b, c); }
// The unmasked forms trip GCC 12's warning about uninitialised values.
inline Vec min(Vec a, Vec b) { return _mm512_maskz_min_pd(0xFF, a, b); }
inline Vec max(Vec a, Vec b) { return _mm512_maskz_max_pd(0xFF, a, b); }
inline Vec max_abs(Vec a, Vec b) { return _mm512_range_pd(a, b, 0b1011); }
inline Lanes every_lane() { return 0xFF; }
inline Lanes above(Lanes m, Vec a, Vec b) { return _mm512_mask_cmp_pd_mask(m, a, b, _CMP_GT_OQ); }
inline Lanes not_above(Lanes m, Vec a, Vec b) {
  return _mm512_mask_cmp_pd_mask(m, a, b, _CMP_NGT_UQ);
}
inline bool any(Lanes m) { return m != 0; }
inline void mark(Words& words, Lanes m, Words bit) {
  words = (Words)_mm512_mask_or_epi64((__m512i)words, m, (__m512i)words, (__m512i)bit);
}
}  // namespace avx512
SYMPATRY_END_TARGET
#endif

}  // namespace sympatry::census
