// Frequency dependence in a community's time series, and its shuffle null (Yenni, Adler & Ernest).
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "sympatry/parallel.hpp"
#include "sympatry/random.hpp"

namespace sympatry::frequency {

// A count is 0 (absent or missing) or lies between these, so that no sum of squares overflows.
inline constexpr double kSmallestCount = 1e-60;
inline constexpr double kLargestCount = 1e60;

// Shuffles are drawn in blocks of this many.
inline constexpr std::size_t kBlock = 64;

// How to read a table of counts, which is stored row by row.
struct Design {
  std::size_t species = 0;
  std::vector<std::uint8_t> paired;  // per row: whether growth is measured from it to the next row
  std::vector<std::uint32_t> group;  // per row: counts are shuffled among the rows of one group
  bool log_frequency = false;
  bool skip_cancelling = false;  // as the authors do; see Verdict::growth_cancels

  std::size_t rows() const { return paired.size(); }
};

// Why a species is, or is not, persistent: the first that applies.
enum class Verdict : std::uint8_t {
  too_few_pairs,
  constant_frequency,
  zero_slope,
  positive_slope,
  equilibrium_not_positive,
  equilibrium_above_one,
  persistent,
  growth_cancels,  // persistent, but skipped because its growth rates sum to exactly 0
};

// The regression of one species' growth on its frequency. What does not exist is NaN.
struct Line {
  std::size_t pairs;
  double intercept;
  double slope;
  double crossing;  // −intercept/slope: the equilibrium frequency, or its logarithm
  Verdict verdict;
};

struct Estimate {
  std::vector<Line> lines;
  double pattern;  // cov(log equilibrium, log −slope) over persistent species; NaN below two
};

Estimate estimate(std::span<const double> counts, const Design& design);

struct Shuffles {
  std::size_t count = 0;
  std::size_t first = 0;  // a multiple of kBlock; shuffle number n is the same in every call
};

struct Test {
  std::vector<double> observed;  // the pattern of each table
  std::vector<double> null;      // [table][shuffle]
};

// The observed and null patterns of tables that are stored one after another and share a design.
// The monitor advances by one for each shuffle of each table.
Test shuffle_test(std::span<const double> tables, const Design& design, Shuffles shuffles,
                  Seeds seeds, unsigned threads, Monitor& monitor);

}  // namespace sympatry::frequency
