// Eight doubles, held in as many registers of kWidth as it takes.
//
// Every path does the same operations on each lane in the same order, and none fuses a multiply
// with an add, so all paths round alike.

using Part = native::Reals;
using Bits = native::Words;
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
inline Lanes all(double value) { SYMPATRY_EACH_PART(native::all(value)); }
inline Lanes abs(const Lanes& a) { SYMPATRY_EACH_PART(native::abs(a.part[k])); }

// These two give b where either is NaN.
inline Lanes max(const Lanes& a, const Lanes& b) {
  SYMPATRY_EACH_PART(native::max(a.part[k], b.part[k]));
}
inline Lanes min(const Lanes& a, const Lanes& b) {
  SYMPATRY_EACH_PART(native::min(a.part[k], b.part[k]));
}

inline Lanes zero_below(const Lanes& value, const Lanes& key, double limit) {
  SYMPATRY_EACH_PART(key.part[k] < limit ? Part{} : value.part[k]);
}

// 2^k, for whole numbers k held in the low bits of the mantissa.
inline Lanes power_of_two(const Lanes& a) {
  SYMPATRY_EACH_PART(Part((Bits(a.part[k]) + 1023) << 52));
}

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

inline Lanes load(const double* from) { SYMPATRY_EACH_PART(native::load(from + k * kWidth)); }
inline void store(const Lanes& a, double* to) { std::memcpy(to, &a, sizeof a); }

#undef SYMPATRY_EACH_PART

inline double largest(const Lanes& a) {
  const Lanes both = max(a, swap_pairs(a));
  return std::max(std::max(both[0], both[2]), std::max(both[4], both[6]));
}

inline double smallest(const Lanes& a) { return -largest(a * -1.0); }

// Accurate to a few units in the last place. Gives 0 below exp(-700) and stops rising at exp(700).
inline Lanes exp(const Lanes& power) {
  constexpr double kRound = 0x1.8p52, kLn2High = 0x1.62e42feep-1, kLn2Low = 0x1.a39ef35793c76p-33;
  const Lanes a = min(all(700), max(all(-700), power));
  const Lanes shifted = a * 0x1.71547652b82fep0 + kRound, twos = shifted + -kRound;
  const Lanes r = a - twos * kLn2High - twos * kLn2Low, r2 = r * r, r4 = r2 * r2;
  // The Taylor series in Estrin's order, which keeps the chain of dependent operations short.
  const Lanes low = r + r2 * (r * (1. / 6) + 0.5);
  const Lanes middle = r * (1. / 120) + 1. / 24 + r2 * (r * (1. / 5040) + 1. / 720);
  const Lanes high = r * (1. / 362880) + 1. / 40320 + r2 * (r * (1. / 39916800) + 1. / 3628800) +
                     r4 * (1. / 479001600);
  return zero_below((low + r4 * (middle + r4 * high) + 1.0) * power_of_two(shifted), power, -700);
}

// `a` is read from memory, where taking one lane to all costs nothing.
inline Lanes transform(const StageMatrix& matrix, const Lanes& a) {
  const double* at = reinterpret_cast<const double*>(&a);
  Lanes even = load(matrix[0].data()) * at[0], odd = load(matrix[1].data()) * at[1];
  for (std::size_t k = 2; k < kStages; k += 2) {
    even = even + load(matrix[k].data()) * at[k];
    odd = odd + load(matrix[k + 1].data()) * at[k + 1];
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
