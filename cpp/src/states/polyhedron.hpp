// Whether a node holds any solution, by the simplex method in exact arithmetic.
//
// Members need x > 0, not just x ≥ 0, or each tie would double the search. Multiplying a solution
// by a large t turns that into w = A·x − t·r with t ≥ 1 and x ≥ 1 for members, which has no strict
// inequality. Bland's rule then needs only signs, and it cannot cycle.
#pragma once

#include "exact.hpp"

namespace sympatry::states {

enum class Content { empty, inhabited, unknown };

struct Polyhedron {
  const Fates& fates;
  Indices rows;  // those whose w is held: at 0 for a member, and otherwise at or above 0
};

// Starts from as much of `hint` as is solvable, and with the variable `suspect`, unless that is −1.
Content content(Exact& exact, const Polyhedron& polyhedron, const Basis& hint, int suspect,
                std::uint64_t most_pivots);

}  // namespace sympatry::states
