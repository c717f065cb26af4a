// Decides whether any species can invade the subset at `position`, in the lanes `open`. Few
// subsets get this far, so invasion rates are worked out here, from the rows at the root.
// kSpecies is the number of the block's species, or 0 if that is not known when compiling.
template <int kSpecies>
[[gnu::noinline]] inline void judge_invasion_among(const Node& node, const Solution& solution,
                                                   unsigned position, Flags open, Walk& walk) {
  const int m = kSpecies ? kSpecies : walk.root.stride - 1;
  // Absent species have x = 0: loops of a fixed length cost less than mispredicted ones.
  Vec x[kBlockSpecies];
  Vec reach = solution.scale;
#pragma GCC unroll 8  // or it becomes a call to clear memory, which is slow to start
  for (int b = kLeafSpecies; b < kBlockSpecies; ++b) x[b] = all(0);
  for (int b = 0; b < kLeafSpecies; ++b) reach += abs(x[b] = solution.x[b]);
  const Vec* member = node.members.entries + node.members.count * node.stride;
  for (const int b : Bits{position & ~first(kLeafSpecies)}) {
    reach += abs(x[b] = solution.evaluate(7, member -= node.stride));
  }
  const Vec errors = solution.error * all(m + 1);
  reach += errors;

  Flags repelled = open;
  const auto survives = [&](const auto& entry, Vec magnitude, Vec size) {
    // Two sums, so that each product need not wait for the one before.
    Vec rate = entry(0) * solution.scale, pressure = entry(m) * x[m - 1];
    for (int b = 0; b < m / 2; ++b) rate = sub_product(rate, entry(b + 1), x[b]);
    for (int b = m / 2; b < m - 1; ++b) pressure = add_product(pressure, entry(b + 1), x[b]);
    rate -= pressure;
    const Vec error = add_product(size * reach * all(kUnit), magnitude, errors) * walk.firmness;
    repelled = above(repelled, -rate, error);
    open = not_above(open, rate, error);
    return any(open);
  };
  const auto survives_core = [&](Set species) {
    for (const int b : Bits{species & ~Set{position}}) {
      const Bounded* row = walk.root.core + b * (m + 1);
      const Bounded bound = walk.core_bound[b];
      if (!survives([row](int j) { return row[j].value; }, bound.value, bound.size)) return false;
    }
    return true;
  };
  if (!survives_core(first(m) & ~first(kLeafSpecies))) return;
  for (int i = 0; i < walk.absent.count; ++i) {
    const Vec* row = walk.absent.entries + i * (m + 1);
    if (!survives([row](int j) { return row[j]; }, walk.absent.magnitude, walk.absent.size)) return;
  }
  // The leaf's own species come last, since the leaf has found that none surely invades.
  if (!survives_core(first(kLeafSpecies))) return;
  walk.unusual = true;
  Marks& marks = walk.marks[position / 64];
  const Words bit = Words{} + only(position % 64);
  mark(marks.saturated, repelled, bit);
  mark(marks.unsure, open ^ repelled, bit);
}

inline void judge_invasion(const Node& node, const Solution& solution, unsigned position,
                           Flags open, Walk& walk) {
  walk.root.stride == kBlockSpecies + 1
      ? judge_invasion_among<kBlockSpecies>(node, solution, position, open, walk)
      : judge_invasion_among<0>(node, solution, position, open, walk);
}
