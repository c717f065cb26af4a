// The census: a verdict on every subset of species, equal to that of exact arithmetic.
#pragma once

#include <Eigen/Core>
#include <bit>
#include <cstdint>
#include <span>
#include <vector>

#include "sympatry/numbers.hpp"
#include "sympatry/parallel.hpp"

namespace sympatry::census {

// A set of species: bit i is species i.
using Set = std::uint64_t;

inline constexpr int kMaxSpecies = 62;
inline constexpr std::size_t kMaxLargestSets = 4096;
// A leading eigenvalue this near the boundary, relative to the Jacobian's norm, is borderline.
inline constexpr double kStabilityTolerance = 1e-9;

// The equilibria of A x = r.
struct System {
  Eigen::MatrixXd A;
  Eigen::VectorXd r;
  // Empty for Lotka–Volterra dynamics. Otherwise stability is that of the yearly map whose
  // Jacobian is I − diag(renewal ∘ x) A.
  Eigen::VectorXd renewal;
};

// The subsets that hold all of `present` and none of `absent`. By default, every subset.
struct Family {
  Set present = 0;
  Set absent = 0;

  bool holds(Set set) const { return (set & present) == present && (set & absent) == 0; }
  int constraints() const { return std::popcount(present | absent); }
};

struct Job {
  System system;
  Family family;
};

struct Options {
  unsigned threads = 1;
  // If false, stop once every role is certain. Only `pair`, `multispecies`, their firm forms and
  // `rivals` are filled, and the last three only as far as the roles depend on them.
  bool counts = true;
  bool stability = false;
  // 0 for exact verdicts. Otherwise at least kRoundingTolerance: what a change of each input by
  // this share could make singular, infeasible or unable to invade is taken to be so.
  double tolerance = 0;

  bool roles_only() const { return !counts && !stability; }
};

struct Tally {
  explicit Tally(int n_species);
  void merge(const Tally& other);

  Set pair = 0;          // species in a community of two
  Set multispecies = 0;  // species in a larger one
  Set stable = 0;        // species in a stable community, or stable alone
  std::vector<Set> rivals;

  std::uint64_t n_solvable = 0;
  std::uint64_t n_communities = 0;
  std::vector<std::uint64_t> feasible_by_size, saturated_by_size;
  std::vector<std::uint64_t> feasible_with, saturated_with;  // by species

  int largest = 0;  // the size of the largest community
  std::uint64_t n_largest = 0;
  std::vector<Set> largest_sets;  // the lowest kMaxLargestSets, ascending

  std::uint64_t n_stable = 0;
  std::uint64_t n_borderline = 0;
  std::uint64_t n_stable_communities = 0;
  std::uint64_t n_saturated_stable = 0;
  std::vector<std::uint64_t> saturated_stable_with;

  std::uint64_t n_fragile = 0;            // feasible subsets that rounding could undo
  std::uint64_t n_fragile_saturated = 0;  // those whose being saturated or not rests on rounding
  // As above, without the fragile subsets.
  Set firm_pair = 0, firm_multispecies = 0, firm_stable = 0;
  int firm_largest = 0;

  bool operator==(const Tally&) const = default;
};

// One tally per job. The monitor advances by one for each subset.
std::vector<Tally> tally(std::span<const Job> jobs, const Options& options, Monitor& monitor);

enum class Kind { solvable, feasible, saturated, stable, borderline, saturated_stable, fragile };

constexpr bool needs_stability(Kind kind) {
  return kind == Kind::stable || kind == Kind::borderline || kind == Kind::saturated_stable;
}

// The job's subsets of one kind, ascending. Choose a family small enough to hold.
std::vector<Set> list(const Job& job, Kind kind, unsigned threads, Monitor& monitor,
                      double tolerance = 0);

// For each solvable set in turn and each species j, the sign of r[j] − A[j,S]·x, or 0 if j is in S.
std::vector<std::int8_t> invasion_signs(const System& system, std::span<const Set> sets,
                                        Monitor& monitor);

}  // namespace sympatry::census
