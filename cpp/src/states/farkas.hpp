// Proofs in floating point that a node of the search holds no solution.
//
// Take multipliers y with yᵢ ≥ 0 where only wᵢ ≥ 0 is asked, and yᵢ = 0 where nothing is. Any
// solution has 0 ≤ y·w = (Aᵀy)·x − y·r. So there is none if y·r > 0, and (Aᵀy)ⱼ ≤ 0 for every
// species that may be present (Farkas' lemma), or if their ceilings keep (Aᵀy)·x below y·r.
// That is checked against A and r with error bounds, so it does not matter where y came from.
#pragma once

#include "simplex.hpp"

namespace sympatry::states {

// A square part of A: the rows whose w is not basic, and the columns whose x is.
struct Basis {
  Indices rows, columns;

  void read(const Vertex& vertex);
};

class Farkas {
 public:
  Farkas(const Problem& problem, Sought sought, Watch& watch)
      : problem_(problem), sought_(sought), watch_(watch) {}

  // Whether the node is proved empty by a row whose variable could not be driven to 0.
  bool refutes(const Vertex& vertex, int row);
  // Whether it is proved empty by multipliers of these rows of A.
  bool refutes(const Fates& fates, std::span<const int> rows, std::span<const double> multipliers);

  // Whether a member's row is proved a combination of the other members', once each entry is
  // changed by at most the tolerance of itself. Every subset of the node is then fragile.
  bool nearly_dependent(const Vertex& vertex, int row);

  // Whether the last attempt failed because the tableau has drifted from A and r.
  bool drifted() const { return drifted_; }

  // The rows of A that the last attempt drew on.
  Indices support() const;

 private:
  double leeway() const {
    return sought_ == Sought::saturated ? kLeeway * problem_.source.tolerance : 0;
  }
  bool solve(const Vertex& vertex, int row);
  void take_multipliers(const Fates& fates, double margin, double blur);
  void combine(const Fates& fates, double negligible);
  void combine_sizes();
  bool holds(const Fates& fates);

  const Problem& problem_;
  Sought sought_;
  Watch& watch_;
  bool drifted_ = false;
  Basis basis_;
  Indices rows_, row_of_;  // the basis's rows, and then the stuck one if it is a w
  Indices doubtful_;       // the species whose (Aᵀy)ⱼ may be above 0
  Numbers y_, magnitudes_, margins_;
  Matrix work_, sums_, sizes_;  // sums_ is [A | r]ᵀy, and sizes_ bounds the sum of its terms' sizes
};

}  // namespace sympatry::states
