// The equilibrium of one subset of any size, with the signs that exact arithmetic would give.
//
// Let R be an approximate inverse of B = A[S,S], and g bound the row sums of |I − R·B|. If every g
// is below 1 then B is solvable, and with e = |R|·|r − B·x| the error of x is at most
// e + g·max(e) / (1 − max(g)). What that leaves in doubt goes to exact arithmetic.
#pragma once

#include "exact.hpp"

namespace sympatry::states {

// Whose signs are wanted. With `feasibility`, the judge stops at a member that is surely negative.
enum class Wanted { everything, feasibility };

// For one thread, though it may use more if that is the monitor's.
class Judge {
 public:
  Judge(const Problem& problem, LazyExact& exact, Watch& watch, unsigned threads = 1);

  // The result lasts until the next call.
  const Equilibrium& operator()(const Indices& members, Wanted wanted = Wanted::everything);
  // Whether the subset last judged, which had these members, is feasible.
  bool feasible(const Indices& members) const;
  // Whether it is solvable, and stays so within the tolerance.
  bool firmly_solvable(const Indices& members);

 private:
  double widening() const;
  bool invert(const Indices& members);
  void solve(const Indices& members);
  bool bound_errors(const Indices& members);
  bool take_bounded(const Indices& members, Wanted wanted);
  void take_exact(const Indices& members, Wanted wanted);
  void find_ties(const Indices& members);
  bool is_wide(const Indices& members) const;
  void weigh_exactly(const Indices& members, Wanted wanted);
  void tie(int species);
  void apply(const Numbers& vector, Numbers& out, bool magnitudes) const;
  double abundance(int species, double scaled, int exponent = 0) const;

  const Problem& problem_;
  LazyExact& exact_;
  Watch& watch_;
  unsigned threads_;
  double tolerance_;  // never below that of rounding
  int size_ = 0, length_ = 0;
  bool contracts_ = false;  // whether R is near enough the inverse to bound errors
  bool near_ = false;       // whether those bounds leave room for a sign within the tolerance of 0
  Deferred deferred_;
  Matrix rows_, inverse_, work_;
  Numbers x_, errors_, residuals_, terms_, reaches_, spread_, contraction_;
  Indices row_of_;
  Equilibrium result_;
};

}  // namespace sympatry::states
