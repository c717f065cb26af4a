// Local stability of a feasible equilibrium, from eigenvalues in floating point.
#pragma once

#include "judge.hpp"

namespace sympatry::census {

enum class Stability { unstable, borderline, stable };

Stability stability(const Prepared& prepared, Set feasible, Tableau& tableau);

}  // namespace sympatry::census
