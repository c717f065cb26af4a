// One step down the search: a decision on a species, and a proof if that leaves no solution.
//
// Where the simplex method finds no solution but that cannot be proved, a tableau that has drifted
// is made afresh. Otherwise it is nudged into having a solution, and the search goes on. That costs
// time, never a state.
#pragma once

#include "polyhedron.hpp"

namespace sympatry::states {

// For one thread.
class Brancher {
 public:
  Brancher(const Problem& problem, Sought sought, Watch& watch);

  // Any node, made afresh. False if it is proved empty.
  bool start(Tableau& node, Fates fates);

  // False if the child is proved empty. Otherwise it is `child()`, and `write` gives its tableau.
  bool decide(const Tableau& parent, int decision);
  const Vertex& child() const { return simplex_.vertex; }
  void write(Tableau& tableau) { simplex_.write(tableau); }

  // Whether a node holds any solution, exactly, however long that takes.
  bool inhabited(const Vertex& vertex);

  LazyExact exact;
  bool nearly_singular = false;  // whether the tolerance has emptied a node

 private:
  // Each is false if the child is proved empty, or if the tableau must be made afresh.
  bool rebuild(Fates fates);
  bool lift_all();
  bool lift(int row);
  bool make_positive(int species);
  bool make_zero(int variable);

  bool must_stop(int row);
  bool proved_exactly(int row);
  bool proved_fragile(int row);

  const Problem& problem_;
  Sought sought_;
  Watch& watch_;
  Simplex simplex_;
  Farkas farkas_;
  Tableau origin_;
  bool fresh_ = false, stale_ = false, tried_exactly_ = false;  // of the decision in hand
};

}  // namespace sympatry::states
