#include "brancher.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

namespace sympatry::states {
namespace {

// The tableau keeps members this far above 0, so that it notices when one cannot be positive.
constexpr double kLeastAbundance = 1e-7;
// A smaller pivot may be a 0 blurred by rounding, and would spoil the tableau of every node below.
constexpr double kSafePivot = 1e-6;
// Past this many exact pivots, branching further is likely to be cheaper. Near the leaves it is
// so sooner.
constexpr std::uint64_t kMostExactPivots = 24;

Indices every_row(int n) {
  Indices rows(n);
  std::iota(rows.begin(), rows.end(), 0);
  return rows;
}

}  // namespace

Brancher::Brancher(const Problem& problem, Sought sought, Watch& watch)
    : exact(problem, watch),
      problem_(problem),
      sought_(sought),
      watch_(watch),
      simplex_(problem, watch),
      farkas_(problem, sought, watch) {}

bool Brancher::start(Tableau& node, Fates fates) {
  if (!rebuild(std::move(fates))) return false;
  simplex_.write(node);
  return true;
}

bool Brancher::decide(const Tableau& parent, int decision) {
  if (watch_.nodes++ % 16 == 0 || problem_.n > 200) watch_.check();
  const int species = species_of(decision);
  fresh_ = stale_ = tried_exactly_ = false;
  simplex_.begin(parent);
  simplex_.vertex.fates[species] = fate_of(decision);
  const bool alive = fate_of(decision) == Fate::absent
                         ? make_zero(species)
                         : make_positive(species) && make_zero(problem_.n + species);
  stale_ |= alive && !tried_exactly_ && simplex_.least_pivot < kSafePivot;
  return stale_ ? rebuild(simplex_.vertex.fates) : alive;
}

bool Brancher::rebuild(Fates fates) {
  fresh_ = true, stale_ = tried_exactly_ = false;
  if (origin_.fates.empty()) simplex_.origin(origin_);
  simplex_.begin(origin_);
  Vertex& vertex = simplex_.vertex;
  vertex.fates = std::move(fates);
  const Indices members = with(vertex.fates, Fate::member);
  watch_.nodes += members.size() / 2;
  for (const int j : with(vertex.fates, Fate::absent)) simplex_.drop(j);
  for (const int j : members) simplex_.raise(j, kLeastAbundance);
  for (const int i : members) {
    watch_.check();
    if (simplex_.expel(i)) {
      simplex_.drop(vertex.column_of(problem_.n + i));
    } else if (std::fabs(vertex.values[i]) <= Simplex::kNothing ? proved_fragile(i)
                                                                : must_stop(i)) {
      return false;
    }
  }
  return lift_all();
}

// Lifts the free rows that must not be negative, the lowest first.
bool Brancher::lift_all() {
  const Vertex& vertex = simplex_.vertex;
  for (const int n = problem_.n;;) {
    int lowest = -1;
    for (int row = 0; row < n; ++row) {
      const int variable = vertex.basic[row];
      const bool held = variable < n || (sought_ == Sought::saturated &&
                                         vertex.fates[variable - n] != Fate::member);
      if (!held || vertex.floors[row] > 0) continue;
      if (vertex.values[row] >= 0) {
        simplex_.bound(row);
      } else if (lowest < 0 || vertex.values[row] < vertex.values[lowest]) {
        lowest = row;
      }
    }
    if (lowest < 0) return true;
    watch_.check();
    if (!lift(lowest)) return false;
  }
}

// Brings a row up to 0 if it is below, and keeps it there.
bool Brancher::lift(int row) {
  const double& value = simplex_.vertex.values[row];
  if (value < -Simplex::kNothing && !simplex_.drive(row) && value < -Simplex::kNothing &&
      must_stop(row)) {
    return false;
  }
  simplex_.bound(row);
  return true;
}

bool Brancher::make_positive(int species) {
  Vertex& vertex = simplex_.vertex;
  const int column = vertex.column_of(species);
  if (column >= 0 && simplex_.raise(column, kLeastAbundance)) return true;
  const int row = vertex.row_of(species);
  vertex.values[row] -= kLeastAbundance;
  return lift(row);
}

bool Brancher::make_zero(int variable) {
  Vertex& vertex = simplex_.vertex;
  if (const int row = vertex.row_of(variable); row >= 0 && !simplex_.drive(row)) {
    if (!(std::fabs(vertex.values[row]) <= Simplex::kNothing) && must_stop(row)) return false;
    vertex.values[row] = 0;
    if (!simplex_.expel(row)) return !proved_fragile(row);
    simplex_.bound(row);
  }
  simplex_.drop(vertex.column_of(variable));
  return true;
}

bool Brancher::proved_fragile(int row) {
  const Vertex& vertex = simplex_.vertex;
  const int species = vertex.basic[row] - problem_.n;
  const bool fragile = problem_.source.tolerance > 0 && species >= 0 &&
                       vertex.fates[species] == Fate::member &&
                       farkas_.nearly_dependent(vertex, row);
  nearly_singular |= fragile;
  return fragile;
}

// For a row that cannot be brought to 0.
bool Brancher::must_stop(int row) {
  if (farkas_.refutes(simplex_.vertex, row)) return true;
  if (farkas_.drifted() && !fresh_ && !tried_exactly_) return stale_ = true;
  return !std::exchange(tried_exactly_, true) && proved_exactly(row);
}

bool Brancher::proved_exactly(int row) {
  const Vertex& vertex = simplex_.vertex;
  Indices few = farkas_.support(), every = every_row(problem_.n);
  if (proved_fragile(row)) return true;
  // Exact arithmetic cannot allow invasion rates their leeway, so it must then leave them free.
  if (sought_ == Sought::feasible || problem_.source.tolerance > 0) {
    const auto is_free = [&](int i) { return vertex.fates[i] != Fate::member; };
    std::erase_if(few, is_free), std::erase_if(every, is_free);
  }
  Basis basis;
  basis.read(vertex);
  const auto empty_on = [&](const Indices& rows, std::uint64_t most_pivots) {
    return content(*exact, {vertex.fates, rows}, basis, vertex.basic[row], most_pivots) ==
           Content::empty;
  };
  // The rows that the multipliers use are often few, and exact arithmetic costs the fourth power.
  const auto n_open = std::ranges::count(vertex.fates, Fate::open);
  return (few.size() < basis.rows.size() && empty_on(few, n_open > 8 ? 2 : 0)) ||
         empty_on(every, n_open > 8 ? kMostExactPivots : n_open / 3);
}

bool Brancher::inhabited(const Vertex& vertex) {
  Basis basis;
  basis.read(vertex);
  return content(*exact, {vertex.fates, every_row(problem_.n)}, basis, -1,
                 std::numeric_limits<std::uint64_t>::max()) == Content::inhabited;
}

}  // namespace sympatry::states
