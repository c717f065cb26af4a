// The persistence test.
//
// A species persists if it keeps coming back, so the test ignores its troughs and looks at its
// peaks: the most seeds it had in each of the blocks of the second half of the run. Those of an
// equilibrium or a cycle are level to rounding, and those of chaos or of a fluctuating environment
// scatter far less than the abundance does. Persistence and loss must each be shown; what shows
// neither is undecided, and is run for longer.
#pragma once

#include "track.hpp"

namespace sympatry::persistence {

// Gives a run's species their fates, and says whether all are decided. One that is asleep counts as
// lost, unless another species may yet overturn the community.
bool judge(Track&, double block_years, bool last_chance);

// Whether the peaks show a species to be lost. `errors` multiplies the evidence that this needs.
bool falls_steadily(const Peaks&, double block_years, double errors = 1);

// Whether some species is on its way back from a trough, so that the community may yet change.
bool any_returning(const Track&, double block_years);

// Whether the peaks of the last blocks are equal but for rounding.
bool at_rest(const Peaks&);

// Whether the last peak is under a millionth of the highest.
bool rare(const Peaks&);

}  // namespace sympatry::persistence
