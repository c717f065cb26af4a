#include <cmath>
#include <vector>

#include "check.hpp"
#include "sympatry/cultures.hpp"
#include "sympatry/simd.hpp"

namespace {

using namespace sympatry;
using namespace sympatry::cultures;
using Vector = std::vector<double>;

// x = K/(1 + (K/x₀ − 1)·e^−rt), with r = 2, K = 4 and x₀ = 1.
void logistic_growth() {
  const Cultures alone({1, 0, {1}, {0}, {2}, {0.5, 1}, {}});
  const Vector coefficients{2, 0.5}, start{0};
  Monitor monitor;
  const Outcome found = alone.predict({coefficients, start, 1e-10}, monitor);
  CHECK(std::abs(std::exp(found.logs[1]) - 4 / (1 + 3 * std::exp(-3))) < 1e-8);
}

void paths_and_threads_change_no_bit() {
  constexpr std::size_t kSpecies = 13;
  Sowing sowing{kSpecies, 1, {}, {}, {}, {}, {}};
  std::size_t cells = 0;
  for (std::size_t c = 0; c < 203; ++c) {
    const std::size_t size = 1 + c % kSpecies, samples = 1 + c % 3;
    sowing.sizes.push_back(size);
    sowing.samples.push_back(samples);
    for (std::size_t i = 0; i < size; ++i) sowing.members.push_back((c + i) % kSpecies);
    sowing.lengths.insert(sowing.lengths.end(), samples, 1.0 + double(c % 5));
    sowing.levels.insert(sowing.levels.end(), samples, double(c % 2));
    cells += size * samples;
  }
  Vector coefficients(kSpecies * (kSpecies + 2));
  for (std::size_t k = 0; k < coefficients.size(); ++k) coefficients[k] = 0.1 * double(1 + k % 7);
  const Vector starts(sowing.members.size(), -4), targets(cells, -1), weights(cells, 2);
  const Vector offsets(kSpecies, 0.01);
  const std::vector<std::uint8_t> at_most(cells, 0);
  const Records records{targets, weights, at_most, offsets, 2};
  const Cultures all(sowing);
  Monitor monitor;
  Trial trial{coefficients, starts};
  use_simd(Simd::plain);
  const Outcome wanted = all.loss(trial, records, monitor), slopes = all.slopes(trial, monitor);
  CHECK(wanted.loss > 0);
  trial.threads = 3;
  for (const Simd path : supported_simd()) {
    use_simd(path);
    const Outcome found = all.loss(trial, records, monitor);
    CHECK(found.loss == wanted.loss && found.by_coefficients == wanted.by_coefficients);
    CHECK(all.slopes(trial, monitor).slopes == slopes.slopes);
  }
}

}  // namespace

int main() {
  logistic_growth();
  paths_and_threads_change_no_bit();
}
