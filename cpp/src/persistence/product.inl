// The product of a matrix with several vectors, blocked for the registers:
//
//   row.out[i] = Σⱼ row.weights[j] · matrix[j][i]
//
// Lanes are values of i. Each sum is taken in the order of j, so its bits do not depend on the
// blocks.

constexpr std::size_t vectors_for(std::size_t count) { return (count + kLanes - 1) / kLanes; }

// A block's sums, one vector of the matrix for each of its columns, a weight and a product fill the
// registers.
constexpr std::size_t kBlockVectors = kLanes == 8 ? 4 : 2;
constexpr std::size_t kBlockRows = kLanes == 8 ? 6 : 6;

struct Matrix {
  const double* values;  // [terms][pitch], readable up to a whole vector
  std::size_t pitch;
  std::size_t terms;
  std::size_t width;  // the values of i
};

template <std::size_t vectors, std::size_t count>
[[gnu::always_inline]] inline void multiply_block(const Matrix& matrix, std::size_t first,
                                                  const Row* rows) {
  const double* line = matrix.values + first;
  Reals sums[count][vectors];
  for (std::size_t r = 0; r < count; ++r) {
    for (std::size_t v = 0; v < vectors; ++v) {
      sums[r][v] = load(line + v * kLanes) * rows[r].weights[0];
    }
  }
  for (std::size_t j = 1; j < matrix.terms; ++j) {
    line += matrix.pitch;
    Reals values[vectors];
    for (std::size_t v = 0; v < vectors; ++v) {
      values[v] = load(line + v * kLanes);
#if SYMPATRY_X86
      // GCC would rather load it again for each row, and loads are the limit here.
      if constexpr (count > 1) asm("" : "+v"(values[v]));
#endif
    }
    for (std::size_t r = 0; r < count; ++r) {
      const Reals weight = all(rows[r].weights[j]);
      for (std::size_t v = 0; v < vectors; ++v) sums[r][v] += values[v] * weight;
    }
  }
  // What lies past the width belongs to another row, and is kept.
  constexpr double kPlaces[] = {0, 1, 2, 3, 4, 5, 6, 7};
  const std::size_t last = first + (vectors - 1) * kLanes;
  const Truths inside = load(kPlaces) < double(matrix.width - last);
  for (std::size_t r = 0; r < count; ++r) {
    double* const out = rows[r].out;
    for (std::size_t v = 0; v + 1 < vectors; ++v) store(sums[r][v], out + first + v * kLanes);
    store(inside ? sums[r][vectors - 1] : load(out + last), out + last);
  }
}

// One panel of the matrix, which stays in the first-level cache for all the rows.
template <std::size_t vectors, std::size_t count>
inline void multiply_panel(const Matrix& matrix, std::size_t first, std::span<const Row> rows) {
  for (; rows.size() >= count; rows = rows.subspan(count)) {
    multiply_block<vectors, count>(matrix, first, rows.data());
  }
  if constexpr (count > 1) {
    if (!rows.empty()) multiply_panel<vectors, count - 1>(matrix, first, rows);
  }
}

template <std::size_t vectors, std::size_t count>
inline void multiply_from(const Matrix& matrix, std::size_t first, std::span<const Row> rows) {
  for (; first + (vectors - 1) * kLanes < matrix.width; first += vectors * kLanes) {
    multiply_panel<vectors, count>(matrix, first, rows);
  }
  if constexpr (vectors > 1) {
    if (first < matrix.width) multiply_from<vectors - 1, count>(matrix, first, rows);
  }
}

inline void multiply(const Matrix& matrix, std::span<const Row> rows) {
  // A lone row needs wider panels, for enough sums side by side to hide the latency of an addition.
  if (rows.size() == 1) return multiply_from<8, 1>(matrix, 0, rows);
  multiply_from<kBlockVectors, kBlockRows>(matrix, 0, rows);
}
