// The loops of sketch.hpp. No sum crosses lanes, so the width of a vector changes no bit.

using Floats = float __attribute__((vector_size(kBytes), may_alias));
using Ints = std::int32_t __attribute__((vector_size(kBytes)));
constexpr int kFloats = kBytes / sizeof(float);

// Both give `b` if either is NaN.
#if SYMPATRY_VECTOR_BYTES == 64
inline Floats larger(Floats a, Floats b) { return _mm512_maskz_max_ps(0xFFFF, a, b); }
inline Floats smaller(Floats a, Floats b) { return _mm512_maskz_min_ps(0xFFFF, a, b); }
#elif SYMPATRY_VECTOR_BYTES == 32
inline Floats larger(Floats a, Floats b) { return _mm256_max_ps(a, b); }
inline Floats smaller(Floats a, Floats b) { return _mm256_min_ps(a, b); }
#elif SYMPATRY_X86
inline Floats larger(Floats a, Floats b) { return _mm_max_ps(a, b); }
inline Floats smaller(Floats a, Floats b) { return _mm_min_ps(a, b); }
#else
inline Floats larger(Floats a, Floats b) { return a > b ? a : b; }
inline Floats smaller(Floats a, Floats b) { return a < b ? a : b; }
#endif

template <int... lane>
inline Ints lane_numbers(std::integer_sequence<int, lane...>) {
  return Ints{lane...};
}
inline Ints rows_from(int vector) {
  return lane_numbers(std::make_integer_sequence<int, kFloats>{}) + vector * kFloats;
}

template <int gap, int... lane>
inline float greatest(Floats a, std::integer_sequence<int, lane...> lanes) {
  a = larger(a, Floats{a[lane ^ gap]...});
  if constexpr (gap == 1)
    return a[0];
  else
    return greatest<gap / 2>(a, lanes);
}
inline float greatest(Floats a) {
  return greatest<kFloats / 2>(a, std::make_integer_sequence<int, kFloats>{});
}

// Calls block.run<width>(first) over a column's vectors, in as few blocks as the registers allow.
template <int widest = 8>
inline void in_blocks(int first, int vectors, auto& block) {
  for (; first + widest <= vectors; first += widest) block.template run<widest>(first);
  if constexpr (widest > 1) {
    if (first < vectors) in_blocks<widest - 1>(first, vectors, block);
  }
}

// Takes entries[c]·direction from each column c, and finds the row that is then lowest.
struct Elimination {
  SketchKernels::View sketch;
  const float* entries;
  const Floats* direction;
  float value;
  Floats lowest{};  // depth over steepness, with the row in the lowest bits

  template <int width>
  void run(int first) {
    Floats* const values = reinterpret_cast<Floats*>(sketch.values) + first;
    const int stride = sketch.length / kFloats;
    const int n_members = sketch.n_members, n_columns = sketch.n_columns;
    const float* const multiples = entries;
    const Floats* const along = direction + first;  // the registers are for the sums
    Floats* column = values + stride;
    for (int c = 0; c < n_members; ++c, column += stride) {
      const float multiple = multiples[c];
      for (int v = 0; v < width; ++v) column[v] -= multiple * along[v];
    }
    Floats rises[width] = {};
    for (int c = n_members; c < n_columns; ++c, column += stride) {
      const float multiple = multiples[c];
      for (int v = 0; v < width; ++v) {
        const Floats entry = column[v] - multiple * along[v];
        column[v] = entry;
        rises[v] += larger(entry, Floats{});
      }
    }
    for (int v = 0; v < width; ++v) {
      const Floats height = values[v] -= value * along[v];
      const Floats depth = smaller(height / (-kTiny - rises[v]), Floats{} + kHuge);
      const Ints rows = rows_from(first + v), below = (height < -kNothing) & (rows < sketch.n);
      lowest = larger(Floats(((Ints(depth) & ~kIndexBits) | rows) & below), lowest);
    }
  }
};

// With pivot p, each other column loses its entry in the row times (column + e_row) / p.
int exchange(SketchKernels::View sketch, int row, int column, float* entries, float* scratch) {
  const int vectors = sketch.length / kFloats;
  Floats* const entering = reinterpret_cast<Floats*>(sketch.values) + (column + 1) * vectors;
  Floats* const direction = reinterpret_cast<Floats*>(scratch);
  const float inverse = 1 / entries[column], value = sketch.values[row];
  for (int v = 0; v < vectors; ++v) {
    const Ints here = rows_from(v) == row;
    const Floats scaled = entering[v] * inverse;
    direction[v] = here ? Floats{} + (1 + inverse) : scaled;
    entering[v] = here ? Floats{} + inverse : scaled;
  }
  entries[column] = 0;
  Elimination elimination{sketch, entries, direction, value};
  in_blocks(0, vectors, elimination);
  const int lowest = std::bit_cast<std::int32_t>(greatest(elimination.lowest));
  return lowest > 0 ? lowest & kIndexBits : -1;
}

// Divides each row's value by the sum of its negative entries, each times its column's scale.
struct Distances {
  SketchKernels::View sketch;
  Floats* out;

  template <int width>
  void run(int first) {
    const Floats* const values = reinterpret_cast<Floats*>(sketch.values) + first;
    const int stride = sketch.length / kFloats;
    Floats falls[width] = {};
    const Floats* column = values + (sketch.n_members + 1) * stride;
    for (int c = sketch.n_members; c < sketch.n_columns; ++c, column += stride) {
      for (int v = 0; v < width; ++v) falls[v] += smaller(column[v], Floats{}) * sketch.scales[c];
    }
    for (int v = 0; v < width; ++v) {
      const Floats height = larger(values[v] - kNothing, Floats{});
      out[first + v] = smaller(height / (kTiny - falls[v]), Floats{} + kHuge);
    }
  }
};

void measure(SketchKernels::View sketch, float* distances) {
  Distances block{sketch, reinterpret_cast<Floats*>(distances)};
  in_blocks(0, sketch.length / kFloats, block);
}

void rescale(SketchKernels::View sketch) {
  const int vectors = sketch.length / kFloats;
  for (int c = sketch.n_members; c < sketch.n_columns; ++c) {
    const Floats* const column = reinterpret_cast<Floats*>(sketch.values) + (c + 1) * vectors;
    Floats most = Floats{} + 1;
    for (int v = 0; v < vectors; ++v) most = larger(Floats(Ints(column[v]) & 0x7FFFFFFF), most);
    sketch.scales[c] /= greatest(most);
  }
}

constexpr SketchKernels kKernels{kFloats, exchange, rescale, measure};
