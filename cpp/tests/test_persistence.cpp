#include <cmath>
#include <cstring>
#include <limits>
#include <vector>

#include "check.hpp"
#include "sympatry/persistence.hpp"
#include "sympatry/random.hpp"
#include "sympatry/simd.hpp"

using namespace sympatry;
using namespace sympatry::persistence;

namespace {

constexpr double kRicker = std::numeric_limits<double>::infinity();

struct Arrays {
  std::size_t environments, plots, species;
  std::vector<double> alpha, fecundity, germination, survival, start, positions{}, dispersion{};

  Outcome run(const Model& model, const std::vector<Group>& groups, const Schedule& schedule,
              unsigned threads = 1) const {
    const Climate climate{std::vector<double>(environments, 1.0 / double(environments)), {}, {}};
    Monitor monitor;
    return simulate(model,
                    {environments, plots, species, alpha, fecundity, germination, survival, start,
                     positions, dispersion},
                    climate, groups, schedule, threads, monitor);
  }
};

// The first species has no seed bank, and some α are facilitative enough to end some runs.
Arrays random_arrays(std::size_t environments, std::size_t plots, std::size_t n) {
  Stream stream(n);
  const auto between = [&](double a, double b) { return a + (b - a) * stream.below(1000) / 1e3; };
  Arrays arrays{environments, plots, n, {}, {}, {}, {}, std::vector<double>(plots * n, 3)};
  for (std::size_t cell = 0; cell < environments * plots * n; ++cell) {
    arrays.fecundity.push_back(between(1, 4000));
    arrays.germination.push_back(cell % n == 0 ? 1 : between(0.1, 1));
    arrays.survival.push_back(between(0, 0.9));
    for (std::size_t j = 0; j < n; ++j) arrays.alpha.push_back(between(-0.003, 0.1));
  }
  for (std::size_t k = 0; k < 2 * plots; ++k) arrays.positions.push_back(between(0, 20));
  for (std::size_t i = 0; i < n; ++i) arrays.dispersion.push_back(between(0.1, 3));
  return arrays;
}

template <class T>
bool same_bits(const std::vector<T>& a, const std::vector<T>& b) {
  return a.size() == b.size() &&
         (a.empty() || std::memcmp(a.data(), b.data(), a.size() * sizeof(T)) == 0);
}

void same_on_every_path_and_thread_count(const Model& model, std::size_t environments,
                                         std::size_t n) {
  const bool joined = model.dispersal > 0;
  const Arrays arrays = random_arrays(environments, 3, n);
  std::vector<bool> even(n);
  for (std::size_t i = 0; i < n; i += 2) even[i] = true;
  const std::vector<Group> together{{{0, 2}, 7, {}}, {{2, 1}, 8, even}};
  const std::vector<Group> apart{{{1}, 7, {}}, {{0}, 8, even}, {{2}, 9, std::vector<bool>(n)}};
  const std::vector<Group>& groups = joined ? together : apart;
  const Schedule schedule{
      7, 1, 6, {0, 1, 40}, model.noise ? 0u : 256u, 512, model.noise ? 0u : 10u};
  const Outcome expected = arrays.run(model, groups, schedule);
  unsigned threads = 2;
  for (const Simd path : supported_simd()) {
    use_simd(path);
    const Outcome found = arrays.run(model, groups, schedule, threads += 2);
    use_simd(supported_simd().back());
    CHECK(same_bits(found.seeds, expected.seeds));
    CHECK(same_bits(found.plants, expected.plants));
    CHECK(found.fates == expected.fates);
    for (std::size_t i = 0; i < found.averages.size(); ++i) {
      // Mean crowding by species in a deep trough may be flushed to 0.
      const double a = found.averages[i], b = expected.averages[i];
      CHECK(std::abs(a - b) < 1e-50 || (std::isnan(a) && std::isnan(b)));
    }
    for (std::size_t run = 0; run < found.escapes.size(); ++run) {
      CHECK(found.escapes[run].species == expected.escapes[run].species);
      CHECK(found.escapes[run].year == expected.escapes[run].year);
    }
  }
}

void a_trough_beyond_any_double_is_no_extinction() {
  const Arrays arrays{1, 1, 1, {1}, {3000}, {1}, {0}, {1}};
  const Outcome found = arrays.run({kRicker}, {{{0}, 0, {}}}, {1, 1, 0, {2, 132}, 1000, 64000, 0});
  CHECK(found.seeds[0] == 1e-300);
  const double trough = 2 * std::log(3000) - 1 - 3000 / std::exp(1);
  CHECK(std::abs(std::log(found.seeds[1]) - (trough + 130 * std::log(3000))) < 1e-6);
  CHECK(found.fates[0] != Fate::lost);
}

void the_better_competitor_persists() {
  const Arrays arrays{1, 1, 2, {1, 1, 1, 1}, {20, 19}, {0.5, 0.5}, {0.5, 0.5}, {1, 1}};
  const Outcome found = arrays.run({}, {{{0}, 0, {}}}, {1, 1, 0, {}, 1000, 64000, 0});
  CHECK(found.fates == (std::vector{Fate::persists, Fate::lost}));
}

void self_facilitation_escapes() {
  const Arrays arrays{1, 1, 1, {-0.1}, {20}, {1}, {0}, {1}};
  for (const double shape : {1.0, 2.0, kRicker}) {
    const Escape found = arrays.run({shape}, {{{0}, 0, {}}}, {1, 1, 0, {}, 16, 16, 0}).escapes[0];
    CHECK(found.species == 0 && found.pole == (shape != kRicker) && found.year <= 3);
  }
}

}  // namespace

int main() {
  for (const std::size_t n : {1, 3, 9, 19, 27}) {
    for (const std::size_t environments : {1, 3}) {
      for (const Model& model :
           {Model{kRicker}, Model{1}, Model{2.5}, Model{1, true}, Model{kRicker, false, 0.2},
            Model{kRicker, false, 0.2, 1, false, 8}, Model{1, false, 0.2, 5, true},
            Model{2.5, false, 0, 1, true}}) {
        same_on_every_path_and_thread_count(model, environments, n);
      }
    }
  }
  a_trough_beyond_any_double_is_no_extinction();
  the_better_competitor_persists();
  self_facilitation_escapes();
}
