// The depth-first walk over a block's species, one principal pivot per branch, with a different
// block in each lane. A pivot that might be 0 leaves its branch unsure.

// Vectors that a node with m undecided species out of n takes up.
constexpr int node_length(int n, int m) { return 2 * n * (m + 1); }

inline Node node_at(Vec* memory, int n, int m) {
  Vec* const members = memory + 2 * m * (m + 1);
  return {m + 1,
          reinterpret_cast<Bounded*>(memory),
          {members, 0, all(1), all(1)},
          {members + (n - m) * (m + 1), 0, all(1), all(1)}};
}

// A batch holds the sizes of its two kinds of rows, then its root. The root has room for every
// absent row that the walk appends.
constexpr int kBatchHeader = 2;
constexpr int room(int n) { return n + kBlockSpecies; }

void load(const Tableau& tableau, int n, std::span<const int> columns, Batch& batch) {
  const int lane = batch.n_blocks - 1;
  const Block& block = batch.blocks[lane];
  const int m = block.n_species;
  batch.numbers.reserve((kBatchHeader + node_length(room(n), m)) * kLanes);
  Vec* const memory = reinterpret_cast<Vec*>(batch.numbers.data());
  const Node root = node_at(memory + kBatchHeader, room(n), m);
  if (lane == 0) {
    // Lanes with fewer rows than others keep these, which change no verdict.
    for (int i = 0; i < n - m; ++i) {
      for (int j = 0; j <= m; ++j) {
        root.members.entries[i * (m + 1) + j] = all(j == 0 ? 1 : 0);
        root.absent.entries[i * (m + 1) + j] = all(j == 0 ? -1 : 0);
      }
    }
    memory[0] = memory[1] = all(1);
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
  const auto load_rows = [&](Set set, Vec* row, Vec& bound) {
    for (const int species : Bits{set}) {
      const double* value = tableau.value(species);
      double magnitude = 0, size = 0;
      for (int j = 0; j <= m; ++j) {
        magnitude = std::max(magnitude, std::fabs(value[j]));
        size += tableau.size(species)[j];
      }
      // A row that is all rounding error must not loosen the bound that it shares.
      const double scale = 1 / (magnitude + 0x1p-24 * size);
      for (int j = 0; j <= m; ++j) row[j][lane] = value[column[j]] * scale;
      const double scaled = size < 0x1p1000 ? size * scale : HUGE_VAL;
      if (scaled > bound[lane]) bound[lane] = scaled;
      row += m + 1;
    }
    return std::popcount(set);
  };
  const int n_members = load_rows(block.members, root.members.entries, memory[0]);
  const int n_absent = load_rows(decided ^ block.members, root.absent.entries, memory[1]);
  batch.n_members = std::max(batch.n_members, n_members);
  batch.n_absent = std::max(batch.n_absent, n_absent);
}

// Turns a word whose byte f has a bit per lane into one whose byte `lane` has a bit per f.
inline Word transposed(Word x) {
  Word swap = (x ^ x >> 7) & 0x00AA00AA00AA00AA;
  x ^= swap ^ swap << 7;
  swap = (x ^ x >> 14) & 0x0000CCCC0000CCCC;
  x ^= swap ^ swap << 14;
  swap = (x ^ x >> 28) & 0x00000000F0F0F0F0;
  return x ^ swap ^ swap << 28;
}

struct Walk {
  Node children[kBlockSpecies];  // by the number of undecided species
  LeafVerdicts* next_leaf;
};

// Leaves come out in the order of their positions in the block's bitmaps.
template <int M>
void descend(const Node& node, Walk& walk) {
  if constexpr (M == kLeafSpecies) {
    *walk.next_leaf++ = judge_leaf(node);
  } else {
    const int stride = node.stride;
    const Bounded* const last = node.core + (M - 1) * stride;

    Node without = node;
    Vec* const appended = without.absent.entries + without.absent.count++ * stride;
    for (int j = 0; j < M; ++j) {
      appended[j] = last[j].value;
      without.absent.magnitude = max(without.absent.magnitude, abs(last[j].value));
      without.absent.size += last[j].size;
    }
    descend<M - 1>(without, walk);

    const Divisor pivot(last[M]);
    Bounded factor[M];
    Vec magnitude = all(0), size = all(0);
    for (int j = 0; j < M; ++j) {
      factor[j] = pivot.into(last[j]);
      magnitude = max(magnitude, abs(factor[j].value));
      size += factor[j].size;
    }
    Node& with = walk.children[M - 1];
    Bounded* const core = with.core;
    for (int i = 0; i < M - 1; ++i) {
      const Bounded* row = node.core + i * stride;
      const Bounded multiple = row[M];
      for (int j = 0; j < M; ++j) core[i * M + j] = minus_product(row[j], multiple, factor[j]);
    }
    const auto update = [&](const Rows& from, Rows& to) {
      const Vec* row = from.entries;
      Vec* out = to.entries;
      for (int i = from.count; i > 0; --i, row += stride, out += M) {
        const Vec multiple = row[M];
        for (int j = 0; j < M; ++j) out[j] = sub_product(row[j], multiple, factor[j].value);
      }
      to.count = from.count;
      to.magnitude = add_product(from.magnitude, from.magnitude, magnitude);
      to.size =
          minus_product({all(0), from.size}, {from.magnitude, from.size}, {magnitude, size}).size;
      return out;
    };
    update(node.absent, with.absent);
    // The members' new bounds hold for the factors too, since the old magnitude is at least 1.
    Vec* const newest = update(node.members, with.members);
    for (int j = 0; j < M; ++j) newest[j] = factor[j].value;
    ++with.members.count;
    descend<M - 1>(with, walk);
  }
}

template <int M = kBlockSpecies>
void descend_from(int m, const Node& root, Walk& walk) {
  if (m == M) return descend<M>(root, walk);
  if constexpr (M > kLeafSpecies) descend_from<M - 1>(m, root, walk);
}

void walk(int n, Batch& batch, Doubles& scratch) {
  const int m = batch.blocks[0].n_species;
  Vec* memory = reinterpret_cast<Vec*>(batch.numbers.data());
  Node root = node_at(memory + kBatchHeader, room(n), m);
  root.members.count = batch.n_members, root.members.size = memory[0];
  root.absent.count = batch.n_absent, root.absent.size = memory[1];

  LeafVerdicts leaves[only(kBlockSpecies - kLeafSpecies)];
  Walk state;
  state.next_leaf = leaves;
  scratch.reserve(m * node_length(room(n), m) * kLanes);
  memory = reinterpret_cast<Vec*>(scratch.data());
  for (int level = kLeafSpecies; level < m; ++level) {
    state.children[level] = node_at(memory, room(n), level);
    memory += node_length(room(n), level);
  }
  descend_from(m, root, state);

  const int n_leaves = 1 << (m - kLeafSpecies);
  const auto distribute = [&](Word LeafVerdicts::* from, Bitmap Block::* to) {
    for (int word = 0; word * 8 < n_leaves; ++word) {
      Word by_leaf[8], any = 0;
      for (int leaf = 0; leaf < 8; ++leaf) any |= by_leaf[leaf] = leaves[word * 8 + leaf].*from;
      const bool uniform = any == 0;
      if (!uniform) {
        for (Word& x : by_leaf) x = transposed(x);
      }
      for (int lane = 0; lane < batch.n_blocks; ++lane) {
        Word bitmap = 0;
        if (!uniform) {
          for (int leaf = 0; leaf < 8; ++leaf) {
            bitmap |= (by_leaf[leaf] >> 8 * lane & 0xFF) << 8 * leaf;
          }
        }
        (batch.blocks[lane].*to)[word] = bitmap;
      }
    }
  };
  distribute(&LeafVerdicts::solvable, &Block::solvable);
  distribute(&LeafVerdicts::feasible, &Block::feasible);
  distribute(&LeafVerdicts::saturated, &Block::saturated);
  distribute(&LeafVerdicts::unsure, &Block::unsure);
}

constexpr Kernels kKernels{kLanes, eliminate, load, walk};
