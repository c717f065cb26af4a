// What the walk carries from node to node, with a different block in each vector lane.

// The rows of decided species. They only ever feed a sign, so one bound serves them all.
struct Rows {
  Vec* entries;
  int count;
  Vec magnitude;  // of any entry, and at least 1
  Vec size;       // of any entry; infinite or NaN if an entry is, or a pivot might have been 0
};

// A node of the walk, in every lane. Undecided species b has row b of the core and column b + 1.
struct Node {
  int stride;
  Bounded* core;
  // The first is not a member's. It is a sum of every species' invasion rate, a member's being 0.
  // Where that is positive some species can invade, which spares most subsets a search for one.
  Rows members;
};

// 64 positions of the bitmaps, in every lane.
struct Marks {
  Words solvable, possible, feasible, saturated, unsure;
};

// The abundances of the subset f of the three, times the magnitude of their determinant.
struct Solution {
  Vec scale, x[3];  // x is 0 outside f
  Vec error;        // of these, and of the members' rows evaluated at them

  [[gnu::always_inline]] Vec evaluate(int f, const Vec* row) const {
    Vec sum = f == 0 ? row[0] : row[0] * scale;
#pragma GCC unroll 3
    for (int j = 0; j < 3; ++j) {
      if (has(f, j)) sum = sub_product(sum, row[j + 1], x[j]);
    }
    return sum;
  }
};

// The eight solutions of a leaf, with their determinants divided out.
struct Leaf {
  Reals minus_x[8][3], scale[8];  // the second is the determinant's magnitude
  Reals least[8];                 // the least of 1 and the members' abundances, times the scale
  Reals size, reach;              // of the core: the sum of its sizes, and its largest entry
  Reals loose;                    // one error for all eight
};

// What the leaves of a walk share.
struct Walk {
  Node root;
  Vec firmness;
  Rows absent;  // species outside the block, which the pivots leave as they were at the root
  Bounded core_bound[kBlockSpecies];  // the magnitude and size of each row of the root's core
  Node children[kBlockSpecies];       // by the number of undecided species
  Leaf leaves[2];
  Solution solutions[8];  // of the current leaf
  Marks marks[std::tuple_size_v<Bitmap>];
  bool unusual = false;   // the last leaf judged closely had a singular or saturated subset
  unsigned position = 0;  // of the next leaf's first subset
};

// The larger of a bound and a number's magnitude.
inline Vec widened(Vec bound, Vec x) {
  return kLanes == 8 ? max_abs(bound, x) : max(bound, abs(x));
}

// The row of the last of a node's M undecided species, once it is a member.
template <int M>
struct Pivoted {
  Bounded factor[M];
  Bounded bound{all(0), all(0)};  // the largest value, and the sum of the sizes

  [[gnu::always_inline]] explicit Pivoted(const Node& node) {
    const Bounded* const last = node.core + (M - 1) * node.stride;
    const Divisor pivot(last[M]);
    for (int j = 0; j < M; ++j) {
      factor[j] = pivot.into(last[j]);
      bound = {widened(bound.value, factor[j].value), bound.size + factor[j].size};
    }
  }

  // It covers the new member's row too, since the old magnitude is at least 1.
  Vec size_after(const Rows& members) const {
    const Bounded old{members.magnitude, members.size};
    return minus_product(old, old, bound).size;
  }
};

// Makes `with` the node where the last of M undecided species is a member.
template <int M>
[[gnu::always_inline]] inline void join(const Node& node, Node& with) {
  const int stride = node.stride, n_members = node.members.count;
  Bounded* const core = with.core;
  Vec* out = with.members.entries;
  const Pivoted<M> pivoted(node);
  const Bounded* const factor = pivoted.factor;
  for (int j = 0; j < M; ++j) out[n_members * M + j] = factor[j].value;
  for (int i = 0; i < M - 1; ++i) {
    const Bounded* row = node.core + i * stride;
    const Bounded multiple = row[M];
    for (int j = 0; j < M; ++j) core[i * M + j] = minus_product(row[j], multiple, factor[j]);
  }
  Vec magnitude = max(pivoted.bound.value, all(1));
  const Vec* row = node.members.entries;
  for (int i = n_members; i > 0; --i, row += stride, out += M) {
    const Vec multiple = row[M];
    Vec largest = all(0);
    for (int j = 0; j < M; ++j) {
      const Vec entry = out[j] = sub_product(row[j], multiple, factor[j].value);
      largest = j == 0 ? entry : j == 1 ? max_abs(largest, entry) : widened(largest, entry);
    }
    magnitude = max(magnitude, largest);
  }
  with.members.size = pivoted.size_after(node.members);
  with.members.magnitude = magnitude;
  with.members.count = n_members + 1;
}
