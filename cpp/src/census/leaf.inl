// The eight subsets of a node's last three species, by Cramer's rule. With no division, a singular
// subset does not spoil its supersets.

// The rows of decided species. They only ever feed a sign, so one bound serves them all.
struct Rows {
  Vec* entries;
  int count;
  Vec magnitude;  // of any entry, and at least 1
  Vec size;       // of any entry; infinite or NaN if an entry is
};

// A node of the walk, in every lane. Undecided species b has row b of the core and column b + 1.
struct Node {
  int stride;
  Bounded* core;
  Rows members, absent;
};

inline Bounded product(Bounded a, Bounded b) {
  return {a.value * b.value, add_product(a.reach() * b.size, a.size, abs(b.value))};
}

inline Bounded plus_product(Bounded x, Bounded a, Bounded b) {
  return {add_product(x.value, a.value, b.value), minus_product(x, a, b).size};
}

// a·d − b·c
inline Bounded minor2(Bounded a, Bounded b, Bounded c, Bounded d) {
  return minus_product(product(a, d), b, c);
}

// For the subset f of the three, x[j] = numerator[f][j] / determinant[f]. The invasion rate of a
// species j outside f is numerator[f with j][j] / determinant[f].
struct Cramer {
  Bounded determinant[8];
  Bounded numerator[8][3];

  [[gnu::always_inline]] explicit Cramer(const Node& node) {
    const auto q = [&](int i) { return node.core[i * node.stride]; };
    const auto t = [&](int i, int j) { return node.core[i * node.stride + j + 1]; };
    determinant[0] = {all(1), all(1)};
#pragma GCC unroll 3
    for (int i = 0; i < 3; ++i) {
      determinant[1 << i] = t(i, i);
      numerator[1 << i][i] = q(i);
      const int j = (i + 1) % 3, f = 1 << i | 1 << j;
      determinant[f] = minor2(t(i, i), t(i, j), t(j, i), t(j, j));
      numerator[f][i] = minor2(q(i), t(i, j), q(j), t(j, j));
      numerator[f][j] = minor2(t(i, i), q(i), t(j, i), q(j));
    }
    // Expansions along row 2. The minors of rows 0 and 1 are named by their columns.
    const Bounded m01 = determinant[3], mq1 = numerator[3][0], m0q = numerator[3][1];
    const Bounded m02 = minor2(t(0, 0), t(0, 2), t(1, 0), t(1, 2));
    const Bounded m12 = minor2(t(0, 1), t(0, 2), t(1, 1), t(1, 2));
    const Bounded mq2 = minor2(q(0), t(0, 2), q(1), t(1, 2));
    determinant[7] = plus_product(minor2(t(2, 0), t(2, 1), m02, m12), t(2, 2), m01);
    numerator[7][0] = plus_product(minor2(q(2), t(2, 1), mq2, m12), t(2, 2), mq1);
    numerator[7][1] = plus_product(minor2(t(2, 0), q(2), m02, mq2), t(2, 2), m0q);
    numerator[7][2] = minus_product(minor2(q(2), t(2, 1), m0q, m01), t(2, 0), mq1);
  }

  // x[j], or the invasion rate of j, times the determinant's magnitude.
  Bounded weight(int f, int j) const {
    const Bounded x = numerator[f | 1 << j][j];
    return {times_sign(x.value, determinant[f].value), x.size};
  }

  // A row's value times the determinant's magnitude.
  [[gnu::always_inline]] Vec evaluate(int f, const Vec* row) const {
    Vec sum = row[0] * abs(determinant[f].value);
#pragma GCC unroll 3
    for (int j = 0; j < 3; ++j) {
      if (has(f, j)) sum = sub_product(sum, row[j + 1], weight(f, j).value);
    }
    return sum;
  }

  // The size of `evaluate` for any of the rows.
  [[gnu::always_inline]] Vec size(int f, const Rows& rows) const {
    Vec reach = determinant[f].reach(), sizes = determinant[f].size;
#pragma GCC unroll 3
    for (int j = 0; j < 3; ++j) {
      if (has(f, j)) reach += numerator[f][j].reach(), sizes += numerator[f][j].size;
    }
    return add_product(rows.size * reach, rows.magnitude, sizes);
  }
};

// The lanes where some numbers are surely all positive, and those where they may be.
struct Positive {
  Lanes surely, maybe;

  void require(Bounded x) {
    surely = above(surely, x.value, x.error());
    maybe = not_above(maybe, -x.value, x.error());
  }
};

// Byte f of each word has a bit per lane.
struct LeafVerdicts {
  Word solvable = 0, feasible = 0, saturated = 0, unsure = 0;
};

inline LeafVerdicts judge_leaf(const Node& node) {
  const Cramer cramer(node);
  Vec least[8];
  for (Vec& x : least) x = all(std::numeric_limits<double>::max());
  const Vec* row = node.members.entries;
  for (int i = 0; i < node.members.count; ++i, row += node.stride) {
#pragma GCC unroll 8
    for (int f = 0; f < 8; ++f) least[f] = min(least[f], cramer.evaluate(f, row));
  }

  LeafVerdicts verdicts;
  Word maybe_feasible = 0, maybe_saturated = 0;
  // The members' size is finite only if every pivot on the way here was surely not 0.
  const Lanes reached = above(every_lane(), all(HUGE_VAL), node.members.size);
#pragma GCC unroll 8
  for (int f = 0; f < 8; ++f) {
    const Bounded determinant = cramer.determinant[f];
    const Lanes solvable = above(reached, abs(determinant.value), determinant.error());
    Positive positive{solvable, solvable};
    positive.require({least[f], cramer.size(f, node.members)});
#pragma GCC unroll 3
    for (int j = 0; j < 3; ++j) {
      if (has(f, j)) positive.require(cramer.weight(f, j));
    }
    verdicts.solvable |= bits(solvable) << 8 * f;
    verdicts.feasible |= bits(positive.surely) << 8 * f;
    maybe_feasible |= bits(positive.maybe) << 8 * f;
  }

  if (verdicts.feasible != 0) {
#pragma GCC unroll 8
    for (int f = 0; f < 8; ++f) {
      Positive repelled{every_lane(), every_lane()};
#pragma GCC unroll 3
      for (int j = 0; j < 3; ++j) {
        if (!has(f, j)) repelled.require({-cramer.weight(f, j).value, cramer.weight(f, j).size});
      }
      if ((bits(repelled.maybe) << 8 * f & verdicts.feasible) == 0) continue;
      Vec most = all(std::numeric_limits<double>::lowest());
      row = node.absent.entries;
      for (int i = 0; i < node.absent.count; ++i, row += node.stride) {
        most = max(most, cramer.evaluate(f, row));
      }
      repelled.require({-most, cramer.size(f, node.absent)});
      verdicts.saturated |= bits(repelled.surely) << 8 * f & verdicts.feasible;
      maybe_saturated |= bits(repelled.maybe) << 8 * f & verdicts.feasible;
    }
  }
  verdicts.unsure = ~verdicts.solvable | (maybe_feasible ^ verdicts.feasible) |
                    (maybe_saturated ^ verdicts.saturated);
  return verdicts;
}
