// The eight subsets of a node's last three species, by Cramer's rule. With no division, a singular
// subset does not spoil its supersets.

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
  Rows members;
};

// 64 positions of the bitmaps, in every lane.
struct Marks {
  Words solvable, possible, feasible, saturated, unsure;
};

// What the leaves of a walk share.
struct Walk {
  Node root;
  Rows absent;  // species outside the block, which the pivots leave as they were at the root
  Bounded core_bound[kBlockSpecies];  // the magnitude and size of each row of the root's core
  Node children[kBlockSpecies];       // by the number of undecided species
  Marks marks[std::tuple_size_v<Bitmap>];
  unsigned position = 0;  // of the next leaf's first subset
};

// Values and sizes take the same steps, in two passes, so that each pass fits in registers.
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

// The abundances of the subset f of the three, times the magnitude of their determinant.
struct Solution {
  Vec scale, x[3];
  Vec error;  // of these, and of the members' rows evaluated at them

  [[gnu::always_inline]] Vec evaluate(int f, const Vec* row) const {
    Vec sum = f == 0 ? row[0] : row[0] * scale;
#pragma GCC unroll 3
    for (int j = 0; j < 3; ++j) {
      if (has(f, j)) sum = sub_product(sum, row[j + 1], x[j]);
    }
    return sum;
  }
};

// Decides whether any species can invade the subset at `position`, in the lanes `open`. Few
// subsets get this far, so invasion rates are worked out here, from the rows at the root.
[[gnu::noinline]] inline void judge_invasion(const Node& node, const Solution& solution,
                                             unsigned position, Lanes open, Walk& walk) {
  const int m = walk.root.stride - 1, f = position % 8;
  Vec x[kBlockSpecies], reach = solution.scale + solution.error;
  int column[kBlockSpecies], k = 0;
  const Vec* member = node.members.entries + node.members.count * node.stride;
  for (const int b : Bits{position}) {
    x[k] = b < 3 ? solution.x[b] : solution.evaluate(f, member -= node.stride);
    reach += abs(x[k]) + solution.error;
    column[k++] = b + 1;
  }
  const Vec errors = solution.error * all(k + 1);

  Lanes repelled = open;
  const auto survives = [&](const auto& entry, Vec magnitude, Vec size) {
    Vec rate = entry(0) * solution.scale;
    for (int j = 0; j < k; ++j) rate = sub_product(rate, entry(column[j]), x[j]);
    const Vec error = add_product(size * reach * all(kUnit), magnitude, errors);
    repelled = above(repelled, -rate, error);
    open = not_above(open, rate, error);
    return any(open);
  };
  for (const int b : Bits{first(m) & ~Set{position}}) {
    const Bounded* row = walk.root.core + b * (m + 1);
    const Bounded bound = walk.core_bound[b];
    if (!survives([row](int j) { return row[j].value; }, bound.value, bound.size)) return;
  }
  for (int i = 0; i < walk.absent.count; ++i) {
    const Vec* row = walk.absent.entries + i * (m + 1);
    if (!survives([row](int j) { return row[j]; }, walk.absent.magnitude, walk.absent.size)) return;
  }
  Marks& marks = walk.marks[position / 64];
  const Words bit = Words{} + only(position % 64);
  mark(marks.saturated, repelled, bit);
  mark(marks.unsure, open ^ repelled, bit);
}

[[gnu::noinline]] inline void judge_leaf(const Node& node, Walk& walk) {
  Solution solutions[8];
  Vec minors[6], determinant[8], reach[8], least[8];
  solutions[0].scale = determinant[0] = all(1);
  solutions[0].error = (node.members.size + node.members.magnitude) * all(kUnit);
  least[0] = all(HUGE_VAL);
  cramer<Value>(
      node, [&](int k, Value minor) { return Value{minors[k] = minor.value}; },
      [&](int f, Value d, std::initializer_list<Value> numerators) {
        Solution& solution = solutions[f];
        determinant[f] = d.value;
        reach[f] = solution.scale = abs(d.value);
        const Value* numerator = numerators.begin();
#pragma GCC unroll 3
        for (int j = 0; j < 3; ++j) {
          if (!has(f, j)) continue;
          const Vec x = solution.x[j] = times_sign(numerator->value, d.value);
          least[f] = numerator++ == numerators.begin() ? x : min(least[f], x);
          reach[f] += abs(x);
        }
      });
  asm("" ::: "memory");  // or the compiler keeps the first pass's entries alive, and spills them

  const unsigned position = std::exchange(walk.position, walk.position + 8);
  Marks& marks = walk.marks[position / 64];
  const Words first_bit = Words{} + only(position % 64);
  const Lanes reached = above(every_lane(), all(HUGE_VAL), node.members.size);
  const Vec per_size = add_product(node.members.magnitude, node.members.size, all(kUnit));
  Words solvable = marks.solvable;
  mark(solvable, reached, first_bit);
  cramer<Size>(
      node, [&](int k, Size minor) { return Size::of({minors[k], minor.size}); },
      [&](int f, Size d, std::initializer_list<Size> numerators) {
        Vec size = d.size;
        for (const Size& numerator : numerators) size += numerator.size;
        solutions[f].error = add_product(node.members.size * reach[f], per_size, size) * all(kUnit);
        mark(solvable, above(reached, solutions[f].scale, d.size * all(kUnit)), first_bit << f);
      });
  marks.solvable = solvable;

  const Vec* row = node.members.entries;
  for (int i = node.members.count; i > 0; --i, row += node.stride) {
#pragma GCC unroll 8
    for (int f = 0; f < 8; ++f) least[f] = min(least[f], solutions[f].evaluate(f, row));
  }

  // These marks mean something only where the subset is surely solvable.
  Words possible = marks.possible, feasible = marks.feasible;
  Lanes open[8], some = Lanes{};
#pragma GCC unroll 8
  for (int f = 0; f < 8; ++f) {
    open[f] = above(every_lane(), least[f], solutions[f].error);
    mark(feasible, open[f], first_bit << f);
    mark(possible, not_above(every_lane(), -least[f], solutions[f].error), first_bit << f);
    some |= open[f];
  }
  marks.possible = possible, marks.feasible = feasible;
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
      open[f] = not_above(open[f], rate, solutions[joined].error);
    }
    if (any(open[f])) judge_invasion(node, solutions[f], position + f, open[f], walk);
  }
}
