#include "cancelling.hpp"

#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <numbers>

namespace sympatry::frequency {
namespace {

__extension__ using Signed = __int128;
__extension__ using Unsigned = unsigned __int128;

// A number as the sum of two doubles (Dekker 1971).
struct Pair {
  double high, low;
};

constexpr Pair exact_sum(double a, double b) {
  const double sum = a + b, of_b = sum - a;
  return {sum, (a - (sum - of_b)) + (b - of_b)};
}

constexpr Pair halves(double a) {
  const double scaled = a * (0x1p27 + 1), high = scaled - (scaled - a);
  return {high, a - high};
}

constexpr Pair exact_product(double a, double b) {
  const Pair x = halves(a), y = halves(b);
  const double product = a * b;
  return {product, ((x.high * y.high - product) + x.high * y.low + x.low * y.high) + x.low * y.low};
}

constexpr Pair operator+(Pair a, Pair b) {
  const Pair sum = exact_sum(a.high, b.high);
  return exact_sum(sum.high, sum.low + (a.low + b.low));
}

constexpr Pair operator*(Pair a, Pair b) {
  const Pair product = exact_product(a.high, b.high);
  return exact_sum(product.high, product.low + (a.high * b.low + a.low * b.high));
}

constexpr Pair operator/(double a, Pair b) {
  const double first = a / b.high;
  return exact_sum(first, (Pair{a, 0} + b * Pair{-first, 0}).high / b.high);
}

constexpr Pair kLn2{std::numbers::ln2, 0x1.abc9e3b39803fp-56};

// Of the series for atanh(s)/s. With s² ≤ 0.03, the later half needs no more than a double.
constexpr std::size_t kTerms = 20;
constexpr std::array<Pair, kTerms> kOddInverses = [] {
  std::array<Pair, kTerms> inverses{};
  for (std::size_t n = 0; n < kTerms; ++n) inverses[n] = 1 / Pair{2 * double(n) + 1, 0};
  return inverses;
}();

// To the nearest number of 64 significant bits; from half way, to the even one.
Unsigned round_to_64_bits(Unsigned value) {
  const auto excess = static_cast<int>(std::bit_width(static_cast<std::uint64_t>(value >> 64)));
  if (excess == 0) return value;
  const Unsigned under_half = (Unsigned{1} << (excess - 1)) - 1, odd = (value >> excess) & 1;
  return (value + under_half + odd) >> excess << excess;
}

// Small counts give the same few ratios again and again, so each thread remembers the latest.
Signed growth_in_units(double ratio) {
  struct Known {
    double ratio;
    Signed growth;
  };
  constexpr int kBits = 10;
  thread_local std::array<Known, 1 << kBits> memory{};
  Known& known = memory[std::bit_cast<std::uint64_t>(ratio) * 0x9E3779B97F4A7C15 >> (64 - kBits)];
  if (known.ratio != ratio) known = {ratio, static_cast<Signed>(rounded_log(ratio) * 0x1p105)};
  return known.growth;
}

}  // namespace

double rounded_log(double x) {
  int power = 0;
  double fraction = std::frexp(x, &power);
  if (fraction < std::numbers::sqrt2 / 2) {
    fraction *= 2;
    --power;
  }
  const Pair s = (fraction - 1) / exact_sum(fraction, 1), square = s * s;
  double tail = 0;
  for (std::size_t n = kTerms; n-- > kTerms / 2;) tail = tail * square.high + kOddInverses[n].high;
  Pair series{tail, 0};
  for (std::size_t n = kTerms / 2; n-- > 0;) series = series * square + kOddInverses[n];
  return (kLn2 * Pair{double(power), 0} + Pair{2 * s.high, 2 * s.low} * series).high;
}

void GrowthSum::add(double now, double next) {
  if (overflowed_) return;
  const Signed exact = sum_ + growth_in_units(next / now);
  const auto size = static_cast<Signed>(round_to_64_bits(Unsigned(exact < 0 ? -exact : exact)));
  sum_ = exact < 0 ? -size : size;
  overflowed_ = size >> 125 != 0;
}

}  // namespace sympatry::frequency
