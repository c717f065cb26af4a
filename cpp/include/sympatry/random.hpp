// Random streams and samplers. They use only IEEE arithmetic, and no std:: distribution or libm
// function, so a seed gives the same numbers with every compiler, thread count and vector path.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "sympatry/parallel.hpp"

namespace sympatry {

// Output number `index` of SplitMix64 (Steele, Lea & Flood 2014) started at `state`.
constexpr std::uint64_t split_mix(std::uint64_t state, std::uint64_t index) {
  std::uint64_t z = state + (index + 1) * 0x9e3779b97f4a7c15;
  z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
  z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
  return z ^ (z >> 31);
}

// The seed of a seed's numbered child. Children of one seed all differ.
constexpr std::uint64_t child_seed(std::uint64_t seed, std::uint64_t index) {
  return split_mix(split_mix(seed, 0), index);
}

// One step of xoshiro256++ (Blackman & Vigna 2021), on a word or on a vector of words. It is always
// inlined, and takes references, so that it is compiled for its caller's instruction set.
template <class Word>
[[gnu::always_inline]] inline void xoshiro_step(Word (&s)[4], Word& output) {
  const Word sum = s[0] + s[3];
  output = ((sum << 23) | (sum >> 41)) + s[0];
  const Word shifted = s[1] << 17;
  s[2] ^= s[0];
  s[3] ^= s[1];
  s[1] ^= s[2];
  s[0] ^= s[3];
  s[2] ^= shifted;
  s[3] = (s[3] << 45) | (s[3] >> 19);
}

class Stream {
 public:
  explicit Stream(std::uint64_t seed)
      : state_{split_mix(seed, 0), split_mix(seed, 1), split_mix(seed, 2), split_mix(seed, 3)} {}

  std::uint64_t next() {
    std::uint64_t output;
    xoshiro_step(state_, output);
    return output;
  }

  // Exactly uniform on 0 … bound − 1 (Lemire 2019).
  std::uint32_t below(std::uint32_t bound) {
    for (;;) {
      const std::uint64_t product = (next() >> 32) * bound;
      if (static_cast<std::uint32_t>(product) >= -bound % bound) {
        return static_cast<std::uint32_t>(product >> 32);
      }
    }
  }

  template <class T>
  void shuffle(std::span<T> items) {
    for (std::size_t n = items.size(); n > 1; --n) {
      std::swap(items[n - 1], items[below(static_cast<std::uint32_t>(n))]);
    }
  }

 private:
  std::uint64_t state_[4];
};

// Item i of a batch draws from child `first + i` of `seed`, so work can be cut into batches freely.
struct Seeds {
  std::uint64_t seed = 0;
  std::uint64_t first = 0;

  std::uint64_t of(std::size_t item) const { return child_seed(seed, first + item); }
};

inline constexpr double kLargestMean = 1e15;
inline constexpr double kSmallestSize = 1e-9;
inline constexpr double kLargestSize = 1e9;

// Negative-binomial counts, of variance mean + mean²/size; an infinite size gives Poisson counts.
// `means` holds items of sizes.size() cells each, and each item has its own stream.
std::vector<double> sample_counts(std::span<const double> means, std::span<const double> sizes,
                                  Seeds seeds, unsigned threads, Monitor& monitor);

}  // namespace sympatry
