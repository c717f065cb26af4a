// Local stability of a feasible equilibrium.
//
// The eigenvalues, in floating point, define the verdict. Two cheaper proofs come first, several
// subsets at a time (screen.inl); they answer only when the eigenvalues are well clear of
// borderline.
#pragma once

#include <functional>

#include "../judge.hpp"
#include "lots.hpp"

namespace sympatry::census {

enum class Stability { unstable, borderline, stable };

// From the eigenvalues.
Stability stability(const Prepared& prepared, Set feasible, Tableau& tableau);

// For one thread. Subsets wait for others of their size, so verdicts come late and in any order.
class StabilityQueue {
 public:
  using Sink = std::function<void(Members, unsigned marks, Stability)>;

  StabilityQueue(const Dynamics& dynamics, Monitor& monitor, Sink sink);

  // `marks` go to the sink as they are.
  void add(Members feasible, unsigned marks = 0);
  void flush();

 private:
  void push(std::size_t stage, Members members, unsigned marks);
  void run(std::size_t stage, Lot& lot);
  Stability from_eigenvalues(Members members);

  const Dynamics& dynamics_;
  const LotKernels& kernels_;
  Monitor& monitor_;
  Sink sink_;
  std::array<std::vector<Lot>, 2> waiting_;  // for each proof, by size
  Doubles scratch_;
  Tableau tableau_;
  std::optional<Prepared> whole_;
  std::array<int, kMaxSpecies + 1> credit_{};  // by size: whether the first proof has lately paid
  unsigned n_added_ = 0, n_runs_ = 0;
};

}  // namespace sympatry::census
