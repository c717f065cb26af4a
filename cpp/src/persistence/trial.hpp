// Runs tracks for as long as the test of verdict.hpp needs, with two shortcuts.
//
// A species that the test shows to be lost, and whose seeds are too few to move any crowding by a
// rounding error, is put to sleep: it costs nothing, and the others go on as they would with it.
// None falls asleep while another is returning. But they may yet change so that it could return. So
// when a run ends, a copy of it goes on with the sleepers awake, until each is shown to be lost
// again. If one is not, the run is made again from its start, without shortcuts.
//
// In a constant environment, a run from a random start ends early once each species is either lost
// or at rest to twelve digits, since its later years could only repeat these.
//
// Both depend on the run alone, never on which runs share its batch.
#pragma once

#include <span>

#include "runner.hpp"

namespace sympatry::persistence {

// Leaves each track in the year of its verdict, with the fates of its populations.
void test_persistence(Runner&, std::span<Track>);

}  // namespace sympatry::persistence
