#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <limits>
#include <map>
#include <vector>

#include "check.hpp"
#include "sympatry/random.hpp"
#include "sympatry/simd.hpp"

using namespace sympatry;

namespace {

constexpr double kPoisson = std::numeric_limits<double>::infinity();

void generators_match_their_definitions() {
  CHECK(split_mix(0, 0) == 0xe220a8397b1dcdaf);
  std::uint64_t state[4] = {1, 2, 3, 4}, output = 0;
  xoshiro_step(state, output);
  CHECK(output == 41943041);
  xoshiro_step(state, output);
  CHECK(output == 58720359);
}

void shuffles_are_uniform() {
  Stream stream(1);
  std::map<std::vector<int>, int> times;
  for (int i = 0; i < 24'000; ++i) {
    std::vector<int> items{0, 1, 2, 3};
    stream.shuffle(std::span(items));
    ++times[items];
  }
  CHECK(times.size() == 24);
  for (const auto& [order, n] : times) CHECK(std::abs(n - 1000) < 140);
}

void counts_have_their_moments(double mean, double size) {
  const std::vector<double> means(21 * 1000, mean), sizes(1000, size);
  Monitor monitor;
  std::vector<double> counts;
  for (const Simd path : supported_simd()) {
    use_simd(path);
    const auto drawn = sample_counts(means, sizes, {5}, counts.empty() ? 1 : 3, monitor);
    CHECK(counts.empty() || drawn == counts);
    counts = drawn;
  }
  const double n = double(counts.size()), variance = mean + mean * mean / size;
  double sum = 0, squares = 0;
  for (const double count : counts) {
    CHECK(count >= 0 && count == std::floor(count));
    sum += count - mean;
    squares += (count - mean) * (count - mean);
  }
  CHECK(std::abs(sum / n) < 4.5 * std::sqrt(variance / n));
  CHECK(std::abs(squares / n / variance - 1) < 0.15);
}

}  // namespace

int main() {
  generators_match_their_definitions();
  shuffles_are_uniform();
  for (const double mean : {0.3, 9.9, 10.0, 500.0, kLargestMean}) {
    for (const double size : {0.4, 1.0, 6.0, kPoisson}) counts_have_their_moments(mean, size);
  }
}
