// Subsets of one size, each solved afresh in a vector lane of its own, with error bounds.
//
// This costs more than the walk, but exchanges rows, takes any subsets of a pool of any size, and
// can work in twice the precision.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "../bounded.hpp"

namespace sympatry::census {

struct Lot {
  int size = 0, count = 0;
  std::array<std::array<int, kMaxSpecies>, kMaxLanes> species;
  std::array<unsigned, kMaxLanes> marks;  // the caller's own

  void add(Members subset, unsigned its_marks) {
    size = static_cast<int>(subset.size());
    for (int i = 0; i < size; ++i) species[count][i] = subset[i];
    marks[count++] = its_marks;
  }
  Members members(int lane) const { return std::span(species[lane]).first(size); }
};

// One bit for each lane. Settled subsets are solvable, and the other two hold only for them.
struct Settled {
  unsigned settled, feasible, saturated;
};

struct Proofs {
  unsigned stable, unstable;
};

// What the proofs of stability need, shared between threads. At the balanced system's solution x,
// the Jacobian is similar to −diag(rate)·A·diag(x), or to I plus that for the yearly map.
struct Dynamics {
  Dynamics(const System& source, const Balanced& scaled, Simd path);

  bool is_yearly() const { return system.renewal.size() != 0; }

  const System& system;
  const Balanced& balanced;
  Simd simd;
  std::vector<double> rate;   // NaN where it is too extreme for the proofs
  std::vector<double> scale;  // of a diagonal similarity, which affects speed alone
};

struct LotKernels {
  int lanes;
  // The verdicts that no change of the inputs by the share `tolerance` could undo.
  Settled (*judge)(const Balanced& system, const Lot& lot, double tolerance, Doubles& scratch);
  // The exact verdicts that about 32 digits can prove.
  Settled (*judge_precisely)(const Balanced& system, const Lot& lot, Doubles& scratch);
  // For feasible subsets: Lyapunov's test, and the slower one by powers of a matrix.
  Proofs (*certify)(const Dynamics& dynamics, const Lot& lot, Doubles& scratch);
  Proofs (*square)(const Dynamics& dynamics, const Lot& lot, Doubles& scratch);
};

const LotKernels& lot_kernels(Simd path);

}  // namespace sympatry::census
