// Times the shuffle null and the simulator on simulated tables, without Python.
// Usage: bench_frequency [threads]. SYMPATRY_SIMD chooses the vector path.
#include "sympatry/frequency.hpp"

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <limits>
#include <vector>

#include "sympatry/immigration.hpp"
#include "sympatry/simd.hpp"

using namespace sympatry;
using namespace sympatry::frequency;

namespace {

template <class Call>
double best_seconds(Call call) {
  double best = std::numeric_limits<double>::infinity();
  for (int round = 0; round < 15; ++round) {
    const auto start = std::chrono::steady_clock::now();
    call();
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
    best = std::min(best, taken.count());
  }
  return best;
}

void time_null(std::size_t rows, std::size_t species, unsigned percent_filled, unsigned threads) {
  Stream stream(1);
  std::vector<double> counts(rows * species);
  for (double& count : counts)
    count = stream.below(100) < percent_filled ? 1 + stream.below(20) : 0;
  Design design{species, std::vector<std::uint8_t>(rows, 1), std::vector<std::uint32_t>(rows)};
  design.paired.back() = 0;
  const std::size_t shuffles = threads * kBlock * (1 + 20'000 / counts.size());
  Monitor monitor;
  const double each =
      best_seconds([&] { shuffle_test(counts, design, {shuffles}, {1}, threads, monitor); }) /
      double(shuffles);
  std::printf("null, %4zu rows × %3zu species, %3u%% filled: %8.2f µs a shuffle, %5.2f ns a cell\n",
              rows, species, percent_filled, each * 1e6, each * 1e9 / double(counts.size()));
}

void time_simulator(unsigned threads) {
  Model model;
  for (int cell = 0; cell < 20; ++cell) {
    const double frequency = (1 + cell % 10) / 55.0;
    model.start.push_back(1000 * frequency);
    model.growth.push_back(frequency);
    model.slope.push_back(-1);
  }
  model.immigration = 0.1;
  model.steps = 20;
  const std::size_t runs = 256 * threads;
  Monitor monitor;
  const double seconds = best_seconds([&] { simulate(model, runs, {1}, threads, monitor); });
  std::printf("simulator: %.1f ns a species and step\n",
              seconds * 1e9 / double(runs * model.steps * model.start.size()));
}

}  // namespace

int main(int argc, char** argv) {
  const auto threads = static_cast<unsigned>(argc > 1 ? std::max(1, std::atoi(argv[1])) : 1);
  std::printf("%s, %u thread(s)\n", name(active_simd()).c_str(), threads);
  time_null(20, 10, 100, threads);
  time_null(42, 25, 72, threads);
  time_null(200, 10, 100, threads);
  time_null(300, 167, 8, threads);
  time_null(1000, 30, 100, threads);
  time_simulator(threads);
}
