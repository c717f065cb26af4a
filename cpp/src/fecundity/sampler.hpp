// One Markov chain. Each iteration makes four moves, each of which leaves the posterior as it is:
//
// - a Hamiltonian trajectory through all effects and hyperparameters (Neal 2011);
// - for each switch, a reversible jump that turns its effects on or off (Green 1995);
// - a Metropolis step on each species' φ;
// - an exact draw along each shift, where a trajectory would be slow (Liu & Sabatti 2000).
//
// The guide, the masses and all step sizes are learned in the warm-up, and then fixed.
#pragma once

#include <cstdint>

#include "sympatry/fecundity.hpp"

namespace sympatry::fecundity {

Chain run_chain(const Model& model, const Options& options, std::uint64_t seed, Monitor& monitor);

}  // namespace sympatry::fecundity
