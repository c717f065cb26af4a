// Reduces blocks of verdicts to a tally, 64 subsets at a time.
#pragma once

#include "judge.hpp"

namespace sympatry::census {

class Counter {
 public:
  Counter(const Prepared& prepared, const Options& options, Monitor& monitor);

  void add(const Block& block);

  // The species found in a community so far.
  Set coexisting() const { return tally_.pair | tally_.multispecies; }

  // To be merged into another tally, which puts `largest_sets` in order.
  const Tally& tally() const { return tally_; }

 private:
  void add_counts(const Block& block);
  // The same, inlined where bits can be counted in one instruction.
#if SYMPATRY_X86
  [[gnu::target("popcnt"), gnu::flatten]]
#endif
  void add_counts_with_popcnt(const Block& block);
  void add_rivals(const Block& block, Set span);
  void add_communities(const Block& block, int word);
  void add_stability(Set feasible);

  const Prepared& prepared_;
  const Options& options_;
  Monitor& monitor_;
  Tally tally_;
  Tableau tableau_;
};

}  // namespace sympatry::census
