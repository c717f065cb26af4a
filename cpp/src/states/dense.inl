// The operations of dense.hpp. Each sum runs in one order, whatever the width of a vector.

constexpr int kGroup = kPadding / kLanes;  // vectors in one padding

// Calls block(start, count of vectors) over a length, on as many vectors as hide an add's latency.
inline void in_blocks(int length, auto&& block) {
  constexpr int kWide = kLanes == 2 ? 8 : 6;
  int i = 0;
  for (; i + kWide * kLanes <= length; i += kWide * kLanes)
    block(i, std::integral_constant<int, kWide>{});
  if (i + 2 * kPadding <= length) {
    block(i, std::integral_constant<int, 2 * kGroup>{});
    i += 2 * kPadding;
  }
  for (; i < length; i += kPadding) block(i, std::integral_constant<int, kGroup>{});
}

struct Combination {
  double* out;
  const double* base;
  Strided vectors, weights;
  int count;

  template <int width>
  void operator()(int i, std::integral_constant<int, width>) const {
    Reals sums[width];
    for (int v = 0; v < width; ++v) sums[v] = load(base + i + v * kLanes);
    for (int k = 0; k < count; ++k) {
      const Reals weight = all(*weights[k]);
      for (int v = 0; v < width; ++v) sums[v] -= weight * load(vectors[k] + i + v * kLanes);
    }
    double* const to = out + i;
    for (int v = 0; v < width; ++v) store(sums[v], to + v * kLanes);
  }
};

void combine(double* out, const double* base, int length, Strided vectors, Strided weights,
             int count) {
  in_blocks(length, Combination{out, base, vectors, weights, count});
}

struct Mixture {
  double* out;
  Strided vectors;
  const int* which;
  const double* weights;
  int count;

  template <int width>
  void operator()(int i, std::integral_constant<int, width>) const {
    Reals sums[width] = {};
    for (int k = 0; k < count; ++k) {
      const Reals weight = all(weights[k]);
      for (int v = 0; v < width; ++v) sums[v] += weight * load(vectors[which[k]] + i + v * kLanes);
    }
    double* const to = out + i;
    for (int v = 0; v < width; ++v) store(sums[v], to + v * kLanes);
  }
};

void mix(double* out, int length, Strided vectors, const int* which, const double* weights,
         int count) {
  in_blocks(length, Mixture{out, vectors, which, weights, count});
}

void update(double* out, Strided base, int length, int columns, Strided left, Strided right,
            int count) {
  constexpr int kTall = kGroup > 1 ? 2 : 1, kWide = 4;
  int j = 0;
  for (; j + kWide <= columns; j += kWide) {
    for (int i = 0; i < length; i += kTall * kLanes) {
      Reals sums[kWide][kTall];
      for (int c = 0; c < kWide; ++c) {
        for (int v = 0; v < kTall; ++v) sums[c][v] = load(base[j + c] + i + v * kLanes);
      }
      for (int k = 0; k < count; ++k) {
        for (int c = 0; c < kWide; ++c) {
          const Reals weight = all(right[k][j + c]);
          for (int v = 0; v < kTall; ++v) sums[c][v] -= weight * load(left[k] + i + v * kLanes);
        }
      }
      for (int c = 0; c < kWide; ++c) {
        for (int v = 0; v < kTall; ++v)
          store(sums[c][v], out + (j + c) * base.stride + i + v * kLanes);
      }
    }
  }
  for (; j < columns; ++j)
    combine(out + j * base.stride, base[j], length, left, {right.first + j, right.stride}, count);
}

void scale(double* values, int length, double factor) {
  for (int i = 0; i < length; i += kLanes) store(load(values + i) * factor, values + i);
}

void move(double* values, int length, const double* direction, double step, const double* floor) {
  for (int i = 0; i < length; i += kLanes)
    store(max(load(values + i) + step * load(direction + i), load(floor + i)), values + i);
}

// The first of `values` that equals the greatest lane of `best`, if that is above 0.
inline Largest located(const Reals (&best)[kGroup], const double* values, int length) {
  Reals lanes = best[0];
  for (int v = 1; v < kGroup; ++v) lanes = max(best[v], lanes);
  double most = lanes[0];
  for (int lane = 1; lane < kLanes; ++lane) most = lanes[lane] > most ? lanes[lane] : most;
  if (!(most > 0)) return {-1, 0};
  // A word of matches at a time: a branch on each vector would be mispredicted at every call.
  const Reals below = all(std::bit_cast<double>(std::bit_cast<std::uint64_t>(most) - 1));
  for (int start = 0;; start += 128) {
    std::uint64_t matches[2] = {};
    for (int word = 0; word < 2; ++word) {
      const int first = start + 64 * word;
      for (int i = std::min(first + 64, length) - kLanes; i >= first; i -= kLanes) {
        matches[word] <<= kLanes;
        matches[word] |= lane_bits(above(every_lane(), load(values + i), below));
      }
    }
    const int low = std::countr_zero(matches[0]);
    const int index = low + (low >> 6) * std::countr_zero(matches[1]);
    if (index < 128) return {start + index, most};
  }
}

Largest steepest(const double* a, const double* b, double sign, int length, double* scratch) {
  Reals best[kGroup] = {};
  for (int start = 0; start < length; start += kPadding) {
    for (int v = 0, i = start; v < kGroup; ++v, i += kLanes) {
      const Reals slope = sign * load(a + i) * load(b + i);
      store(slope, scratch + i);
      best[v] = max(slope, best[v]);
    }
  }
  return located(best, scratch, length);
}

Largest blocking(const double* direction, const double* values, const double* floor, double slack,
                 int length, double* scratch) {
  Reals best[kGroup] = {};
  for (int start = 0; start < length; start += kPadding) {
    for (int v = 0, i = start; v < kGroup; ++v, i += kLanes) {
      const Reals rate =
          (load(direction + i) + slack) / (load(floor + i) - load(values + i) - slack);
      store(rate, scratch + i);
      best[v] = max(rate, best[v]);
    }
  }
  return located(best, scratch, length);
}

void measure(Strided matrix, int length, int columns, double* scales, double* heights) {
  for (int j = 0; j < columns; ++j) {
    Reals sums[kGroup] = {};
    for (int i = 0; i < length; i += kPadding) {
      for (int v = 0; v < kGroup; ++v) {
        const Reals entry = load(matrix[j] + i + v * kLanes);
        sums[v] += entry * entry;
      }
    }
    double parts[kPadding];
    for (int v = 0; v < kGroup; ++v) store(sums[v], parts + v * kLanes);
    const double sum = ((parts[0] + parts[4]) + (parts[2] + parts[6])) +
                       ((parts[1] + parts[5]) + (parts[3] + parts[7]));
    scales[j] = 1 / std::sqrt(1 + sum);
  }
  for (int i = 0; i < length; i += kPadding) {
    Reals sums[kGroup] = {};
    for (int j = 0; j < columns; ++j) {
      for (int v = 0; v < kGroup; ++v) {
        const Reals fall = min(load(matrix[j] + i + v * kLanes), all(0)) * scales[j];
        sums[v] += fall * fall;
      }
    }
    for (int v = 0; v < kGroup; ++v) {
      double* const height = heights + i + v * kLanes;
      store(load(height) / root(sums[v] + 1e-30), height);
    }
  }
}

// The two columns after the last are working space.
bool solve(double* matrix, int size, int columns, int* row_of, Monitor& monitor) {
  const std::ptrdiff_t stride = padded(size);
  double* const unused = matrix + columns * stride;
  double* const scratch = unused + stride;
  for (int i = 0; i < stride; ++i) unused[i] = i < size;
  for (int j = 0; j < size; ++j) {
    if (size > 200) monitor.check();
    double* const column = matrix + j * stride;
    Reals best[kGroup] = {};
    for (int start = 0; start < stride; start += kPadding) {
      for (int v = 0, i = start; v < kGroup; ++v, i += kLanes) {
        const Reals candidate = abs(load(column + i)) * load(unused + i);
        store(candidate, scratch + i);
        best[v] = max(candidate, best[v]);
      }
    }
    const int p = row_of[j] = located(best, scratch, stride).index;
    if (p < 0) return false;
    unused[p] = 0;
    const double inverse = 1 / column[p];
    for (int later = j + 1; later < columns; ++later) {
      double* const other = matrix + later * stride;
      const double factor = other[p] * inverse;
      for (int i = 0; i < size; i += kLanes)
        store(load(other + i) - factor * load(column + i), other + i);
      other[p] = factor;
    }
  }
  return true;
}

constexpr Dense kDense{combine, mix, update, scale, move, steepest, blocking, measure, solve};
