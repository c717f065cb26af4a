// Products with the interaction matrix.

// Gives a pointer that the compiler knows nothing about. GCC then addresses its neighbours by
// constant offsets; left alone it keeps an index for each, and the loop takes half as long again.
template <class Value>
inline const Value* opaque(const Value* pointer) {
  __asm__("" : "+r"(pointer));
  return pointer;
}

struct GroupSums {
  Lanes of[kGroup];
};

// One group of rows of a sparse matrix, times x.
inline GroupSums group_product(const Interactions& matrix, std::size_t group, const Lanes* x) {
  GroupSums sums;
  for (Lanes& sum : sums.of) sum = broadcast(0);
  for (std::size_t l = matrix.group_start[group]; l < matrix.group_start[group + 1]; ++l) {
    const Links& links = matrix.links[l];
    for (std::size_t k = 0; k < kGroup; ++k) {
      sums.of[k] = sums.of[k] + x[links.column[k]] * links.value[k];
    }
  }
  return sums;
}

// sums += matrix * x at all eight stages; a dense matrix reads only the listed columns.
// Each entry of the matrix is loaded once for eight products, so arithmetic sets the pace.
inline void add_product(const Interactions& matrix, const Lanes* x,
                        std::span<const std::uint32_t> columns, Lanes* sums) {
  if (matrix.sparse) {
    for (std::size_t group = 0; group < matrix.padded / kGroup; ++group) {
      const GroupSums more = group_product(matrix, group, x);
      for (std::size_t k = 0; k < kGroup; ++k) {
        Lanes& sum = sums[matrix.rows[group * kGroup + k]];
        sum = sum + more.of[k];
      }
    }
    return;
  }
  constexpr std::size_t kRows = kWidth;  // eight registers of sums on every path
  for (std::size_t i = 0; i < matrix.n; i += kRows) {
    const Strip* panel = &matrix.strips[i / kPanel * matrix.n];
    Lanes block[kRows];
    for (std::size_t k = 0; k < kRows; ++k) block[k] = sums[i + k];
    for (const std::size_t j : columns) {
      const double* entry = opaque(panel[j].value + i % kPanel);
      for (std::size_t k = 0; k < kRows; ++k) block[k] = block[k] + x[j] * entry[k];
    }
    for (std::size_t k = 0; k < kRows; ++k) sums[i + k] = block[k];
  }
}

// net = matrix * x and gross = |matrix| * x, for one vector x that is not negative.
inline void net_and_gross(const Interactions& matrix, const double* x, double* net, double* gross) {
  if (matrix.sparse) {
    for (std::size_t group = 0; group < matrix.padded / kGroup; ++group) {
      double sum[kGroup] = {}, size[kGroup] = {};
      for (std::size_t l = matrix.group_start[group]; l < matrix.group_start[group + 1]; ++l) {
        for (std::size_t k = 0; k < kGroup; ++k) {
          const double term = matrix.links[l].value[k] * x[matrix.links[l].column[k]];
          sum[k] += term;
          size[k] += std::abs(term);
        }
      }
      for (std::size_t k = 0; k < kGroup; ++k) {
        net[matrix.rows[group * kGroup + k]] = sum[k];
        gross[matrix.rows[group * kGroup + k]] = size[k];
      }
    }
    return;
  }
  for (std::size_t i = 0; i < matrix.n; i += kPanel) {
    const Strip* panel = &matrix.strips[i / kPanel * matrix.n];
    Lanes sum = broadcast(0), size = broadcast(0);
    for (std::size_t j = 0; j < matrix.n; ++j) {
      const Lanes term = load_lanes(panel[j].value) * x[j];
      sum = sum + term;
      size = size + abs(term);
    }
    store(sum, net + i);
    store(size, gross + i);
  }
}

inline double product_cost(const Interactions& matrix, std::size_t columns) {
  return static_cast<double>(matrix.sparse ? 2 * kGroup * matrix.links.size()
                                           : matrix.padded * columns);
}
