// Gaussian elimination of a lot, in either precision.

// The arithmetic of `eliminate`, on inputs that are uncertain by the share slack·kUnit.
struct Ordinary {
  using Number = Bounded;
  double slack;

  Bounded input(Vec x) const { return {x, add_product(all(kTiny), abs(x), all(slack))}; }
  static Divisor divisor(Bounded pivot) { return Divisor(pivot); }
  // A quotient pays for the rounding of the products that it enters.
  static Bounded quotient(Bounded x, const Divisor& by) { return by.into(x, 4.0 / 20); }
  static Bounded update(Bounded x, Bounded a, Bounded b) {
    const Bounded y = minus_product(x, a, b);
    return {y.value, add_product(y.size, abs(y.value), all(1.5 / 20))};
  }
  // Doubled, to cover the rounding of the sizes.
  static Vec error(Bounded x) { return x.size * all(2 * kUnit); }
  static Bounded pick(Flags m, Bounded a, Bounded b) {
    return {choose(m, a.value, b.value), choose(m, a.size, b.size)};
  }
};

struct Doubled {
  using Number = Precise;

  static Precise input(Vec x) { return {x, all(0), all(kTiny)}; }
  static PreciseDivisor divisor(Precise pivot) { return PreciseDivisor(pivot); }
  static Precise quotient(Precise x, const PreciseDivisor& by) { return by.into(x); }
  static Precise update(Precise x, Precise a, Precise b) { return minus_product(x, a, b); }
  static Vec error(Precise x) { return x.error(); }
  static Precise pick(Flags m, Precise a, Precise b) {
    return {choose(m, a.value, b.value), choose(m, a.low, b.low), choose(m, a.radius, b.radius)};
  }
};

// Reads numbers for each lane's species. Lanes beyond the lot's count repeat its first.
class Gatherer {
 public:
  Gatherer(const Balanced& system, const Lot& lot) : system_(system) {
    for (int lane = 0; lane < kLanes; ++lane) {
      species_[lane] = lot.species[lane < lot.count ? lane : 0].data();
    }
  }

  // Of a table by species, the entry for member i.
  Vec of(const double* table, int i) const { return of(table, i, kEach); }

  // Calls take(j, entry) along member i's row of A, and gives its r.
  Vec row(int i, int size, auto&& take) const {
    const double* rows[kLanes];
    for (int lane = 0; lane < kLanes; ++lane) rows[lane] = system_.row(species_[lane][i]);
    for (int j = 0; j < size; ++j) take(j, entry(rows, j, kEach));
    return growth(rows, kEach);
  }

  Vec index(int i) const { return index(i, kEach); }

 private:
  static constexpr auto kEach = std::make_index_sequence<kLanes>{};

  template <std::size_t... lane>
  Vec of(const double* table, int i, std::index_sequence<lane...>) const {
    return Vec{table[species_[lane][i]]...};
  }
  template <std::size_t... lane>
  Vec entry(const double* const* rows, int j, std::index_sequence<lane...>) const {
    return Vec{rows[lane][species_[lane][j]]...};
  }
  template <std::size_t... lane>
  Vec growth(const double* const* rows, std::index_sequence<lane...>) const {
    return Vec{rows[lane][system_.n]...};
  }
  template <std::size_t... lane>
  Vec index(int i, std::index_sequence<lane...>) const {
    return Vec{static_cast<double>(species_[lane][i])...};
  }

  const Balanced& system_;
  const int* species_[kLanes];
};

// Brings the largest entry of column c to its diagonal, unless that is nearly as good in every
// lane.
template <class Arithmetic, class Number>
inline void exchange_rows(Number* rows, int k, int c) {
  const int stride = k + 1;
  Number* const top = rows + c * stride;
  Vec best = all(0);
  for (int i = c + 1; i < k; ++i) best = max(best, abs(rows[i * stride + c].value));
  if (!any(above(every_lane(), best, abs(top[c].value) * all(4)))) return;
  for (Number* row = top + stride; row < rows + k * stride; row += stride) {
    const Flags better = above(every_lane(), abs(row[c].value), abs(top[c].value));
    const Flags chosen = not_above(better, best, abs(row[c].value));
    if (!any(chosen)) continue;
    for (int j = c; j <= k; ++j) {
      const Number upper = top[j], lower = row[j];
      top[j] = Arithmetic::pick(chosen, lower, upper);
      row[j] = Arithmetic::pick(chosen, upper, lower);
    }
  }
}

// Reduces k rows of [A | r] to a unit upper triangle, and solves for x. Gives the lanes that are
// surely solvable.
template <class Arithmetic, class Number>
inline Flags solve(Number* rows, int k, Number* x) {
  const int stride = k + 1;
  Flags solvable = every_lane();
  for (int c = 0; c < k; ++c) {
    exchange_rows<Arithmetic>(rows, k, c);
    Number* const top = rows + c * stride;
    const Vec pivot = abs(top[c].value);
    // The inverse of a larger pivot could lose digits.
    solvable = above(above(solvable, pivot, Arithmetic::error(top[c])), all(0x1p900), pivot);
    if (!any(solvable)) return solvable;
    const auto divisor = Arithmetic::divisor(top[c]);
    for (int j = c + 1; j <= k; ++j) top[j] = Arithmetic::quotient(top[j], divisor);
    // Two rows at a time share the loads of the pivot's row.
    int i = c + 1;
    for (; i + 1 < k; i += 2) {
      Number *const one = rows + i * stride, *const other = one + stride;
      const Number first_multiple = one[c], second_multiple = other[c];
      for (int j = c + 1; j <= k; ++j) {
        const Number factor = top[j];
        one[j] = Arithmetic::update(one[j], first_multiple, factor);
        other[j] = Arithmetic::update(other[j], second_multiple, factor);
      }
    }
    if (i < k) {
      Number* const row = rows + i * stride;
      const Number multiple = row[c];
      for (int j = c + 1; j <= k; ++j) row[j] = Arithmetic::update(row[j], multiple, top[j]);
    }
  }
  for (int i = k - 1; i >= 0; --i) {
    const Number* const row = rows + i * stride;
    Number sum = row[k];
    for (int j = k - 1; j > i; --j) sum = Arithmetic::update(sum, x[j], row[j]);
    x[i] = sum;
  }
  return solvable;
}

template <class Arithmetic>
inline Settled judge_in(const Arithmetic arithmetic, const Balanced& system, const Lot& lot,
                        Doubles& scratch) {
  using Number = typename Arithmetic::Number;
  const int k = lot.size, stride = k + 1;
  grow_to(scratch, (k + 2) * stride * sizeof(Number) / sizeof(double));
  Number* const rows = reinterpret_cast<Number*>(scratch.data());
  Number* const x = rows + k * stride;
  const Gatherer gather(system, lot);
  for (int i = 0; i < k; ++i) {
    Number* const row = rows + i * stride;
    row[k] = arithmetic.input(
        gather.row(i, k, [&](int j, Vec entry) { row[j] = arithmetic.input(entry); }));
  }
  const Flags solvable = solve<Arithmetic>(rows, k, x);
  if (!any(solvable)) return {};
  Flags feasible = solvable, possible = solvable;
  for (int i = 0; i < k; ++i) {
    feasible = above(feasible, x[i].value, Arithmetic::error(x[i]));
    possible = not_above(possible, -x[i].value, Arithmetic::error(x[i]));
  }

  // An invader's row is eliminated like a member's. Going through x would lose the digits that a
  // nearly singular subset needs.
  Flags open = feasible, doubted = Flags{};
  Number* const row = x + k;
  for (int invader = 0; invader < system.n && any(open); ++invader) {
    Vec distance = all(1);
    for (int j = 0; j < k; ++j) distance = min(distance, abs(gather.index(j) - all(invader)));
    const Flags absent = above(open, distance, all(0));
    if (!any(absent)) continue;
    for (int j = 0; j < k; ++j) row[j] = arithmetic.input(gather.of(system.row(invader), j));
    row[k] = arithmetic.input(all(system.row(invader)[system.n]));
    for (int c = 0; c < k; ++c) {
      const Number multiple = row[c], *const top = rows + c * stride;
      for (int j = c + 1; j <= k; ++j) row[j] = Arithmetic::update(row[j], multiple, top[j]);
    }
    const Vec error = Arithmetic::error(row[k]);
    open ^= above(absent, row[k].value, error);
    doubted |= not_above(absent, -row[k].value, error);
  }
  const unsigned unsure =
      (lane_bits(possible) ^ lane_bits(feasible)) | (lane_bits(open) & lane_bits(doubted));
  return {lane_bits(solvable) & ~unsure, lane_bits(feasible), lane_bits(open)};
}

Settled judge(const Balanced& system, const Lot& lot, double tolerance, Doubles& scratch) {
  return judge_in(Ordinary{tolerance / kUnit}, system, lot, scratch);
}

Settled judge_precisely(const Balanced& system, const Lot& lot, Doubles& scratch) {
  return judge_in(Doubled{}, system, lot, scratch);
}
