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
  unsigned position = 0;  // of the next leaf's first subset
};
