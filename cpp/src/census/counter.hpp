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
  void add_rivals(const Block& block);
  void add_communities(const Block& block, int word, Set base);
  void add_stability(Set feasible);

  const Prepared& prepared_;
  const Options& options_;
  Monitor& monitor_;
  Tally tally_;
  Tableau tableau_;
};

}  // namespace sympatry::census
