// The depth-first walk over a block's species, one principal pivot per branch, with a different
// block in each lane. A pivot that might be 0 leaves its branch unsure.

// A batch holds the sizes of its members' and absent species' rows, then the root's core, then
// the rows themselves.
struct Layout {
  Vec* sizes;
  Bounded* core;
  Vec *members, *absent;

  Layout(Batch& batch, int n, int m) {
    grow_to(batch.numbers, (2 + (2 * n + 1) * (m + 1)) * kLanes);
    sizes = reinterpret_cast<Vec*>(batch.numbers.data());
    core = reinterpret_cast<Bounded*>(sizes + 2);
    members = sizes + 2 + 2 * m * (m + 1);
    absent = members + (n - m + 1) * (m + 1);
  }
};

// The largest magnitude in an aligned row, and the sum of its sizes.
inline std::pair<double, double> measure(const double* values, const double* sizes, int count) {
  Vec largest = all(0), sum = all(0);
  int j = 0;
  for (; j + kLanes <= count; j += kLanes) {
    largest = max(abs(*reinterpret_cast<const Vec*>(values + j)), largest);
    sum += *reinterpret_cast<const Vec*>(sizes + j);
  }
  double magnitude = largest[0], size = sum[0];
  for (int lane = 1; lane < kLanes; ++lane) {
    magnitude = std::max(magnitude, largest[lane]), size += sum[lane];
  }
  for (; j < count; ++j) magnitude = std::max(magnitude, std::fabs(values[j])), size += sizes[j];
  return {magnitude, size};
}

// The sum of the rows of `species`, scaled to come within the bound that the members' rows share.
inline void load_total(const Tableau& tableau, Set species, std::span<const int> column,
                       const Layout& root, int lane) {
  constexpr int kVectors = kBlockSpecies / kLanes + 1;
  const int n_columns = static_cast<int>(column.size());
  Vec values[kVectors] = {}, sizes[kVectors] = {};
  for (const int i : Bits{species}) {
    for (int k = 0; k * kLanes < n_columns; ++k) {
      values[k] += reinterpret_cast<const Vec*>(tableau.value(i))[k];
      sizes[k] += reinterpret_cast<const Vec*>(tableau.size(i))[k];
    }
  }
  const double* const total = reinterpret_cast<const double*>(values);
  auto [magnitude, size] = measure(total, reinterpret_cast<const double*>(sizes), n_columns);
  size *= 1 + kMaxSpecies / 16.0;  // for the rounding of the sums
  const bool finite = size < 0x1p1000 && root.sizes[0][lane] < 0x1p1000;
  const double scale = 1 / std::max(magnitude, size / root.sizes[0][lane]);
  if (!finite || !(scale < 0x1p1000)) return;  // the row stays 0, and proves nothing
  for (int j = 0; j < n_columns; ++j) root.members[j][lane] = total[column[j]] * scale;
}

void load(const Tableau& tableau, int n, std::span<const int> columns, Batch& batch) {
  const int lane = batch.n_blocks - 1;
  const Block& block = batch.blocks[lane];
  const int m = block.n_species;
  const Layout root(batch, n, m);
  if (lane == 0) {
    // Lanes with fewer rows than others keep these, which change no verdict.
    for (int i = 0; i < n - m; ++i) {
      for (int j = 0; j <= m; ++j) {
        root.members[(i + 1) * (m + 1) + j] = all(j == 0 ? 1 : 0);
        root.absent[i * (m + 1) + j] = all(j == 0 ? -1 : 0);
      }
    }
    std::fill_n(root.members, m + 1, all(0));
    root.sizes[0] = root.sizes[1] = all(1);
    batch.n_members = batch.n_absent = 0;
  }
  int column[kBlockSpecies + 1] = {0};
  std::copy(columns.begin(), columns.end(), column + 1);

  Set decided = first(n);
  for (int b = 0; b < m; ++b) {
    const int species = block.species[b];
    decided ^= only(species);
    for (int j = 0; j <= m; ++j) {
      root.core[b * (m + 1) + j].value[lane] = tableau.value(species)[column[j]];
      root.core[b * (m + 1) + j].size[lane] = tableau.size(species)[column[j]];
    }
  }
  const double floor = 0x1p-24 / std::max(1.0, 0x1p-10 * tableau.slack);
  const auto load_rows = [&](Set set, Vec* row, Vec& bound) {
    for (const int species : Bits{set}) {
      const double* value = tableau.value(species);
      const auto [magnitude, size] = measure(value, tableau.size(species), m + 1);
      // A row that is all rounding error must not loosen the bound that it shares.
      const double scale = 1 / (magnitude + floor * size);
      for (int j = 0; j <= m; ++j) row[j][lane] = value[column[j]] * scale;
      const double scaled = size < 0x1p1000 ? size * scale : HUGE_VAL;
      if (scaled > bound[lane]) bound[lane] = scaled;
      row += m + 1;
    }
    return std::popcount(set);
  };
  const int n_members = 1 + load_rows(block.members, root.members + m + 1, root.sizes[0]);
  const int n_absent = load_rows(decided ^ block.members, root.absent, root.sizes[1]);
  load_total(tableau, first(n) ^ block.members, std::span(column, m + 1), root, lane);
  batch.n_members = std::max(batch.n_members, n_members);
  batch.n_absent = std::max(batch.n_absent, n_absent);
}

// Leaves come in the order of their positions in the block's bitmaps.
template <int M>
void descend(const Node& node, Walk& walk) {
  if constexpr (M == kLeafSpecies) {
    judge_leaf(node, walk);
  } else if (M == kTwigSpecies && kDivides && !walk.unusual) {
    judge_leaves(node, walk);  // unusual leaves come in runs, where it would be wasted
  } else {
    Node& with = walk.children[M - 1];
    descend<M - 1>(node, walk);
    join<M>(node, with);
    descend<M - 1>(with, walk);
  }
}

template <int M = kBlockSpecies>
void descend_from(int m, Walk& walk) {
  if (m == M) return descend<M>(walk.root, walk);
  if constexpr (M > kLeafSpecies) descend_from<M - 1>(m, walk);
}

void walk(int n, double firmness, Batch& batch, Doubles& scratch) {
  const int m = batch.blocks[0].n_species, n_words = batch.blocks[0].n_words();
  const Layout root(batch, n, m);
  Walk state;
  state.firmness = all(firmness);
  state.root = {m + 1, root.core, {root.members, batch.n_members, all(1), root.sizes[0]}};
  state.absent = {root.absent, batch.n_absent, all(1), root.sizes[1]};
  for (int b = 0; b < m; ++b) {
    Bounded& bound = state.core_bound[b] = {all(0), all(0)};
    for (const Bounded& entry : std::span(root.core + b * (m + 1), m + 1)) {
      bound = {max_abs(bound.value, entry.value), bound.size + entry.size};
    }
  }
  // Packed tightly, with the busiest nodes first, to stay in the fastest cache.
  grow_to(scratch, m * (m + 1) * (n + m + 1) * kLanes);
  Vec* memory = reinterpret_cast<Vec*>(scratch.data());
  for (int level = kLeafSpecies; level < m; ++level) {
    Node& child = state.children[level];
    child.stride = level + 1;
    child.core = reinterpret_cast<Bounded*>(memory);
    child.members.entries = memory + 2 * level * child.stride;
    memory = child.members.entries + (batch.n_members + m - level) * child.stride;
  }
  std::fill_n(state.solutions, 8, Solution{});
  state.solutions[0].scale = all(1);
  std::fill_n(state.marks, n_words, Marks{});
  descend_from(m, state);

  const Word in_block = m < kWordSpecies ? first(1 << m) : ~Word{0};
  for (int word = 0; word < n_words; ++word) {
    const Marks& marks = state.marks[word];
    const Words feasible = marks.feasible & marks.solvable;
    const Words saturated = marks.saturated & feasible;
    const Words unsure = (~marks.solvable | marks.unsure | (marks.possible ^ feasible)) & in_block;
    for (int lane = 0; lane < batch.n_blocks; ++lane) {
      Block& block = batch.blocks[lane];
      block.solvable[word] = marks.solvable[lane], block.feasible[word] = feasible[lane];
      block.saturated[word] = saturated[lane], block.unsure[word] = unsure[lane];
    }
  }
}

constexpr Kernels kKernels{kLanes, eliminate, load, walk};
