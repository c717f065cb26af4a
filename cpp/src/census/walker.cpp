#include "walker.hpp"

#include <algorithm>
#include <cmath>

namespace sympatry::census {
namespace {

// How much of its row and column a diagonal entry makes up: small means a poor pivot.
double pivot_quality(const Balanced& system, int species) {
  const auto entry = [&](int i, int j) {
    return std::fabs(system.entries[i * (system.n + 1) + j]);
  };
  double line = kTiny;
  for (int k = 0; k < system.n; ++k) line += entry(species, k) + entry(k, species);
  return std::isfinite(line) ? entry(species, species) / line : 0;
}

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

}  // namespace

int block_species(int n_undecided) {
  // Eight blocks fill the widest vector.
  return std::clamp(n_undecided - 3, kLeafSpecies, kBlockSpecies);
}

std::vector<int> branching_order(const Prepared& prepared, Set undecided, Set early) {
  std::vector<int> order;
  std::array<double, kMaxSpecies> quality{};
  for (const int species : Bits{undecided}) {
    order.push_back(species);
    quality[species] = pivot_quality(prepared.balanced, species);
  }
  std::ranges::sort(order, {}, [&](int species) { return std::pair(quality[species], species); });
  // The worst pivots go to the leaves, which do not pivot; the next worst to the start, where rows
  // are exchanged.
  const auto leaves = std::min<std::ptrdiff_t>(kLeafSpecies, std::ssize(order));
  std::rotate(order.begin(), order.begin() + leaves, order.end());
  std::stable_partition(order.begin(), order.end() - leaves,
                        [&](int species) { return has(early, species) || quality[species] == 0; });
  return order;
}

Walker::Walker(const Prepared& prepared, std::span<const int> order, const std::atomic<Set>& wanted,
               Workspace& workspace, Monitor& monitor, Sink sink)
    : prepared_(prepared),
      order_(order),
      wanted_(wanted),
      workspace_(workspace),
      monitor_(monitor),
      sink_(std::move(sink)),
      judge_(prepared, monitor) {}

void Walker::run(Set members, Set undecided) {
  visit(members, undecided);
  for (Batch& batch : workspace_.batches) flush(batch);
}

void Walker::split(Set members, Set undecided, Set candidates) {
  const Set next = only(*std::ranges::find_if(order_, [&](int i) { return has(candidates, i); }));
  visit(members, undecided ^ next);
  visit(members | next, undecided ^ next);
}

void Walker::visit(Set members, Set undecided) {
  const int m = std::popcount(undecided);
  if (((members | undecided) & wanted_.load(std::memory_order_relaxed)) == 0) {
    monitor_.advance(only(m));
  } else if (m < kLeafSpecies) {
    Block block;
    block.members = members;
    for (const int species : Bits{undecided}) block.species[block.n_species++] = species;
    block.solvable[0] = block.feasible[0] = block.saturated[0] = 0;
    block.unsure[0] = first(1 << m);
    settle(block);
  } else if (m > block_species(static_cast<int>(order_.size()))) {
    const std::optional<Family> singular = judge_.plainly_singular(members);
    if (singular && (singular->absent & undecided) == 0) return monitor_.advance(only(m));
    split(members, undecided, undecided);
  } else {
    try_block(members, undecided);
  }
}

void Walker::try_block(Set members, Set undecided) {
  std::array<int, kBlockSpecies> species{};
  int m = 0;
  for (const int i : Bits{undecided}) species[m++] = i;
  Tableau& tableau = workspace_.tableau;

  std::optional<Family> singular = judge_.plainly_singular(members);
  if (singular ||
      !prepared_.fast.eliminate(prepared_.balanced, members, std::span(species).first(m),
                                first(prepared_.balanced.n), tableau)) {
    monitor_.check();
    if (!singular) singular = judge_.exactly_singular(members);
    // Only a species that the singular family lacks can make these members solvable.
    const Set cures = singular ? singular->absent & undecided : undecided;
    return cures == 0 ? monitor_.advance(only(m)) : split(members, undecided, cures);
  }

  std::array<double, kBlockSpecies> margin{};
  std::array<int, kBlockSpecies> columns{};
  Set doubtful = 0;
  for (int b = 0; b < m; ++b) {
    const int i = species[b];
    const double room =
        std::fabs(tableau.value(i)[b + 1]) - 0x1p16 * kUnit * tableau.size(i)[b + 1];
    margin[b] = room > 0 ? room : 0;
    doubtful |= Set{margin[b] == 0} << i;
    // Insert by margin, so that the smallest pivots end in the leaves.
    int place = b;
    for (; place > 0 && margin[columns[place - 1] - 1] > margin[b]; --place) {
      columns[place] = columns[place - 1];
    }
    columns[place] = b + 1;
  }
  if (std::popcount(doubtful) > kLeafSpecies) return split(members, undecided, doubtful);

  Batch& batch = workspace_.batches[m];
  Block& block = batch.blocks[batch.n_blocks++];
  block.members = members;
  block.n_species = m;
  for (int b = 0; b < m; ++b) block.species[b] = species[columns[b] - 1];
  prepared_.fast.load(tableau, prepared_.balanced.n, std::span(columns).first(m), batch);
  if (batch.n_blocks == prepared_.fast.lanes) flush(batch);
}

void Walker::flush(Batch& batch) {
  if (batch.n_blocks == 0) return;
  monitor_.check();
  prepared_.fast.walk(prepared_.balanced.n, batch, workspace_.scratch);
  for (int lane = 0; lane < batch.n_blocks; ++lane) settle(batch.blocks[lane]);
  batch.n_blocks = 0;
}

void Walker::settle(Block& block) {
  if (block.members == 0) {
    for (Bitmap* bitmap : {&block.solvable, &block.feasible, &block.saturated, &block.unsure}) {
      (*bitmap)[0] &= ~Word{1};
    }
  }
  for (int word = 0; word < block.n_words(); ++word) {
    while (block.unsure[word] != 0) {
      const int bit = lowest(block.unsure[word]);
      const Verdict verdict = judge_.verdict(block.subset(word, bit));
      if (verdict.singular) {
        strike(block, *verdict.singular);
        continue;
      }
      // The vector walk sets only the bits that it is sure of, so none needs clearing.
      block.unsure[word] ^= only(bit);
      block.solvable[word] |= only(bit);
      block.feasible[word] |= Word{verdict.feasible} << bit;
      block.saturated[word] |= Word{verdict.saturated} << bit;
    }
  }
  sink_(block);
  monitor_.advance(only(block.n_species));
}

}  // namespace sympatry::census
