// Bounded arithmetic, and Gauss–Jordan elimination of one set of members with row pivoting.

constexpr int kLanes = sizeof(Vec) / sizeof(double);
using Raw = std::int64_t __attribute__((vector_size(sizeof(Vec))));
constexpr std::int64_t kSignBit = std::numeric_limits<std::int64_t>::min();

inline Vec abs(Vec x) { return (Vec)((Raw)x & ~kSignBit); }
inline Vec times_sign(Vec x, Vec of) { return (Vec)((Raw)x ^ ((Raw)of & kSignBit)); }

struct Bounded {
  Vec value, size;

  Vec error() const { return size * all(kUnit); }
  // The exact number's magnitude is at most this.
  Vec reach() const { return add_product(abs(value), size, all(kUnit)); }
};

struct Divisor {
  Vec inverse, size, inverse_margin;

  // A divisor that might be 0 gives quotients of infinite size.
  explicit Divisor(Bounded pivot)
      : inverse(all(1) / pivot.value),
        size(pivot.size),
        inverse_margin(all(1) / max(sub_product(abs(pivot.value), size, all(2 * kUnit)), all(0))) {}

  Bounded into(Bounded x) const {
    const Vec quotient = x.value * inverse;
    const Vec magnitude = abs(quotient);
    return {quotient, add_product(magnitude + all(kTiny), add_product(x.size, magnitude, size),
                                  inverse_margin)};
  }
};

// x − a·b
inline Bounded minus_product(Bounded x, Bounded a, Bounded b) {
  return {sub_product(x.value, a.value, b.value),
          add_product(add_product(x.size, a.reach(), b.size), a.size, abs(b.value))};
}

bool eliminate(const Balanced& system, Set members, std::span<const int> undecided,
               Tableau& tableau) {
  const int n = system.n;
  int source[kMaxSpecies + 1 + kLanes];
  int n_columns = 0;
  source[n_columns++] = n;
  for (const int species : undecided) source[n_columns++] = species;
  const int n_kept = n_columns;
  for (const int species : Bits{members}) source[n_columns++] = species;
  const int width = (n_columns + kLanes - 1) / kLanes;
  const int stride = tableau.stride = width * kLanes;
  std::fill(source + n_columns, source + stride, n);

  tableau.values.reserve(n * stride);
  tableau.sizes.reserve(n * stride);
  double* const values = tableau.values.data();
  double* const sizes = tableau.sizes.data();
  Vec* const value = reinterpret_cast<Vec*>(values);
  Vec* const size = reinterpret_cast<Vec*>(sizes);
  for (int i = 0; i < n; ++i) {
    tableau.row_of[i] = i;
    const double* entries = &system.entries[i * (n + 1)];
    for (int j = 0; j < stride; ++j) values[i * stride + j] = entries[source[j]];
  }
  for (int k = 0; k < n * width; ++k) size[k] = abs(value[k]) + all(kTiny);

  Set unused_rows = members;
  for (int column = n_columns - 1; column >= n_kept; --column) {
    const auto in_column = [&](int i) {
      return Bounded{all(values[i * stride + column]), all(sizes[i * stride + column])};
    };
    int p = -1;
    double best = 0;
    for (const int i : Bits{unused_rows}) {
      const int at = i * stride + column;
      const double margin = std::fabs(values[at]) - 2 * kUnit * sizes[at];
      if (margin > best) best = margin, p = i;
    }
    if (p < 0) return false;
    unused_rows ^= only(p);
    tableau.row_of[source[column]] = p;

    const Divisor pivot(in_column(p));
    for (int j = 0; j * kLanes < column; ++j) {  // the vector that holds `column` comes last
      const Bounded factor = pivot.into({value[p * width + j], size[p * width + j]});
      for (int i = 0, k = j; i < n; ++i, k += width) {
        const Bounded x = minus_product({value[k], size[k]}, in_column(i), factor);
        value[k] = x.value, size[k] = x.size;
      }
      value[p * width + j] = factor.value, size[p * width + j] = factor.size;
    }
  }
  return true;
}
