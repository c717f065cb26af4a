// The usual leaf, where every sign is clear and every feasible subset is plainly invaded. Anything
// else goes to `judge_closely`.

// A row at the abundances of the subset f.
[[gnu::always_inline]] inline Vec evaluate(const Leaf& leaf, int f, const Vec* row) {
  Vec sum = row[0];
#pragma GCC unroll 3
  for (int j = 0; j < 3; ++j) {
    if (has(f, j)) sum = add_product(sum, row[j + 1], leaf.minus_x[f][j]);
  }
  return sum;
}

[[gnu::always_inline]] inline void solve_leaf(const Node& node, Leaf& leaf) {
  cramer<Value>(
      node, [](int, Value minor) { return minor; },
      [&](int f, Value d, std::initializer_list<Value> numerators) {
        const Vec inverse = all(-1) / d.value;
        leaf.scale[f] = abs(d.value);
        const Value* numerator = numerators.begin();
#pragma GCC unroll 3
        for (int j = 0; j < 3; ++j) {
          if (has(f, j)) leaf.minus_x[f][j] = numerator++->value * inverse;
        }
      });
}

// Not inlined, or the compiler would keep a second copy of every solution on the stack.
[[gnu::noinline, gnu::flatten]] inline void open_leaf(const Node& node, Vec size, Leaf& leaf) {
  solve_leaf(node, leaf);
  bound_loosely(node, size, leaf);
}

// each_row(take) calls take(row) for the row of each member.
[[gnu::always_inline]] inline void find_least(Leaf& leaf, auto&& each_row) {
  Reals least[8];
#pragma GCC unroll 8
  for (int f = 0; f < 8; ++f) {
    Reals most = all(-1);
#pragma GCC unroll 3
    for (int j = 0; j < 3; ++j) {
      if (has(f, j)) most = max(most, leaf.minus_x[f][j]);
    }
    least[f] = -most;
  }
  each_row([&](const Vec* row) {
#pragma GCC unroll 8
    for (int f = 0; f < 8; ++f) least[f] = min(least[f], evaluate(leaf, f, row));
  });
#pragma GCC unroll 8
  for (int f = 0; f < 8; ++f) leaf.least[f] = f == 0 ? least[f] : least[f] * leaf.scale[f];
}

[[gnu::always_inline]] inline void each_member(const Node& node, auto&& take) {
  const int stride = node.stride;
  const Vec* const end = node.members.entries + node.members.count * stride;
  for (const Vec* row = node.members.entries + stride; row != end; row += stride) take(row);
}

// A second look, with an error for each solution. It is that of `tighten`, but with the cofactors
// in a subset's determinants bounded by powers of the core's largest entry.
[[gnu::noinline]] inline bool is_clear(const Node& node, const Leaf& leaf, Vec firmness) {
  const Vec size = node.members.size;
  const Vec per_size = add_product(node.members.magnitude, size, all(kUnit));
  const Vec single = per_size * leaf.size;
  const Vec from_core[] = {per_size, single, single * leaf.reach * all(2),
                           single * leaf.reach * leaf.reach * all(6)};
  Flags clear = every_lane();
#pragma GCC unroll 8
  for (int f = 0; f < 8; ++f) {
    Vec reach = all(1);
#pragma GCC unroll 3
    for (int j = 0; j < 3; ++j) {
      if (has(f, j)) reach += abs(leaf.minus_x[f][j]);
    }
    const Vec scale = f == 0 ? all(1) : leaf.scale[f], least = leaf.least[f];
    const Vec error =
        add_product(from_core[std::popcount<unsigned>(f)], size * reach, scale) * all(kUnit);
    const Vec firm = min(evaluate(leaf, f, node.members.entries) * scale, least);
    clear = above(clear, scale, error);
    clear = above(clear, -least, error) | above(clear, firm, error * firmness);
  }
  return lane_bits(clear) == first(kLanes);
}

[[gnu::always_inline]] inline bool mark_if_clear(const Node& node, const Leaf& leaf, Walk& walk) {
  Reals smallest[2] = {abs(leaf.least[0]), all(1)};
  Words negative = Words(leaf.least[7]) >> 63;
#pragma GCC unroll 7
  for (int f = 1; f < 8; ++f) {
    // A singular subset's least is NaN, which this passes over.
    smallest[f % 2] = min(min(abs(leaf.least[f]), leaf.scale[f]), smallest[f % 2]);
    negative = (negative + negative) | Words(leaf.least[7 - f]) >> 63;
  }
  const Words feasible = negative ^ 0xFF;
  Flags unclear = not_above(every_lane(), min(smallest[0], smallest[1]), leaf.loose);
  if (any_bit(feasible)) {
    Reals weakest = all(HUGE_VAL);  // of the feasible subsets' abundances and totals of invasion
#pragma GCC unroll 8
    for (int f = 0; f < 8; ++f) {
      const Vec total = evaluate(leaf, f, node.members.entries);
      const Vec both = min(leaf.least[f], f == 0 ? total : total * leaf.scale[f]);
      // A mask of all ones is a NaN.
      weakest = min(Reals(Truths(both) | (leaf.least[f] < 0)), weakest);
    }
    unclear |= not_above(every_lane(), weakest, leaf.loose * walk.firmness);
  }
  if (any(unclear) && !is_clear(node, leaf, walk.firmness)) return false;
  const unsigned position = std::exchange(walk.position, walk.position + 8);
  Marks& marks = walk.marks[position / 64];
  marks.solvable |= Word{0xFF} << position % 64;
  marks.possible |= feasible << position % 64;
  marks.feasible |= feasible << position % 64;
  return true;
}

[[gnu::noinline]] inline void judge_leaf(const Node& node, Walk& walk) {
  Leaf& leaf = walk.leaves[0];
  bound_loosely(node, core_size(node), leaf);
  judge_closely<false>(node, leaf, walk);
}

constexpr int kTwigSpecies = kLeafSpecies + 1;

// As much of `join` as the usual leaf needs: the core's values, the row of total invasion and the
// bounds. Gives what the pivot adds to the core's sizes.
[[gnu::always_inline]] inline Vec join_lightly(const Node& node, const Pivoted<kTwigSpecies>& by,
                                               Node& with) {
  constexpr int M = kTwigSpecies;
  Bounded* const core = with.core;
  Bounded multiples{all(0), all(0)};  // the sum of their magnitudes, and of their sizes
  for (int i = 0; i < M - 1; ++i) {
    const Bounded* row = node.core + i * node.stride;
    const Bounded multiple = row[M];
    multiples = {multiples.value + abs(multiple.value), multiples.size + multiple.size};
    for (int j = 0; j < M; ++j) {
      core[i * M + j].value = sub_product(row[j].value, multiple.value, by.factor[j].value);
    }
  }
  const Vec* const total = node.members.entries;
  Vec factors = all(0);
  for (int j = 0; j < M; ++j) {
    with.members.entries[j] = sub_product(total[j], total[M], by.factor[j].value);
    factors += abs(by.factor[j].value);
  }
  const Vec magnitude = node.members.magnitude;
  with.members.magnitude = add_product(magnitude, magnitude, by.bound.value);
  with.members.size = by.size_after(node.members);
  return add_product(multiples.reach() * by.bound.size, multiples.size, factors);
}

[[gnu::noinline]] inline void join_fully(const Node& node, Node& with) {
  join<kTwigSpecies>(node, with);
}

// The two leaves of a node with four undecided species. Half of all pivots are made here, so the
// members' rows are used as they are updated, and not stored.
[[gnu::noinline, gnu::flatten]] inline void judge_leaves(const Node& node, Walk& walk) {
  constexpr int M = kTwigSpecies;
  auto& [one, other] = walk.leaves;
  Node& with = walk.children[M - 1];
  const Pivoted<M> pivoted(node);
  const Vec size = core_size(node);
  const Vec added = join_lightly(node, pivoted, with);
  open_leaf(node, size, one);
  open_leaf(with, size + added, other);
  find_least(one, [&](auto&& take) { each_member(node, take); });
  find_least(other, [&](auto&& take) {
    Vec joined[M];
    for (int j = 0; j < M; ++j) joined[j] = pivoted.factor[j].value;
    take(joined);
    each_member(node, [&](const Vec* row) {
      Vec updated[M];
      for (int j = 0; j < M; ++j) updated[j] = sub_product(row[j], row[M], joined[j]);
      take(updated);
    });
  });
  if (!mark_if_clear(node, one, walk)) judge_closely<true>(node, one, walk);
  if (mark_if_clear(with, other, walk)) return;
  join_fully(node, with);
  judge_closely<true>(with, other, walk);
}
