// The body of vectors.hpp, for vectors of SYMPATRY_VECTOR_BYTES.
//
// min and max give their second argument if either is NaN. Flags are a set of lanes, in the form
// that is cheapest to apply. Comparisons narrow such a set: `above` drops lanes with a NaN and
// `not_above` keeps them.

inline constexpr std::size_t kBytes = SYMPATRY_VECTOR_BYTES;
inline constexpr int kLanes = kBytes / sizeof(double);

using Reals = double __attribute__((vector_size(kBytes)));
using Words = std::uint64_t __attribute__((vector_size(kBytes)));
using Truths = decltype(Reals{} < Reals{});

inline Reals all(double value) { return value - Reals{}; }
inline Reals abs(Reals a) { return Reals(Words(a) & ~kSignBit); }
inline Reals times_sign(Reals a, Reals of) { return Reals(Words(a) ^ (Words(of) & kSignBit)); }

// Neither needs aligned memory.
inline Reals load(const double* from) {
  Reals a;
  std::memcpy(&a, from, sizeof a);
  return a;
}
inline void store(Reals a, double* to) { std::memcpy(to, &a, sizeof a); }

#if SYMPATRY_VECTOR_BYTES == 64

using Flags = __mmask8;

// The unmasked forms trip GCC 12's warning about uninitialised values.
inline Reals min(Reals a, Reals b) { return _mm512_maskz_min_pd(0xFF, a, b); }
inline Reals max(Reals a, Reals b) { return _mm512_maskz_max_pd(0xFF, a, b); }
inline Reals root(Reals a) { return _mm512_maskz_sqrt_pd(0xFF, a); }
inline Reals max_abs(Reals a, Reals b) { return _mm512_range_pd(a, b, 0b1011); }

inline Flags every_lane() { return 0xFF; }
inline Flags above(Flags m, Reals a, Reals b) {
  return _mm512_mask_cmp_pd_mask(m, a, b, _CMP_GT_OQ);
}
inline Flags not_above(Flags m, Reals a, Reals b) {
  return _mm512_mask_cmp_pd_mask(m, a, b, _CMP_NGT_UQ);
}
inline unsigned lane_bits(Flags m) { return m; }
inline bool any(Flags m) { return m != 0; }
inline bool any(Truths truths) { return _mm512_movepi64_mask(__m512i(truths)) != 0; }

inline Reals keep(Flags m, Reals a) { return _mm512_maskz_mov_pd(m, a); }
inline Reals choose(Flags m, Reals a, Reals b) { return _mm512_mask_mov_pd(b, m, a); }
inline Reals add_if(Flags m, Reals sum, Reals a) { return _mm512_mask_add_pd(sum, m, sum, a); }
inline void mark(Words& words, Flags m, Words bits) {
  words = Words(_mm512_mask_or_epi64(__m512i(words), m, __m512i(words), __m512i(bits)));
}

#else

using Flags = Truths;

#if SYMPATRY_VECTOR_BYTES == 32

inline Reals min(Reals a, Reals b) { return _mm256_min_pd(a, b); }
inline Reals max(Reals a, Reals b) { return _mm256_max_pd(a, b); }
inline Reals root(Reals a) { return _mm256_sqrt_pd(a); }
inline Flags above(Flags m, Reals a, Reals b) { return m & Flags(_mm256_cmp_pd(a, b, _CMP_GT_OQ)); }
inline Flags not_above(Flags m, Reals a, Reals b) {
  return m & Flags(_mm256_cmp_pd(a, b, _CMP_NGT_UQ));
}
inline unsigned lane_bits(Flags m) { return _mm256_movemask_pd(Reals(m)); }
inline bool any(Flags m) { return lane_bits(m) != 0; }
inline Reals choose(Flags m, Reals a, Reals b) { return _mm256_blendv_pd(b, a, Reals(m)); }

#else

inline Reals min(Reals a, Reals b) { return a < b ? a : b; }
inline Reals max(Reals a, Reals b) { return a > b ? a : b; }
inline Reals root(Reals a) { return Reals{std::sqrt(a[0]), std::sqrt(a[1])}; }
inline Flags above(Flags m, Reals a, Reals b) { return m & (a > b); }
inline Flags not_above(Flags m, Reals a, Reals b) { return m & ~(a > b); }
inline unsigned lane_bits(Flags m) { return (m[0] & 1) | (m[1] & 2); }
inline bool any(Flags m) { return (m[0] | m[1]) != 0; }
inline Reals choose(Flags m, Reals a, Reals b) { return Reals((m & Flags(a)) | (~m & Flags(b))); }

#endif

inline Reals max_abs(Reals a, Reals b) { return max(abs(a), abs(b)); }
inline Flags every_lane() { return ~Flags{}; }
inline Reals keep(Flags m, Reals a) { return Reals(m & Flags(a)); }
inline Reals add_if(Flags m, Reals sum, Reals a) { return sum + keep(m, a); }
inline void mark(Words& words, Flags m, Words bits) { words |= Words(m) & bits; }

#endif
