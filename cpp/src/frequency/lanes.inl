// Vector types, and the few operations that need a processor's own instructions.

constexpr std::size_t kBytes = SYMPATRY_VECTOR_BYTES;
constexpr std::size_t kLanes = kBytes / sizeof(double);
constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

using Reals = double __attribute__((vector_size(kBytes)));
using Words = std::uint64_t __attribute__((vector_size(kBytes)));
using Shorts = std::uint16_t __attribute__((vector_size(kBytes)));
using Bytes = std::int8_t __attribute__((vector_size(kBytes), may_alias));
using Truths = decltype(Reals{} < Reals{});

inline Reals all(double value) { return value - Reals{}; }

// Hands out consecutive arrays of a worker's memory.
class Carver {
 public:
  Carver(Scratch& scratch, std::size_t vectors) : next_(scratch.reserve(vectors * kBytes)) {}

  template <class T>
  T* take(std::size_t count) {
    T* const array = reinterpret_cast<T*>(next_);
    next_ += (count * sizeof(T) + kBytes - 1) / kBytes * kBytes;
    return array;
  }

 private:
  std::byte* next_;
};

// Flags are truths in the form that is cheapest to apply.
#if SYMPATRY_VECTOR_BYTES == 64

using Flags = __mmask8;

inline Flags both_numbers(Reals a, Reals b) { return _mm512_cmp_pd_mask(a, b, _CMP_ORD_Q); }
inline Reals keep(Flags flags, Reals a) { return _mm512_maskz_mov_pd(flags, a); }
inline Reals add_if(Flags flags, Reals sum, Reals a) {
  return _mm512_mask_add_pd(sum, flags, sum, a);
}
inline bool any(Truths truths) { return _mm512_movepi64_mask(__m512i(truths)) != 0; }
inline bool any_under(Shorts a, Shorts b) {
  return _mm512_cmplt_epu16_mask(__m512i(a), __m512i(b));
}
inline Reals root(Reals a) { return _mm512_maskz_sqrt_pd(0xff, a); }
inline Words low_product(Words a, Words b) {
  return Words(_mm512_maskz_mul_epu32(0xff, __m512i(a), __m512i(b)));
}
inline Shorts high_product(Shorts a, Shorts b) {
  return Shorts(_mm512_mulhi_epu16(__m512i(a), __m512i(b)));
}

#else

using Flags = Truths;

inline Reals keep(Flags flags, Reals a) { return Reals(flags & Truths(a)); }
inline Reals add_if(Flags flags, Reals sum, Reals a) { return sum + keep(flags, a); }

#if SYMPATRY_VECTOR_BYTES == 32

inline Flags both_numbers(Reals a, Reals b) { return Flags(_mm256_cmp_pd(a, b, _CMP_ORD_Q)); }
inline bool any(Truths truths) { return _mm256_movemask_pd(Reals(truths)) != 0; }
inline Reals root(Reals a) { return _mm256_sqrt_pd(a); }
inline Words low_product(Words a, Words b) {
  return Words(_mm256_mul_epu32(__m256i(a), __m256i(b)));
}
inline Shorts high_product(Shorts a, Shorts b) {
  return Shorts(_mm256_mulhi_epu16(__m256i(a), __m256i(b)));
}

#else

inline Flags both_numbers(Reals a, Reals b) { return a + b == a + b; }  // neither is ever infinite
inline bool any(Truths truths) { return (truths[0] | truths[1]) != 0; }
inline Reals root(Reals a) { return Reals{std::sqrt(a[0]), std::sqrt(a[1])}; }
inline Words low_product(Words a, Words b) { return (a & 0xffffffff) * (b & 0xffffffff); }
inline Shorts high_product(Shorts a, Shorts b) {  // for b up to 256
  return ((a >> 8) * b + (((a & 0xff) * b) >> 8)) >> 8;
}

#endif

inline bool any_under(Shorts a, Shorts b) { return any(Words(a < b) != 0); }

#endif
