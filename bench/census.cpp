// Time per subset of the census, on simulated communities.
// Usage: bench_census [species = 22] [threads = 1]
#include "sympatry/census.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <numeric>

#include "../cpp/tests/communities.hpp"
#include "sympatry/simd.hpp"

int main(int argc, char** argv) {
  using namespace sympatry;
  using Clock = std::chrono::steady_clock;
  const int n = argc > 1 ? std::atoi(argv[1]) : 22;
  const unsigned threads = argc > 2 ? std::atoi(argv[2]) : 1;
  std::printf("%d species, %u thread(s), %s\n", n, threads, name(active_simd()).c_str());
  for (const Recipe& recipe : kRecipes) {
    const census::Job job{simulated(recipe, n, 1), {}};
    double best = HUGE_VAL, spent = 0;
    std::uint64_t feasible = 0;
    for (int round = 0; round < 20 && spent < 1; ++round) {
      Monitor monitor;
      const auto start = Clock::now();
      const auto by_size = census::tally({&job, 1}, {threads}, monitor)[0].feasible_by_size;
      const double seconds = std::chrono::duration<double>(Clock::now() - start).count();
      best = std::min(best, seconds);
      spent += seconds;
      feasible = std::accumulate(by_size.begin(), by_size.end(), std::uint64_t{0});
    }
    std::printf("%-28s %9.2f ns per subset, %llu feasible\n", recipe.name,
                std::ldexp(best * 1e9, -n), static_cast<unsigned long long>(feasible));
  }
}
