#include <cmath>
#include <cstdlib>
#include <cstring>
#include <limits>
#include <stdexcept>
#include <vector>

#include "../src/frequency/cancelling.hpp"
#include "check.hpp"
#include "sympatry/error.hpp"
#include "sympatry/frequency.hpp"
#include "sympatry/immigration.hpp"
#include "sympatry/simd.hpp"

using namespace sympatry;
using namespace sympatry::frequency;

namespace {

Design chain(std::size_t rows, std::size_t species) {
  Design design{species, std::vector<std::uint8_t>(rows, 1), std::vector<std::uint32_t>(rows)};
  design.paired.back() = 0;
  return design;
}

bool same_bits(const std::vector<double>& a, const std::vector<double>& b) {
  return a.size() == b.size() && std::memcmp(a.data(), b.data(), a.size() * sizeof(double)) == 0;
}

// Calls compute(threads) on every path, with one thread and with three.
template <class Compute>
std::vector<double> same_everywhere(Compute compute) {
  const std::vector<double> first = compute(1);
  for (const Simd path : supported_simd()) {
    use_simd(path);
    for (const unsigned threads : {1, 3}) CHECK(same_bits(compute(threads), first));
  }
  return first;
}

template <class Error, class Call>
bool throws(Call call) {
  try {
    call();
  } catch (const Error&) {
    return true;
  }
  return false;
}

void recovers_exact_lines() {
  const double intercept[] = {1.9, 2.1, 2.3}, slope[] = {-19, -7, -4};
  std::vector<double> counts{5, 30, 100};
  for (std::size_t t = 0; t < 11; ++t) {
    const double total = counts[3 * t] + counts[3 * t + 1] + counts[3 * t + 2];
    for (std::size_t s = 0; s < 3; ++s) {
      const double n = counts[3 * t + s];
      counts.push_back(n * std::exp(intercept[s] + slope[s] * n / total));
    }
  }
  const Estimate found = estimate(counts, chain(12, 3));
  double u = 0, v = 0, uv = 0;
  for (std::size_t s = 0; s < 3; ++s) {
    CHECK(found.lines[s].verdict == Verdict::persistent && found.lines[s].pairs == 11);
    CHECK(std::abs(found.lines[s].slope - slope[s]) < 1e-11);
    CHECK(std::abs(found.lines[s].intercept - intercept[s]) < 1e-11);
    const double log_f = std::log(-intercept[s] / slope[s]), log_b = std::log(-slope[s]);
    u += log_f;
    v += log_b;
    uv += log_f * log_b;
  }
  CHECK(std::abs(found.pattern - (uv - u * v / 3) / 2) < 1e-11);
}

// Where long double is x87's, it is the authors' own arithmetic.
void growth_cancels_as_in_r() {
  CHECK(rounded_log(1) == 0 && rounded_log(2) == -rounded_log(0.5));
  CHECK(rounded_log(1 + 0x1p-52) == 0x1p-52 - 0x1p-105);
  Stream stream(1);
  int cancelled = 0;
  for (int trial = 0; trial < 20'000; ++trial) {
    std::vector<double> counts(3 + stream.below(9));
    for (double& n : counts) n = std::pow(1 + stream.below(trial % 2 ? 6 : 3000), 1 + trial % 3);
    counts.back() = counts.front();
    long double sum = 0;
    for (std::size_t t = 1; t < counts.size(); ++t) {
      const double ratio = counts[t] / counts[t - 1], growth = rounded_log(ratio);
      CHECK(std::abs(growth - std::log(ratio)) <= 0x1p-52 * std::abs(growth));
      sum += growth;
    }
    const bool cancels =
        growth_cancels(chain(counts.size(), 1), [&](std::size_t row) { return counts[row]; });
    if (std::numeric_limits<long double>::digits == 64) CHECK(cancels == (sum == 0));
    cancelled += cancels;
  }
  CHECK(cancelled > 2000 && cancelled < 18'000);
}

void null_is_the_same_everywhere(std::size_t rows, unsigned levels, unsigned percent_filled,
                                 std::size_t tables) {
  Stream stream(rows);
  std::vector<double> counts(tables * rows * 9);
  for (double& n : counts) n = stream.below(100) < percent_filled ? 1 + stream.below(levels) : 0;
  Design design = chain(rows, 9);
  design.log_frequency = rows % 2 == 0;
  design.skip_cancelling = levels <= 5;
  Monitor monitor;
  const auto null = [&](unsigned threads) {
    return shuffle_test(counts, design, {75}, {1}, threads, monitor).null;
  };
  same_everywhere(null);

  for (std::uint32_t& group : design.group) group = stream.below(3);
  same_everywhere(null);

  // With every row in a group of its own, a shuffle is the observed table.
  for (std::uint32_t row = 0; row < rows; ++row) design.group[row] = row;
  const Test test = shuffle_test(counts, design, {9}, {1}, 2, monitor);
  for (std::size_t i = 0; i < test.null.size(); ++i) {
    const double observed = test.observed[i / 9];
    CHECK(std::isnan(observed) ? std::isnan(test.null[i])
                               : std::abs(test.null[i] - observed) < 1e-9);
  }
}

void simulation_is_the_same_everywhere() {
  Model model{{5, 50, 500, 500, 50, 5}, {0.1, 0.2, 6, 0.1, 0.2, 6}, {-1, -2, -9, -1, -2, -9}};
  model.shuffled = true;
  model.immigration = 0.1;
  model.steps = 12;
  Monitor monitor;
  const auto runs = same_everywhere(
      [&](unsigned threads) { return simulate(model, 43, {1}, threads, monitor).abundance; });
  int exploded = 0;
  for (std::size_t run = 1; run <= 43; ++run) exploded += std::isnan(runs[run * 13 * 6 - 1]);
  CHECK(exploded > 0 && exploded < 43);
}

void stops_and_refuses() {
  Monitor stopping([](std::uint64_t) { throw std::runtime_error("stop"); });
  const std::vector<double> counts(2000 * 100, 1);
  CHECK(throws<std::runtime_error>(
      [&] { shuffle_test(counts, chain(2000, 100), {1'000'000}, {1}, 2, stopping); }));
  CHECK(throws<InputError>([&] { estimate(counts, chain(7, 3)); }));
  Monitor monitor;
  CHECK(throws<InputError>([&] { simulate(Model{}, 1, {1}, 1, monitor); }));
}

}  // namespace

int main() {
  recovers_exact_lines();
  growth_cancels_as_in_r();
  null_is_the_same_everywhere(1, 5, 100, 1);
  null_is_the_same_everywhere(5, 5, 0, 1);
  null_is_the_same_everywhere(12, 5, 80, 50);
  null_is_the_same_everywhere(43, 40, 90, 2);
  null_is_the_same_everywhere(130, 64, 100, 1);
  null_is_the_same_everywhere(255, 999, 100, 1);
  null_is_the_same_everywhere(90, 30, 15, 2);
  null_is_the_same_everywhere(260, 2, 15, 2);
  null_is_the_same_everywhere(301, 30, 70, 1);
  simulation_is_the_same_everywhere();
  stops_and_refuses();
}
