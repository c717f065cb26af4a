// Cuts a family of subsets into blocks that the vector walk can take.
#pragma once

#include <atomic>
#include <functional>

#include "settler.hpp"

namespace sympatry::census {

// The order in which to fix species, so that those left to the blocks make safe pivots. Species in
// `early` come as early as that allows.
std::vector<int> branching_order(const Prepared& prepared, Set undecided, Set early);

// How many of this many undecided species the blocks should vary.
int block_species(int n_undecided);

// The last species to be fixed, up to this many, are taken in order of how many are present.
inline constexpr int kSortedSpecies = 5;

// Memory that one thread reuses from system to system.
struct Workspace {
  Workspace() {}  // leaves the bitmaps unset: clearing them would take longer than a small census

  Tableau tableau;
  Doubles scratch;
  std::array<Batch, kBlockSpecies + 1> batches;  // by number of species
};

class Walker {
 public:
  using Sink = std::function<void(const Block&)>;

  // Subsets without any species of `wanted` may be left out; it may shrink during the walk.
  Walker(const Prepared& prepared, std::span<const int> order, const std::atomic<Set>& wanted,
         Workspace& workspace, Monitor& monitor, Sink sink);

  // Gives the sink every solvable, non-empty subset made of `members` and any of `undecided`.
  void run(Set members, Set undecided);

 private:
  void visit(Set members, Set undecided);
  void split(Set members, Set undecided, Set candidates);
  void split_by_size(Set members, Set undecided, int count);
  void try_block(Set members, Set undecided);
  bool is_singular(Set set);
  void settle_afresh(Set members, Set undecided);
  void flush(Batch& batch);
  void settle(Block& block);

  const Prepared& prepared_;
  std::span<const int> order_;
  const std::atomic<Set>& wanted_;
  Workspace& workspace_;
  Monitor& monitor_;
  Sink sink_;
  Judge judge_;
  Settler settler_;
  double firmness_;
};

}  // namespace sympatry::census
