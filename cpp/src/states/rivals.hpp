// Rivals: species that interact either way, or share a solvable subset of three or more.
#pragma once

#include "exact.hpp"

namespace sympatry::states {

// Fills in `contested`, `outranked` and `ranked`, within about `nodes` of work.
void find_rivals(const Problem& problem, LazyExact& exact, Watch& watch, std::uint64_t nodes,
                 Roles& roles);

}  // namespace sympatry::states
