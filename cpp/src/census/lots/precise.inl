// Numbers held as the sum of two doubles (Dekker 1971), with a bound on their error.
//
// |low| ≤ u·|value|, and the exact number is within `radius` of value + low, but for the rounding
// of the radius itself, which `error` covers by doubling it.

struct Precise {
  Vec value, low, radius;

  Vec error() const { return radius + radius; }
};

// A sum of two doubles, without error (Knuth).
inline Precise exact_sum(Vec a, Vec b) {
  const Vec sum = a + b, part = sum - a;
  return {sum, (a - (sum - part)) + (b - part), all(0)};
}

// x − a·b. What is dropped or rounded comes to under 20u² of |x| + |a·b|.
inline Precise minus_product(Precise x, Precise a, Precise b) {
  const Vec product = a.value * b.value;
  const Vec rest = add_product(
      add_product(product_error(a.value, b.value, product), a.value, b.low), a.low, b.value);
  const Precise difference = exact_sum(x.value, -product);
  Precise result = exact_sum(difference.value, difference.low + (x.low - rest));
  const Vec carried =
      add_product(add_product(x.radius, abs(a.value) + a.radius, b.radius), a.radius, abs(b.value));
  result.radius = add_product(carried, abs(x.value) + abs(product), all(0x1p-100));
  return result;
}

struct PreciseDivisor {
  Precise pivot;
  Vec inverse, inverse_margin;

  explicit PreciseDivisor(Precise divisor)
      : pivot(divisor),
        inverse(all(1) / divisor.value),
        inverse_margin(all(1) / max(abs(divisor.value) - divisor.error(), all(0))) {}

  // A rough quotient, and then the quotient of what that leaves.
  Precise into(Precise x) const {
    const Vec rough = x.value * inverse;
    const Precise left = minus_product(x, {rough, all(0), all(0)}, pivot);
    const Vec fine = left.value * inverse;
    Precise result = exact_sum(rough, fine);
    const Vec own = add_product(all(kTiny), abs(fine), all(0x1p-50));
    result.radius =
        add_product(own, add_product(left.radius, abs(fine), pivot.radius), inverse_margin);
    return result;
  }
};
