// Functions and random numbers with the same bits on every processor, which a chaotic chain needs.
#pragma once

#include <cstdint>
#include <span>

#include "sympatry/random.hpp"

namespace sympatry::fecundity {

inline constexpr double kHalfLogTwoPi = 0.91893853320467274;

// Each replaces the values by their function.
struct Elementwise {
  void (*exponentials)(std::span<double>);
  void (*logarithms)(std::span<double>);
};

const Elementwise& active_elementwise();

double exp_of(double x);
double log_of(double x);

// Replaces each positive z by log Γ(z). `scratch` is as long.
void log_gammas(const Elementwise& each, std::span<double> values, std::span<double> scratch);

class Generator {
 public:
  explicit Generator(std::uint64_t seed) : stream_(seed) {}

  // Within (0, 1).
  double uniform() { return (double(stream_.next() >> 12) + 0.5) * 0x1p-52; }
  double normal();
  // True with probability exp(log_ratio), and never if that is NaN.
  bool accepts(double log_ratio) { return log_of(uniform()) < log_ratio; }

 private:
  Stream stream_;
  double spare_ = 0;
  bool has_spare_ = false;
};

}  // namespace sympatry::fecundity
