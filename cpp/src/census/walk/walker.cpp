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

}  // namespace

int block_species(int n_undecided) {
  return std::clamp(n_undecided - kLaneSpecies, kLeafSpecies, kBlockSpecies);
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
      judge_(prepared, monitor),
      settler_(prepared, judge_, monitor),
      // Without a tolerance, only feasible subsets need the wider margin. They are often few.
      firmness_(prepared.tolerance == 0 ? 256 : 1) {
  const double tolerance = std::max(prepared.tolerance, kRoundingTolerance);
  workspace_.tableau.slack = 2 * tolerance / (firmness_ * kUnit);
}

void Walker::run(Set members, Set undecided) {
  visit(members, undecided);
  for (Batch& batch : workspace_.batches) flush(batch);
}

void Walker::split(Set members, Set undecided, Set candidates) {
  const Set next = only(*std::ranges::find_if(order_, [&](int i) { return has(candidates, i); }));
  visit(members, undecided ^ next);
  visit(members | next, undecided ^ next);
}

// A batch works on as many rows as its fullest lane has, so blocks of like size should come
// together.
void Walker::split_by_size(Set members, Set undecided, int count) {
  std::array<Set, only(kSortedSpecies)> choices{};
  auto next = order_.begin();
  for (int k = 0; k < count; ++k) {
    next = std::find_if(next, order_.end(), [&](int i) { return has(undecided, i); });
    undecided ^= only(*next);
    for (Set c = 0; c < only(k); ++c) choices[only(k) + c] = choices[c] | only(*next);
  }
  for (int size = 0; size <= count; ++size) {
    for (const int c : Bits{kOfSize[size] & first(1 << count)})
      visit(members | choices[c], undecided);
  }
}

void Walker::visit(Set members, Set undecided) {
  const int m = std::popcount(undecided);
  if (((members | undecided) & wanted_.load(std::memory_order_relaxed)) == 0 ||
      std::popcount(members) > prepared_.rank) {
    monitor_.advance(only(m));
  } else if (m < kLeafSpecies) {
    settle_afresh(members, undecided);
  } else if (m > block_species(static_cast<int>(order_.size()))) {
    const std::optional<Family> singular = judge_.plainly_singular(members);
    if (singular && (singular->absent & undecided) == 0) return monitor_.advance(only(m));
    const int spare = m - block_species(static_cast<int>(order_.size()));
    spare > kSortedSpecies ? split(members, undecided, undecided)
                           : split_by_size(members, undecided, spare);
  } else {
    try_block(members, undecided);
  }
}

void Walker::settle_afresh(Set members, Set undecided) {
  Block block;
  block.members = members;
  for (const int species : Bits{undecided}) block.species[block.n_species++] = species;
  for (int word = 0; word < block.n_words(); ++word) {
    block.solvable[word] = block.feasible[word] = block.saturated[word] = 0;
    block.unsure[word] = block.n_species < kWordSpecies ? first(1 << block.n_species) : ~Word{0};
  }
  settle(block);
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
    // Members that are nearly singular make their supersets so too, as a rule.
    if (!singular) return settle_afresh(members, undecided);
    // Only a species that the singular family lacks can make these members solvable.
    const Set cures = singular->absent & undecided;
    return cures == 0 ? monitor_.advance(only(m)) : split(members, undecided, cures);
  }

  std::array<double, kBlockSpecies> margin{};
  std::array<int, kBlockSpecies> columns{};
  Set doubtful = 0;
  // A pivot should have digits to spare, but a tolerance may leave it few.
  const double spare = std::clamp(0x1p20 / tableau.slack, 4.0, 0x1p16) * kUnit;
  for (int b = 0; b < m; ++b) {
    const int i = species[b];
    const double room = std::fabs(tableau.value(i)[b + 1]) - spare * tableau.size(i)[b + 1];
    margin[b] = room > 0 ? room : 0;
    doubtful |= Set{margin[b] == 0} << i;
    // Insert by margin, so that the smallest pivots end in the leaves.
    int place = b;
    for (; place > 0 && margin[columns[place - 1] - 1] > margin[b]; --place) {
      columns[place] = columns[place - 1];
    }
    columns[place] = b + 1;
  }
  // Splitting gets round pivots that are 0, but not those that are merely small.
  if (std::popcount(doubtful) > kLeafSpecies && is_singular(members | only(lowest(doubtful)))) {
    return split(members, undecided, doubtful);
  }

  Batch& batch = workspace_.batches[m];
  Block& block = batch.blocks[batch.n_blocks++];
  block.members = members;
  block.n_species = m;
  for (int b = 0; b < m; ++b) block.species[b] = species[columns[b] - 1];
  prepared_.fast.load(tableau, prepared_.balanced.n, std::span(columns).first(m), batch);
  if (batch.n_blocks == prepared_.fast.lanes) flush(batch);
}

bool Walker::is_singular(Set set) {
  return judge_.plainly_singular(set) || judge_.exactly_singular(set);
}

void Walker::flush(Batch& batch) {
  if (batch.n_blocks == 0) return;
  monitor_.check();
  prepared_.fast.walk(prepared_.balanced.n, firmness_, batch, workspace_.scratch);
  for (int lane = 0; lane < batch.n_blocks; ++lane) settle(batch.blocks[lane]);
  batch.n_blocks = 0;
}

void Walker::settle(Block& block) {
  settler_.settle(block);
  sink_(block);
  monitor_.advance(only(block.n_species));
}

}  // namespace sympatry::census
