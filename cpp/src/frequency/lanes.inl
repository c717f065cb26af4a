// What these kernels add to the shared vectors: narrow integers, and scratch memory.

constexpr std::size_t kLanes = kBytes / sizeof(double);  // unsigned, as every index here is

using Shorts = std::uint16_t __attribute__((vector_size(kBytes)));
using Bytes = std::int8_t __attribute__((vector_size(kBytes), may_alias));

// Hands out consecutive arrays of a worker's memory.
class Carver {
 public:
  Carver(Scratch& scratch, std::size_t vectors) {
    grow_to(scratch, vectors * kLanes);
    next_ = reinterpret_cast<std::byte*>(scratch.data());
  }

  template <class T>
  T* take(std::size_t count) {
    T* const array = reinterpret_cast<T*>(next_);
    next_ += (count * sizeof(T) + kBytes - 1) / kBytes * kBytes;
    return array;
  }

 private:
  std::byte* next_;
};

#if SYMPATRY_VECTOR_BYTES == 64

inline Flags both_numbers(Reals a, Reals b) { return _mm512_cmp_pd_mask(a, b, _CMP_ORD_Q); }
inline bool any_under(Shorts a, Shorts b) {
  return _mm512_cmplt_epu16_mask(__m512i(a), __m512i(b));
}
inline Words low_product(Words a, Words b) {
  return Words(_mm512_maskz_mul_epu32(0xff, __m512i(a), __m512i(b)));
}
inline Shorts high_product(Shorts a, Shorts b) {
  return Shorts(_mm512_mulhi_epu16(__m512i(a), __m512i(b)));
}

#else

#if SYMPATRY_VECTOR_BYTES == 32

inline Flags both_numbers(Reals a, Reals b) { return Flags(_mm256_cmp_pd(a, b, _CMP_ORD_Q)); }
inline Words low_product(Words a, Words b) {
  return Words(_mm256_mul_epu32(__m256i(a), __m256i(b)));
}
inline Shorts high_product(Shorts a, Shorts b) {
  return Shorts(_mm256_mulhi_epu16(__m256i(a), __m256i(b)));
}

#else

inline Flags both_numbers(Reals a, Reals b) { return a + b == a + b; }  // neither is ever infinite
inline Words low_product(Words a, Words b) { return (a & 0xffffffff) * (b & 0xffffffff); }
inline Shorts high_product(Shorts a, Shorts b) {  // for b up to 256
  return ((a >> 8) * b + (((a & 0xff) * b) >> 8)) >> 8;
}

#endif

inline bool any_under(Shorts a, Shorts b) { return any(Words(a < b) != 0); }

#endif
