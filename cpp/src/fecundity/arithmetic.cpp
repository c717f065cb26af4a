#include "arithmetic.hpp"

#include <cmath>

#include "sympatry/elementary.hpp"

namespace sympatry::fecundity {
namespace {
#define SYMPATRY_KERNELS "fecundity/elementwise.inl"
#include "sympatry/each_path.inl"
}  // namespace

const Elementwise& active_elementwise() { return SYMPATRY_ON_PATH(active_simd(), kElementwise); }

double exp_of(double x) { return vectors::plain::exponential(vectors::plain::all(x))[0]; }
double log_of(double x) { return vectors::plain::logarithm(vectors::plain::all(x))[0]; }

// Γ(z) = Γ(x)/(z·(z + 1)⋯(z + 7)) with x = z + 8, where Stirling's series is good to 10⁻¹¹.
void log_gammas(const Elementwise& each, std::span<double> values, std::span<double> scratch) {
  for (std::size_t i = 0; i < values.size(); ++i) scratch[i] = values[i] + 8;
  each.logarithms(scratch);
  for (std::size_t i = 0; i < values.size(); ++i) {
    const double z = values[i], x = z + 8, r = 1 / x, r2 = r * r;
    const double series = r * (1. / 12 - r2 * (1. / 360 - r2 * (1. / 1260 - r2 * (1. / 1680))));
    scratch[i] = (x - 0.5) * scratch[i] - x + kHalfLogTwoPi + series;
    values[i] = z * (z + 1) * (z + 2) * (z + 3) * (z + 4) * (z + 5) * (z + 6) * (z + 7);
  }
  each.logarithms(values);
  for (std::size_t i = 0; i < values.size(); ++i) values[i] = scratch[i] - values[i];
}

// Marsaglia's polar method, which gives two at a time.
double Generator::normal() {
  has_spare_ = !has_spare_;
  if (!has_spare_) return spare_;
  for (;;) {
    const double x = 2 * uniform() - 1, y = 2 * uniform() - 1, square = x * x + y * y;
    if (square >= 1) continue;
    const double stretch = std::sqrt(-2 * log_of(square) / square);
    spare_ = y * stretch;
    return x * stretch;
  }
}

}  // namespace sympatry::fecundity
