// Reduces blocks of verdicts to a tally, 64 subsets at a time.
#pragma once

#include "../lots/stability.hpp"

namespace sympatry::census {

class Counter {
 public:
  // Stability is judged if there are `dynamics`.
  Counter(const Prepared& prepared, const Dynamics* dynamics, Monitor& monitor);

  void add(const Block& block);

  // The species found so far in a community that is not fragile.
  Set coexisting() const { return tally_.firm_pair | tally_.firm_multispecies; }

  // To be merged into another tally, which puts `largest_sets` in order.
  const Tally& finish();

 private:
  void add_counts(const Block& block);
  // The same, inlined where bits can be counted in one instruction.
#if SYMPATRY_X86
  [[gnu::target("popcnt"), gnu::flatten]]
#endif
  void add_counts_with_popcnt(const Block& block);
  void add_rivals(const Block& block, Set span);
  void add_communities(const Block& block, int word);
  void queue_for_stability(const Block& block);
  void add_stability(Members members, unsigned marks, Stability verdict);

  const Prepared& prepared_;
  Tally tally_;
  std::optional<StabilityQueue> queue_;
};

}  // namespace sympatry::census
