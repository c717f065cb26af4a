// The eight subsets of a node's last three species, by Cramer's rule. With no pivot, a singular
// subset does not spoil its supersets.

// Dividing out the determinants shortens the work on every row. The widest vectors divide too
// slowly.
constexpr bool kDivides = kLanes < 8;

// For words below 2^52. They are tested as doubles, since not every path compares 64-bit integers.
inline bool any_bit(Words words) {
  return any(above(every_lane(), Reals(words | Words(all(1))), all(1)));
}

// Values and sizes take the same steps, in two passes. Most leaves need only the first.
struct Value {
  Vec value;

  static Value of(Bounded x) { return {x.value}; }
  Value operator*(Value b) const { return {value * b.value}; }
  Value plus(Value a, Value b) const { return {add_product(value, a.value, b.value)}; }
  Value minus(Value a, Value b) const { return {sub_product(value, a.value, b.value)}; }
};

struct Size {
  Vec size, reach;

  static Size of(Bounded x) { return {x.size, x.reach()}; }
  Size operator*(Size b) const { return {add_product(reach * b.size, size, b.reach), Vec{}}; }
  Size plus(Size a, Size b) const {
    return {add_product(add_product(size, a.reach, b.size), a.size, b.reach), Vec{}};
  }
  Size minus(Size a, Size b) const { return plus(a, b); }
};

// Calls solved(f, determinant, numerators) for each non-empty subset f of the three, with one
// numerator for each of its species. reused(k, minor) prepares a minor for further products.
template <class Number>
[[gnu::always_inline]] inline void cramer(const Node& node, auto&& reused, auto&& solved) {
  const auto row = [&](int i) {
    const Bounded* entries = node.core + i * node.stride;
    return std::array{Number::of(entries[1]), Number::of(entries[2]), Number::of(entries[3]),
                      Number::of(entries[0])};
  };
  constexpr int q = 3;
  const auto minor = [](const auto& upper, const auto& lower, int i, int j) {
    return (upper[i] * lower[j]).minus(upper[j], lower[i]);
  };
  const auto a = row(0), b = row(1), c = row(2);
  solved(1, a[0], {a[q]});
  solved(2, b[1], {b[q]});
  solved(4, c[2], {c[q]});
  solved(5, minor(a, c, 0, 2), {minor(a, c, q, 2), minor(a, c, 0, q)});
  solved(6, minor(b, c, 1, 2), {minor(b, c, q, 2), minor(b, c, 1, q)});
  const Number m01 = reused(0, minor(a, b, 0, 1)), mq1 = reused(1, minor(a, b, q, 1));
  const Number m0q = reused(2, minor(a, b, 0, q)), m02 = reused(3, minor(a, b, 0, 2));
  const Number m12 = reused(4, minor(a, b, 1, 2)), mq2 = reused(5, minor(a, b, q, 2));
  solved(3, m01, {mq1, m0q});
  solved(
      7, (c[0] * m12).minus(c[1], m02).plus(c[2], m01),
      {(c[q] * m12).minus(c[1], mq2).plus(c[2], mq1), (c[0] * mq2).minus(c[q], m02).plus(c[2], m0q),
       (c[q] * m01).minus(c[1], m0q).minus(c[0], mq1)});
}

// One more than the sum of the sizes in a leaf's core.
inline Vec core_size(const Node& node) {
  Vec sizes[3];
#pragma GCC unroll 3
  for (int i = 0; i < 3; ++i) {
    const Bounded* row = node.core + i * node.stride;
    sizes[i] = (row[0].size + row[1].size) + (row[2].size + row[3].size);
  }
  return (sizes[0] + sizes[1]) + (sizes[2] + all(1));
}

// One error for all eight solutions, from the core's largest entry. Each entry is in three of a
// subset's four determinants, with a cofactor of at most twice that entry squared.
inline void bound_loosely(const Node& node, Vec size, Leaf& leaf) {
  Vec largest[3];
#pragma GCC unroll 3
  for (int i = 0; i < 3; ++i) {
    const Bounded* row = node.core + i * node.stride;
    largest[i] = max(max_abs(row[0].value, row[1].value), max_abs(row[2].value, row[3].value));
  }
  const Vec reach =
      add_product(max(max(largest[0], largest[1]), max(largest[2], all(1))), size, all(kUnit));
  leaf.size = size, leaf.reach = reach;
  leaf.loose = add_product(node.members.magnitude * all(6 * kUnit) * size,
                           node.members.size * all(24 * kUnit), reach) *
               (reach * reach);
}

// Gives each solution an error of its own, and marks those that are surely solvable.
[[gnu::noinline]] inline void tighten(const Node& node, const Vec* minors, Solution* solutions,
                                      unsigned position, Marks& marks) {
  const Words first_bit = Words{} + only(position % 64);
  const Flags reached = above(every_lane(), all(HUGE_VAL), node.members.size);
  const Vec per_size = add_product(node.members.magnitude, node.members.size, all(kUnit));
  Words solvable = marks.solvable;
  mark(solvable, reached, first_bit);
  solutions[0].error = (node.members.size + per_size) * all(kUnit);
  cramer<Size>(
      node, [&](int k, Size minor) { return Size::of({minors[k], minor.size}); },
      [&](int f, Size d, std::initializer_list<Size> numerators) {
        Solution& solution = solutions[f];
        Vec size = d.size, reach = solution.scale;
        for (const Size& numerator : numerators) size += numerator.size;
#pragma GCC unroll 3
        for (int j = 0; j < 3; ++j) {
          if (has(f, j)) reach += abs(solution.x[j]);
        }
        const Vec error = add_product(node.members.size * reach, per_size, size) * all(kUnit);
        // With a larger error, the abundances that `judge_leaf` divides out may have overflowed.
        solution.error = choose(above(every_lane(), all(0x1p400), error), error, all(HUGE_VAL));
        mark(solvable, above(reached, solution.scale, d.size * all(kUnit)), first_bit << f);
      });
  marks.solvable = solvable;
}

// Settles any leaf. It needs the leaf's `loose`, and takes its `least` too if that is known.
template <bool kLeastKnown>
[[gnu::noinline]] inline void judge_closely(const Node& node, const Leaf& leaf, Walk& walk) {
  const unsigned position = std::exchange(walk.position, walk.position + 8);
  const Vec loose = leaf.loose;
  Solution* const solutions = walk.solutions;
  Vec minors[6], determinant[8], least[8];
  determinant[0] = all(1);
  least[0] = all(HUGE_VAL);
  Vec smallest = all(1);
  cramer<Value>(
      node, [&](int k, Value minor) { return Value{minors[k] = minor.value}; },
      [&](int f, Value d, std::initializer_list<Value> numerators) {
        Solution& solution = solutions[f];
        determinant[f] = d.value;
        smallest = min(smallest, solution.scale = abs(d.value));
        const Value* numerator = numerators.begin();
#pragma GCC unroll 3
        for (int j = 0; j < 3; ++j) {
          if (!has(f, j)) continue;
          const Vec x = solution.x[j] = times_sign(numerator->value, d.value);
          least[f] = numerator++ == numerators.begin() ? x : min(least[f], x);
        }
      });
  const Vec* const total = node.members.entries;
  if constexpr (kLeastKnown) {
    std::copy_n(leaf.least, 8, least);
  } else {
    const Vec* row = total + node.stride;
    for (int i = node.members.count; i > 1; --i, row += node.stride) {
#pragma GCC unroll 8
      for (int f = 0; f < 8; ++f) least[f] = min(least[f], solutions[f].evaluate(f, row));
    }
  }

  Marks& marks = walk.marks[position / 64];
  const Words first_bit = Words{} + only(position % 64);
  Vec firm[8];  // what a feasible subset has to spare
  const Vec share = all(1) / walk.firmness;
#pragma GCC unroll 8
  for (int f = 0; f < 8; ++f) {
    firm[f] = min(solutions[f].scale, least[f]) * share;
    smallest = min(max(firm[f], -least[f]), smallest);  // passing over a singular subset's NaN
    solutions[f].error = loose;
  }
  if (any(not_above(every_lane(), smallest, loose))) {
    tighten(node, minors, solutions, position, marks);
    if constexpr (kDivides) walk.unusual = any_bit(~marks.solvable >> position % 64 & 0xFF);
  } else {
    walk.unusual = false;
    marks.solvable |= Word{0xFF} << position % 64;
  }

  // These marks mean something only where the subset is surely solvable.
  Words possible = marks.possible, feasible = marks.feasible;
  Flags open[8], some = Flags{};
#pragma GCC unroll 8
  for (int f = 0; f < 8; ++f) {
    open[f] = above(every_lane(), firm[f], solutions[f].error);
    mark(feasible, open[f], first_bit << f);
    mark(possible, not_above(every_lane(), -least[f], solutions[f].error), first_bit << f);
    some |= open[f];
  }
  marks.possible = possible, marks.feasible = feasible;
  if (!any(some)) return;

  some = Flags{};
#pragma GCC unroll 8
  for (int f = 0; f < 8; ++f) {
    open[f] = not_above(open[f], solutions[f].evaluate(f, total) * share, solutions[f].error);
    some |= open[f];
  }
  if (!any(some)) return;

#pragma GCC unroll 8
  for (int f = 0; f < 8; ++f) {
    // A species' invasion rate has the numerator that its abundance has once it has joined.
#pragma GCC unroll 3
    for (int j = 0; j < 3; ++j) {
      if (has(f, j)) continue;
      const int joined = f | 1 << j;
      const Vec rate =
          times_sign(times_sign(solutions[joined].x[j], determinant[joined]), determinant[f]);
      open[f] = not_above(open[f], rate * share, solutions[joined].error);
    }
    if (any(open[f])) judge_invasion(node, solutions[f], position + f, open[f], walk);
  }
}
