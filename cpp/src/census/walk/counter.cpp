#include "counter.hpp"

#include <algorithm>
#include <functional>
#include <utility>

namespace sympatry::census {
namespace {

// What a subset carries through the queue for stability.
constexpr unsigned kSaturated = 1, kFragile = 2;

// kAtLeast[k] has the bits of a word whose position has k bits set, or more.
constexpr auto kAtLeast = [] {
  std::array<Word, kWordSpecies + 2> words{};
  for (int k = kWordSpecies; k >= 0; --k) words[k] = words[k + 1] | kOfSize[k];
  return words;
}();

// Whether the processor counts bits in one instruction. That is no part of the vector paths.
bool counts_bits() {
#if SYMPATRY_X86
  return __builtin_cpu_supports("popcnt");
#else
  return true;
#endif
}

// The bits of a word whose subsets, on top of `base`, have three species or more.
Word three_or_more(Set base) { return kAtLeast[std::max(3 - std::popcount(base), 0)]; }

// Every species of the subsets in one word, whose first subset is `base`.
Set species_in(const Block& block, Word subsets, Set base) {
  Set species = subsets == 0 ? 0 : base;
  for (int b = 0; b < kWordSpecies; ++b)
    species |= Set{(subsets & kWith[b]) != 0} << block.species[b];
  return species;
}

// Adds up one of a block's bitmaps, by size of subset and by species.
void count(const Block& block, const Bitmap& bitmap, std::vector<std::uint64_t>& by_size,
           std::vector<std::uint64_t>& with) {
  Word any = 0;
  for (int word = 0; word < block.n_words(); ++word) any |= bitmap[word];
  if (any == 0) return;
  std::array<int, kBlockSpecies + 1> sizes{};
  std::array<int, kBlockSpecies> species{};
  std::array<int, std::tuple_size_v<Bitmap>> totals;
  // Words with the same number of species are added bit by bit, in binary, and counted together.
  constexpr int kWordBits = kBlockSpecies - kWordSpecies, kDigits = 4;
  static_assert(kWordBits <= 5, "at most ten words have the same number of species");
  for (int size = 0; size <= kWordBits; ++size) {
    std::array<Word, kDigits> digits{};
    for (const int word : Bits{kOfSize[size] & first(block.n_words())}) {
      Word carry = bitmap[word];
      totals[word] = std::popcount(carry);
      for (Word& digit : digits) carry &= std::exchange(digit, digit ^ carry);
    }
    for (int d = 0; d < kDigits; ++d) {
      if (digits[d] == 0) continue;
      for (int k = 0; k <= kWordSpecies; ++k)
        sizes[size + k] += std::popcount(digits[d] & kOfSize[k]) << d;
      for (int b = 0; b < kWordSpecies; ++b) species[b] += std::popcount(digits[d] & kWith[b]) << d;
    }
  }
  for (int b = block.n_species - 1; b >= kWordSpecies; --b) {
    const int half = 1 << (b - kWordSpecies);
    for (int word = 0; word < half; ++word) {
      species[b] += totals[half + word];
      totals[word] += totals[half + word];
    }
  }
  const int total = totals[0];
  for (int k = 0; k <= block.n_species; ++k) by_size[std::popcount(block.members) + k] += sizes[k];
  for (int b = 0; b < block.n_species; ++b) with[block.species[b]] += species[b];
  for (const int member : Bits{block.members}) with[member] += total;
}

void keep_lowest(std::vector<Set>& sets) {
  std::ranges::sort(sets);
  if (sets.size() > kMaxLargestSets) sets.resize(kMaxLargestSets);
}

// Makes `size` the largest if it is, and says whether it now is.
bool reaches_largest(Tally& tally, int size) {
  if (size > tally.largest) {
    tally.largest = size;
    tally.n_largest = 0;
    tally.largest_sets.clear();
  }
  return size == tally.largest;
}

}  // namespace

Tally::Tally(int n_species)
    : rivals(n_species),
      feasible_by_size(n_species + 1),
      saturated_by_size(n_species + 1),
      feasible_with(n_species),
      saturated_with(n_species),
      saturated_stable_with(n_species) {}

void Tally::merge(const Tally& other) {
  for (const auto set : {&Tally::pair, &Tally::multispecies, &Tally::stable, &Tally::firm_pair,
                         &Tally::firm_multispecies, &Tally::firm_stable}) {
    this->*set |= other.*set;
  }
  firm_largest = std::max(firm_largest, other.firm_largest);
  std::ranges::transform(rivals, other.rivals, rivals.begin(), std::bit_or{});
  for (const auto total :
       {&Tally::n_solvable, &Tally::n_communities, &Tally::n_stable, &Tally::n_borderline,
        &Tally::n_stable_communities, &Tally::n_saturated_stable, &Tally::n_fragile,
        &Tally::n_fragile_saturated}) {
    this->*total += other.*total;
  }
  for (const auto totals :
       {&Tally::feasible_by_size, &Tally::saturated_by_size, &Tally::feasible_with,
        &Tally::saturated_with, &Tally::saturated_stable_with}) {
    std::ranges::transform(this->*totals, other.*totals, (this->*totals).begin(), std::plus{});
  }
  if (reaches_largest(*this, other.largest)) {
    n_largest += other.n_largest;
    largest_sets.insert(largest_sets.end(), other.largest_sets.begin(), other.largest_sets.end());
    keep_lowest(largest_sets);
  }
}

Counter::Counter(const Prepared& prepared, const Dynamics* dynamics, Monitor& monitor)
    : prepared_(prepared), tally_(prepared.balanced.n) {
  for (int i = 0; i < prepared.balanced.n; ++i) tally_.rivals[i] = prepared.pattern.partners(i);
  if (dynamics) queue_.emplace(*dynamics, monitor, std::bind_front(&Counter::add_stability, this));
}

void Counter::add(const Block& block) {
  counts_bits() ? add_counts_with_popcnt(block) : add_counts(block);
  if (queue_) queue_for_stability(block);
}

const Tally& Counter::finish() {
  if (queue_) queue_->flush();
  return tally_;
}

void Counter::add_counts_with_popcnt(const Block& block) { add_counts(block); }

void Counter::add_counts(const Block& block) {
  const Set span =
      block.subset(block.n_words() - 1, first(std::min(block.n_species, kWordSpecies)));
  add_rivals(block, span);
  count(block, block.feasible, tally_.feasible_by_size, tally_.feasible_with);
  count(block, block.saturated, tally_.saturated_by_size, tally_.saturated_with);
  for (int word = 0; word < block.n_words(); ++word) {
    tally_.n_solvable += std::popcount(block.solvable[word]);
    const int size = std::popcount(block.members) + std::popcount<Word>(word);
    const Word larger = kAtLeast[std::clamp(tally_.firm_largest - size, 0, kWordSpecies + 1)];
    const Word feasible = block.feasible[word];
    if (feasible != 0 &&
        (size <= 2 || (feasible & larger) != 0 || (span & ~tally_.firm_multispecies) != 0)) {
      add_communities(block, word);
    } else {
      tally_.n_communities += std::popcount(feasible);
    }
    if (block.any_fragile) {
      tally_.n_fragile += std::popcount(block.fragile[word]);
      tally_.n_fragile_saturated += std::popcount(block.fragile_saturated[word]);
    }
  }
}

void Counter::add_rivals(const Block& block, Set span) {
  Set incomplete = 0;
  for (const int i : Bits{span}) incomplete |= Set{(span & ~tally_.rivals[i]) != only(i)} << i;
  // The largest subsets come first, since they settle the most.
  for (int word = block.n_words() - 1; word >= 0 && incomplete != 0; --word) {
    const Set base = block.subset(word, 0);
    const Word subsets = block.solvable[word] & three_or_more(base);
    const auto meet = [&](int i, Set others) {
      tally_.rivals[i] |= others & ~only(i);
      if ((span & ~tally_.rivals[i]) == only(i)) incomplete &= ~only(i);
    };
    const Set together = species_in(block, subsets, base);
    for (const int i : Bits{base & incomplete}) meet(i, together);
    for (int b = 0; b < std::min(block.n_species, kWordSpecies); ++b) {
      const int i = block.species[b];
      if (has(incomplete, i)) meet(i, species_in(block, subsets & kWith[b], base));
    }
  }
}

void Counter::add_communities(const Block& block, int word) {
  const Set base = block.subset(word, 0);
  const Word feasible = block.feasible[word], large = feasible & three_or_more(base);
  const int base_size = std::popcount(base);
  const Word firm = block.any_fragile ? ~block.fragile[word] : ~Word{0};
  tally_.multispecies |= species_in(block, large, base);
  tally_.firm_multispecies |= species_in(block, large & firm, base);
  Word communities = large;
  if (base_size <= 2) {
    for (const int bit : Bits{feasible & kOfSize[2 - base_size]}) {
      const Set pair = block.subset(word, bit);
      if (!prepared_.is_community(pair)) continue;
      communities |= only(bit);
      tally_.pair |= pair;
      if (has(firm, bit)) tally_.firm_pair |= pair;
    }
  }
  tally_.n_communities += std::popcount(communities);

  for (int k = kWordSpecies; k >= 0 && base_size + k > tally_.firm_largest; --k) {
    if ((communities & firm & kOfSize[k]) != 0) tally_.firm_largest = base_size + k;
  }
  for (int k = kWordSpecies; k >= 0 && base_size + k >= tally_.largest; --k) {
    for (const int bit : Bits{communities & kOfSize[k]}) {
      reaches_largest(tally_, base_size + k);
      ++tally_.n_largest;
      tally_.largest_sets.push_back(block.subset(word, bit));
    }
  }
  if (tally_.largest_sets.size() > 4 * kMaxLargestSets) keep_lowest(tally_.largest_sets);
}

void Counter::queue_for_stability(const Block& block) {
  for (int word = 0; word < block.n_words(); ++word) {
    const Word fragile = block.any_fragile ? block.fragile[word] : 0;
    for (const int bit : Bits{block.feasible[word]}) {
      queue_->add(Listed(block.subset(word, bit)),
                  has(block.saturated[word], bit) * kSaturated | has(fragile, bit) * kFragile);
    }
  }
}

void Counter::add_stability(Members members, unsigned marks, Stability verdict) {
  tally_.n_borderline += verdict == Stability::borderline;
  if (verdict != Stability::stable) return;
  const Set set = as_set(members);
  const bool community = members.size() > 2 || prepared_.is_community(set);
  ++tally_.n_stable;
  tally_.n_stable_communities += community;
  if (community || members.size() == 1) {
    tally_.stable |= set;
    if (!(marks & kFragile)) tally_.firm_stable |= set;
  }
  if (marks & kSaturated) {
    ++tally_.n_saturated_stable;
    for (const int i : members) ++tally_.saturated_stable_with[i];
  }
}

}  // namespace sympatry::census
