// Gauss–Jordan elimination of one set of members, with row pivoting.

template <std::size_t... lane>
inline Vec gathered(const double* entries, const int* at, std::index_sequence<lane...>) {
  return Vec{entries[at[lane]]...};
}

bool eliminate(const Balanced& system, Set members, std::span<const int> undecided, Set rows,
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
  std::fill_n(source + n_columns, kLanes, n);

  grow_to(tableau.values, n * stride);
  grow_to(tableau.sizes, n * stride);
  double* const values = tableau.values.data();
  double* const sizes = tableau.sizes.data();
  Vec* const value = reinterpret_cast<Vec*>(values);
  Vec* const size = reinterpret_cast<Vec*>(sizes);
  const Vec slack = all(tableau.slack);
  int n_rows = 0;
  Set unused_rows = 0;
  for (const int species : Bits{rows}) {
    const int i = tableau.row_of[species] = n_rows++;
    unused_rows |= Set{has(members, species)} << i;
    const double* entries = &system.entries[species * (n + 1)];
    for (int j = 0; j < width; ++j) {
      value[i * width + j] =
          gathered(entries, source + j * kLanes, std::make_index_sequence<kLanes>{});
      size[i * width + j] = add_product(all(kTiny), abs(value[i * width + j]), slack);
    }
  }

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
    if (p < 0 || best > 0x1p1000) return false;  // the inverse of a larger pivot could lose digits
    unused_rows ^= only(p);
    tableau.row_of[source[column]] = p;

    const Divisor pivot(in_column(p));
    for (int j = 0; j * kLanes < column; ++j) {  // the vector that holds `column` comes last
      const Bounded factor = pivot.into({value[p * width + j], size[p * width + j]}, 4.0 / 20);
      for (int i = 0, k = j; i < n_rows; ++i, k += width) {
        const Bounded x = minus_product({value[k], size[k]}, in_column(i), factor);
        value[k] = x.value, size[k] = add_product(x.size, abs(x.value), all(1.5 / 20));
      }
      value[p * width + j] = factor.value, size[p * width + j] = factor.size;
    }
  }
  for (int k = 0; k < n_rows * width; ++k) size[k] += abs(value[k]);
  return true;
}
