// Verdicts that allow each entry of A and r to be wrong by a share t.
//
// With h = t·(|r| + |A||x|), to first order x moves by at most |A⁻¹|h. A subset is singular within
// t if t·|A⁻¹||A| has a spectral radius of 1 or more, and feasible within t if x > |A⁻¹|h. The
// residuals of the computed inverse and of x are added to these, so whatever passes is solvable or
// feasible in exact arithmetic too. The arithmetic is the same on every vector path.
//
// In a wide system those residuals would hide sound subsets, so the judge of end states, which
// turns to exact inverses, gives the verdict instead.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "bounded.hpp"

namespace sympatry::census {

// A size above which every subset is singular within the tolerance. At most `most`, which it also
// gives if it finds none.
int rank_within(const Balanced& system, double tolerance, int most);

struct Tolerant {
  bool solvable = false, feasible = false;
  bool saturated = false;  // no invasion rate is above 0 by more than it could move
  bool tied = false;       // saturated, but some rate could move across 0
};

// For one thread.
class Sensitivity {
 public:
  // A tolerance of 0 stands for kRoundingTolerance.
  Sensitivity(const System& source, const Balanced& system, double tolerance, Monitor& monitor);
  ~Sensitivity();

  Tolerant verdict(Members members);

  // After a verdict of singular on `set`: subsets that are so for the same reason, if it finds one.
  std::optional<Family> singular_family(Set set);

 private:
  class Wide;

  void invert(Members members);
  bool is_solvable();
  bool is_feasible(Members members);
  void judge_invasion(Members members, Tolerant& verdict);

  const System& source_;
  const Balanced& system_;
  double tolerance_;
  Monitor& monitor_;
  std::unique_ptr<Wide> wide_;
  int k_ = 0;
  std::vector<double> matrix_, inverse_, residual_, work_;  // k × k, by rows
  std::array<double, kMaxSpecies> x_, push_;                // the second is h
};

}  // namespace sympatry::census
