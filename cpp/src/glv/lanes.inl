// Eight doubles, held in as many registers of kWidth as it takes.
//
// Every path does the same operations on each lane in the same order, and none fuses a multiply
// with an add, so all paths round alike.

using Part = native::Reals;
constexpr std::size_t kWidth = native::kLanes;
constexpr std::size_t kParts = kStages / kWidth;

struct alignas(64) Lanes {
  Part part[kParts];

  double operator[](std::size_t k) const { return part[k / kWidth][k % kWidth]; }
};

#define SYMPATRY_EACH_PART(expression)                                    \
  Lanes result;                                                           \
  for (std::size_t k = 0; k < kParts; ++k) result.part[k] = (expression); \
  return result

inline Lanes operator+(const Lanes& a, const Lanes& b) {
  SYMPATRY_EACH_PART(a.part[k] + b.part[k]);
}
inline Lanes operator-(const Lanes& a, const Lanes& b) {
  SYMPATRY_EACH_PART(a.part[k] - b.part[k]);
}
inline Lanes operator*(const Lanes& a, const Lanes& b) {
  SYMPATRY_EACH_PART(a.part[k] * b.part[k]);
}
inline Lanes operator/(const Lanes& a, const Lanes& b) {
  SYMPATRY_EACH_PART(a.part[k] / b.part[k]);
}
inline Lanes operator+(const Lanes& a, double b) { SYMPATRY_EACH_PART(a.part[k] + b); }
inline Lanes operator*(const Lanes& a, double b) { SYMPATRY_EACH_PART(a.part[k] * b); }
inline Lanes broadcast(double value) { SYMPATRY_EACH_PART(native::all(value)); }
inline Lanes abs(const Lanes& a) { SYMPATRY_EACH_PART(native::abs(a.part[k])); }

// These two give b where either is NaN.
inline Lanes max(const Lanes& a, const Lanes& b) {
  SYMPATRY_EACH_PART(native::max(a.part[k], b.part[k]));
}
inline Lanes min(const Lanes& a, const Lanes& b) {
  SYMPATRY_EACH_PART(native::min(a.part[k], b.part[k]));
}

inline Lanes exp(const Lanes& a) { SYMPATRY_EACH_PART(native::exponential(a.part[k])); }

template <std::size_t... lane>
inline Lanes swap_pairs(const Lanes& a, std::index_sequence<lane...>) {
  SYMPATRY_EACH_PART(Part{a.part[k][lane ^ 1]...});
}
inline Lanes swap_pairs(const Lanes& a) {
  return swap_pairs(a, std::make_index_sequence<kWidth>{});
}

template <std::size_t... lane>
inline Lanes pairs(double even, double odd, std::index_sequence<lane...>) {
  SYMPATRY_EACH_PART(Part{(lane % 2 ? odd : even)...});
}
inline Lanes pairs(double even, double odd) {
  return pairs(even, odd, std::make_index_sequence<kWidth>{});
}

inline Lanes load_lanes(const double* from) { SYMPATRY_EACH_PART(native::load(from + k * kWidth)); }
inline void store(const Lanes& a, double* to) { std::memcpy(to, &a, sizeof a); }

#undef SYMPATRY_EACH_PART

inline double largest(const Lanes& a) {
  const Lanes both = max(a, swap_pairs(a));
  return std::max(std::max(both[0], both[2]), std::max(both[4], both[6]));
}

inline double smallest(const Lanes& a) { return -largest(a * -1.0); }

// `a` is read from memory, where taking one lane to all costs nothing.
inline Lanes transform(const StageMatrix& matrix, const Lanes& a) {
  const double* at = reinterpret_cast<const double*>(&a);
  Lanes even = load_lanes(matrix[0].data()) * at[0], odd = load_lanes(matrix[1].data()) * at[1];
  for (std::size_t k = 2; k < kStages; k += 2) {
    even = even + load_lanes(matrix[k].data()) * at[k];
    odd = odd + load_lanes(matrix[k + 1].data()) * at[k + 1];
  }
  return even + odd;
}

// Four complex numbers, arranged for multiplying others.
struct Factor {
  Lanes real, imaginary;
};

inline Factor factor(const Lanes& a) {
  const Lanes real = a * pairs(1, 0), imaginary = a * pairs(0, 1);
  return {real + swap_pairs(real), imaginary - swap_pairs(imaginary)};
}

inline Lanes operator*(const Factor& a, const Lanes& b) {
  return a.real * b + a.imaginary * swap_pairs(b);
}

inline Lanes squared_modulus(const Lanes& a) { return a * a + swap_pairs(a * a); }
inline Lanes reciprocal(const Lanes& a) { return a * pairs(1, -1) / squared_modulus(a); }
