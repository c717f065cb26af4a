#include "settler.hpp"

#include <algorithm>

namespace sympatry::census {
namespace {

// Singular subsets go a family at a time, which no lot can match. So lots are tried only after this
// many solvable subsets, or one that took exact arithmetic, and given up after two that settle
// none.
constexpr int kEffortBeforeLots = 4;
constexpr int kMostIdleLots = 2;

// Marks the subsets of a singular family, which holds at least one of the block's.
void strike(Block& block, const Family& family) {
  Word within = ~Word{0};
  int fixed = 0, required = 0;  // over the bits of a word's index
  for (int b = 0; b < block.n_species; ++b) {
    const bool present = has(family.present, block.species[b]);
    if (!present && !has(family.absent, block.species[b])) continue;
    if (b < kWordSpecies) {
      within &= present ? kWith[b] : ~kWith[b];
    } else {
      fixed |= 1 << (b - kWordSpecies);
      required |= present << (b - kWordSpecies);
    }
  }
  const int free = (block.n_words() - 1) & ~fixed;
  for (int choice = free;; choice = (choice - 1) & free) {
    block.unsure[required | choice] &= ~within;
    if (choice == 0) break;
  }
}

void keep_only(Block& block, int word, Word kept) {
  for (Bitmap* bitmap : {&block.solvable, &block.feasible, &block.saturated, &block.unsure}) {
    (*bitmap)[word] &= kept;
  }
}

// The vector walk sets only the bits that it is sure of, so none needs clearing.
void record(Block& block, int word, int bit, bool feasible, bool saturated) {
  block.unsure[word] ^= only(bit);
  block.solvable[word] |= only(bit);
  block.feasible[word] |= Word{feasible} << bit;
  block.saturated[word] |= Word{saturated} << bit;
}

}  // namespace

Settler::Settler(const Prepared& prepared, Judge& judge, Monitor& monitor)
    : prepared_(prepared),
      judge_(judge),
      monitor_(monitor),
      kernels_(lot_kernels(prepared.simd)),
      sensitivity_(prepared.system, prepared.balanced, prepared.tolerance, monitor) {}

void Settler::settle(Block& block) {
  block.any_fragile = false;
  if (block.members == 0) keep_only(block, 0, ~Word{1});
  if (std::popcount(block.members) + block.n_species > prepared_.rank) {
    for (int word = 0; word < block.n_words(); ++word) {
      Word small = 0;
      for (int size = 0; size <= prepared_.rank; ++size) small |= block.of_size(word, size);
      keep_only(block, word, small);
    }
  }
  Word any_unsure = 0;
  for (const Word unsure : std::span(block.unsure).first(block.n_words())) any_unsure |= unsure;
  if (any_unsure == 0) return;
  effort_ = 0;
  bool tried_lots = false;
  for (int word = 0; word < block.n_words(); ++word) {
    while (block.unsure[word] != 0) {
      settle_one(block, word, lowest(block.unsure[word]));
      if (tried_lots || effort_ < kEffortBeforeLots) continue;
      tried_lots = true;
      settle_in_lots(block, false);
      if (prepared_.tolerance == 0) settle_in_lots(block, true);
    }
    if (tried_lots) monitor_.check();
  }
}

void Settler::settle_one(Block& block, int word, int bit) {
  const Set set = block.subset(word, bit);
  if (prepared_.tolerance == 0) {
    const Verdict verdict = judge_.verdict(set);
    if (verdict.singular) return strike(block, *verdict.singular);
    record(block, word, bit, verdict.feasible, verdict.saturated);
    if (verdict.feasible) mark_if_fragile(block, word, bit);
    effort_ += verdict.laborious ? kEffortBeforeLots : 1;
    return;
  }
  if (const auto family = judge_.plainly_singular(set)) return strike(block, *family);
  const Tolerant verdict = sensitivity_.verdict(Listed(set));
  if (verdict.solvable) {
    record(block, word, bit, verdict.feasible, verdict.saturated);
    ++effort_;
  } else if (const auto family = sensitivity_.singular_family(set)) {
    strike(block, *family);
  } else {
    block.unsure[word] ^= only(bit);
  }
}

void Settler::settle_in_lots(Block& block, bool precisely) {
  const int fewest = std::popcount(block.members);
  for (int size = fewest; size <= fewest + block.n_species; ++size) {
    int idle = 0;
    for (int word = 0; word < block.n_words() && idle < kMostIdleLots; ++word) {
      if (block.unsure[word] == 0) continue;
      for (const int bit : Bits{block.unsure[word] & block.of_size(word, size)}) {
        lot_.add(Listed(block.subset(word, bit)), word << kWordSpecies | bit);
        if (lot_.count < kernels_.lanes) continue;
        idle = settle_lot(block, precisely) ? 0 : idle + 1;
        if (idle == kMostIdleLots) break;
      }
    }
    if (lot_.count > 0) settle_lot(block, precisely);
    monitor_.check();
  }
}

bool Settler::settle_lot(Block& block, bool precisely) {
  const double tolerance = std::max(prepared_.tolerance, kRoundingTolerance);
  const Settled found = precisely ? kernels_.judge_precisely(prepared_.balanced, lot_, scratch_)
                                  : kernels_.judge(prepared_.balanced, lot_, tolerance, scratch_);
  for (const int lane : Bits{found.settled & first(lot_.count)}) {
    const int word = lot_.marks[lane] >> kWordSpecies, bit = lot_.marks[lane] % 64;
    record(block, word, bit, has(found.feasible, lane), has(found.saturated, lane));
    if (precisely && has(found.feasible, lane)) mark_if_fragile(block, word, bit);
  }
  lot_.count = 0;
  return found.settled != 0;
}

void Settler::mark_if_fragile(Block& block, int word, int bit) {
  const Tolerant firm = sensitivity_.verdict(Listed(block.subset(word, bit)));
  if (firm.feasible && !firm.tied) return;
  if (!block.any_fragile) block.fragile = block.fragile_saturated = {};
  block.any_fragile = true;
  block.fragile[word] |= Word{!firm.feasible} << bit;
  block.fragile_saturated[word] |= Word{firm.tied || has(block.saturated[word], bit)} << bit;
}

}  // namespace sympatry::census
