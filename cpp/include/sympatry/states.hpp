// End states and roles of large communities, without a census.
//
// Floating point only guides these searches. Every verdict, and every part of a search that is
// passed over, is proved for the numbers given. The course of a search is the same on every vector
// path, so a budget gives one result.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <span>
#include <vector>

#include "sympatry/parallel.hpp"

namespace sympatry::states {

// The equilibria of A x = r, with A by rows. Every function throws InputError unless A is square
// and every number finite.
struct System {
  std::span<const double> A, r;
  // As in the census: 0, or the share by which each number may be wrong. A fragile subset is then
  // not feasible, and an invasion rate that could be 0 is 0.
  double tolerance = 0;
};

// One flag for each species.
using Flags = std::vector<std::uint8_t>;

// The decisions that lead to a subtree of the search: 2i makes species i a member, and 2i + 1
// makes it absent. Paths sort in the order in which one thread meets them.
using Path = std::vector<int>;

// The whole search is this much progress.
inline constexpr double kWholeSearch = 0x1p50;
// A guess at the share of the search that lies in a subtree.
double share(const Path& path);

struct Options {
  unsigned threads = 1;
  // The search stops at the first of these limits. Only `nodes`, on one thread, is reproducible.
  double seconds = std::numeric_limits<double>::infinity();
  std::uint64_t nodes = std::numeric_limits<std::uint64_t>::max();
  std::size_t states = std::numeric_limits<std::size_t>::max();
  // Takes no quick steps. The states are the same, and the tree is that of version 0.2.
  bool careful = false;
};

struct Search {
  std::vector<Flags> states;  // the non-empty saturated subsets, in no fixed order
  std::vector<Path> open;     // subtrees left unsearched, sorted; none if the list is complete
  // The first singular subset with a positive equilibrium that nobody can invade.
  std::optional<Path> continuum;
  bool nearly_singular = false;  // whether the tolerance passed over anything
  std::uint64_t nodes = 0;       // slow steps count as the nodes that would take as long
};

// With a tolerance, how far an invasion rate could move is known only once its subset is. So among
// more than kFewSpecies, the search allows it kLeeway tolerances of the sizes of its terms.
inline constexpr int kFewSpecies = 14;
inline constexpr double kLeeway = 100;

// The saturated subsets in some subtrees. The empty path is the whole tree.
Search search(const System& system, std::vector<Path> subtrees, const Options& options,
              Monitor& monitor);

// About how many nodes that search takes, from a sample of about `budget` nodes.
double forecast(const System& system, std::span<const Path> subtrees, std::uint64_t budget,
                Monitor& monitor);

struct Equilibrium {
  bool solvable = false;
  // For each species: its abundance if it is a member, and otherwise its invasion rate.
  std::vector<double> values;
  std::vector<std::int8_t> signs;  // of those, exactly
  double doubt = 0;                // the greatest relative error that an abundance may have
  // Whether a change within the tolerance, or within rounding if there is none, could take an
  // abundance to 0; or, failing that, an invasion rate.
  bool fragile = false, tied = false;
};

// The equilibrium of each subset, or nothing if that takes more than `seconds`.
std::optional<std::vector<Equilibrium>> equilibria(const System& system,
                                                   std::span<const Flags> subsets, unsigned threads,
                                                   double seconds, Monitor& monitor);

// Whether B + Bᵀ is proved positive definite, for B = diag(left)·A·diag(right) with both positive.
bool certifies(const System& system, std::span<const double> left, std::span<const double> right,
               unsigned threads, Monitor& monitor);

// A species with none of the first three flags is undecided.
struct Roles {
  Flags pair;     // in a community of two
  Flags larger;   // in a larger one, and in no pair
  Flags none;     // in no community
  Flags fragile;  // every community that was found to hold it is fragile
  // Rivals are sought only for species that are not known to be in a community.
  Flags contested;  // it has a rival
  Flags outranked;  // it has a rival with a higher r
  Flags ranked;     // no more rivals could change those two
};

Roles roles(const System& system, std::uint64_t nodes, Monitor& monitor);

}  // namespace sympatry::states
