// Arithmetic on numbers that carry a bound on their error; bounded.hpp argues it.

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
