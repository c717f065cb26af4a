// Settles the subsets of a block that the walk left unsure, and finds the fragile among them.
#pragma once

#include "../judge.hpp"
#include "../lots/lots.hpp"
#include "../sensitivity.hpp"

namespace sympatry::census {

// For one thread.
class Settler {
 public:
  Settler(const Prepared& prepared, Judge& judge, Monitor& monitor);

  void settle(Block& block);

 private:
  void settle_one(Block& block, int word, int bit);
  void settle_in_lots(Block& block, bool precisely);
  bool settle_lot(Block& block, bool precisely);
  void mark_if_fragile(Block& block, int word, int bit);

  const Prepared& prepared_;
  Judge& judge_;
  Monitor& monitor_;
  const LotKernels& kernels_;
  Sensitivity sensitivity_;
  Lot lot_;
  Doubles scratch_;
  int effort_ = 0;  // spent on this block's solvable subsets, one at a time
};

}  // namespace sympatry::census
