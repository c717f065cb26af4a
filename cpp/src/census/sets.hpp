// Sets of species, and blocks of verdicts with one bit per subset.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <span>

#include "sympatry/census.hpp"

namespace sympatry::census {

constexpr Set only(int species) { return Set{1} << species; }
constexpr Set first(int count) { return only(count) - 1; }
constexpr bool has(Set set, int species) { return (set >> species) & 1; }
constexpr int lowest(Set set) { return std::countr_zero(set); }

// The positions of a word's set bits, lowest first: for (int i : Bits{set}).
struct Bits {
  std::uint64_t rest;

  Bits begin() const { return *this; }
  Bits end() const { return {0}; }
  int operator*() const { return lowest(rest); }
  void operator++() { rest &= rest - 1; }
  bool operator==(const Bits&) const = default;
};

// A block varies at most this many species. More would spread the cost of setting it up, but the
// error bounds, which grow with every pivot taken in fixed order, would settle fewer subsets.
inline constexpr int kBlockSpecies = 11;
// The last species of a block are solved by determinants, where a zero pivot does no harm.
inline constexpr int kLeafSpecies = 3;
inline constexpr int kWordSpecies = 6;

using Word = std::uint64_t;
using Bitmap = std::array<Word, only(kBlockSpecies - kWordSpecies)>;

// kWith[b] has the bits of a word whose position has bit b set.
inline constexpr std::array<Word, kWordSpecies> kWith = {0xAAAAAAAAAAAAAAAA, 0xCCCCCCCCCCCCCCCC,
                                                         0xF0F0F0F0F0F0F0F0, 0xFF00FF00FF00FF00,
                                                         0xFFFF0000FFFF0000, 0xFFFFFFFF00000000};

// kOfSize[k] has the bits of a word whose position has k bits set.
inline constexpr auto kOfSize = [] {
  std::array<Word, kWordSpecies + 1> words{};
  for (unsigned bit = 0; bit < 64; ++bit) words[std::popcount(bit)] |= only(bit);
  return words;
}();

// Species by index, ascending. Unlike a Set, they may come from a pool of any size.
using Members = std::span<const int>;

inline Set as_set(Members members) {
  Set set = 0;
  for (const int i : members) set |= only(i);
  return set;
}

// The members of a Set.
class Listed {
 public:
  explicit Listed(Set set) {
    for (const int i : Bits{set}) species_[size_++] = i;
  }
  operator Members() const { return {species_.data(), size_}; }

 private:
  std::array<int, kMaxSpecies> species_;
  std::size_t size_ = 0;
};

// The subsets made of `members` and any choice among `species`. Bit b of a subset's position in
// the bitmaps says whether it holds species[b].
struct Block {
  Set members = 0;
  int n_species = 0;
  std::array<int, kBlockSpecies> species{};
  Bitmap solvable, feasible, saturated;
  Bitmap unsure;  // where the other three are not yet to be trusted
  // Seldom set, and valid only then. The second is where being saturated or not rests on rounding.
  bool any_fragile = false;
  Bitmap fragile, fragile_saturated;

  int n_words() const { return n_species > kWordSpecies ? 1 << (n_species - kWordSpecies) : 1; }

  // The bits of a word whose subsets have `size` species.
  Word of_size(int word, int size) const {
    const int k = size - std::popcount(members) - std::popcount<Word>(word);
    return k < 0 || k > kWordSpecies ? 0 : kOfSize[k];
  }

  Set subset(int word, int bit) const {
    Set set = members;
    for (const int b : Bits{static_cast<Word>(word << kWordSpecies | bit)}) set |= only(species[b]);
    return set;
  }

  // Calls visit(subset) for each bit set in one of this block's bitmaps.
  void each(const Bitmap& bitmap, auto&& visit) const {
    for (int word = 0; word < n_words(); ++word) {
      for (const int bit : Bits{bitmap[word]}) visit(subset(word, bit));
    }
  }
};

}  // namespace sympatry::census
