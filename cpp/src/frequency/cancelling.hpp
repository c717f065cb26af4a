// Whether a species' growth rates sum to exactly 0 as the authors' R code adds them: each
// log(N[t+1] / N[t]) in double, then a running sum with the 64-bit significand of x87's long
// double.
//
// The answer hangs on last bits, so neither libm nor long double is used: both differ between
// processors. The logarithm is correctly rounded, and the sum is kept in fixed point.
#pragma once

#include <cstddef>

#include "sympatry/frequency.hpp"

namespace sympatry::frequency {

// For positive, normal x. Good to about 100 bits before its one rounding.
double rounded_log(double x);

class GrowthSum {
 public:
  void add(double now, double next);
  bool is_zero() const { return sum_ == 0 && !overflowed_; }

 private:
  // In units of 2⁻¹⁰⁵, of which the logarithm of any double is a multiple.
  __extension__ __int128 sum_ = 0;
  bool overflowed_ = false;  // past 2²⁰, from where no real series comes back
};

// count_in(row) is 0 or NaN where the species is absent.
template <class Counts>
bool growth_cancels(const Design& design, Counts count_in) {
  GrowthSum sum;
  double now = count_in(std::size_t{0});
  for (std::size_t row = 0; row + 1 < design.rows(); ++row) {
    const double next = count_in(row + 1);
    if (now > 0 && next > 0 && now != next && design.paired[row]) sum.add(now, next);
    now = next;
  }
  return sum.is_zero();
}

}  // namespace sympatry::frequency
