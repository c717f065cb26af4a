// Arithmetic on numbers that carry a bound on their error; bounded.hpp argues it.
//
// Multiply-adds are fused where the processor can. Paths then round differently, which suits only
// code whose answers are proved by error bounds. `product_error` is a·b less its rounded value.

#if SYMPATRY_VECTOR_BYTES == 64
using Vec = __m512d;
inline Vec add_product(Vec c, Vec a, Vec b) { return _mm512_fmadd_pd(a, b, c); }
inline Vec sub_product(Vec c, Vec a, Vec b) { return _mm512_fnmadd_pd(a, b, c); }
inline Vec product_error(Vec a, Vec b, Vec product) { return _mm512_fmsub_pd(a, b, product); }
#elif SYMPATRY_VECTOR_BYTES == 32
using Vec = __m256d;
inline Vec add_product(Vec c, Vec a, Vec b) { return _mm256_fmadd_pd(a, b, c); }
inline Vec sub_product(Vec c, Vec a, Vec b) { return _mm256_fnmadd_pd(a, b, c); }
inline Vec product_error(Vec a, Vec b, Vec product) { return _mm256_fmsub_pd(a, b, product); }
#else
using Vec = double __attribute__((vector_size(kBytes), may_alias));
#if SYMPATRY_X86
// GCC does not find these instructions when one side is a constant.
inline Vec min(Vec a, Vec b) { return _mm_min_pd(a, b); }
inline Vec max(Vec a, Vec b) { return _mm_max_pd(a, b); }
#endif
inline Vec add_product(Vec c, Vec a, Vec b) { return c + a * b; }
inline Vec sub_product(Vec c, Vec a, Vec b) { return c - a * b; }
// Dekker's halves have products that need no rounding.
inline Vec product_error(Vec a, Vec b, Vec product) {
  const Vec wide_a = a * all(0x1p27 + 1), high_a = wide_a - (wide_a - a), low_a = a - high_a;
  const Vec wide_b = b * all(0x1p27 + 1), high_b = wide_b - (wide_b - b), low_b = b - high_b;
  return high_a * high_b - product + high_a * low_b + low_a * high_b + low_a * low_b;
}
#endif

struct Bounded {
  Vec value, size;

  Vec error() const { return size * all(kUnit); }
  // The exact number's magnitude is at most this.
  Vec reach() const { return add_product(abs(value), size, all(kUnit)); }
};

struct Divisor {
  Vec inverse, size, inverse_margin;

  // A divisor that might be 0 gives quotients of infinite size.
  explicit Divisor(Bounded pivot)
      : inverse(all(1) / pivot.value),
        size(pivot.size),
        inverse_margin(all(1) / max(sub_product(abs(pivot.value), size, all(2 * kUnit)), all(0))) {}

  // `roundings` is the share of kUnit that the quotient's own rounding is to be charged.
  Bounded into(Bounded x, double roundings = 1) const {
    const Vec quotient = x.value * inverse;
    const Vec magnitude = abs(quotient);
    const Vec own = add_product(all(kTiny), magnitude, all(roundings));
    return {quotient, add_product(own, add_product(x.size, magnitude, size), inverse_margin)};
  }
};

// x − a·b
inline Bounded minus_product(Bounded x, Bounded a, Bounded b) {
  return {sub_product(x.value, a.value, b.value),
          add_product(add_product(x.size, a.reach(), b.size), a.size, abs(b.value))};
}
