#include <cmath>

#include "check.hpp"
#include "sympatry/error.hpp"
#include "sympatry/fecundity.hpp"
#include "sympatry/simd.hpp"

using namespace sympatry;
using namespace sympatry::fecundity;

namespace {

constexpr Index kPlants = 402;  // not a whole number of vectors
constexpr double kLogLambda = 5, kAlpha = 0.1;

// One species in two plots, whose plants have 0 to 6 neighbours and set just the expected seeds.
// The coefficients are each plot's log λ and one θ. The effects are the species' log λ, each plot's
// departure from it, which a switch may remove, and θ.
Model two_plots(double difference, Link link) {
  Model model;
  model.neighbours.start = {0};
  for (Index n = 0; n < kPlants; ++n) {
    const Index plot = n >= kPlants / 2;
    const double neighbours = n % 7;
    model.seeds.push_back(
        std::round(std::exp(kLogLambda + plot * difference - kAlpha * neighbours)));
    model.rate.push_back(plot);
    model.neighbours.column.push_back(2);
    model.neighbours.value.push_back(neighbours);
    model.neighbours.start.push_back(n + 1);
  }
  model.offset.assign(kPlants, kLogLambda);
  model.counted.assign(kPlants, 1);
  model.shape = INFINITY;
  model.link = link;
  model.unit = kAlpha;
  model.species = 1;
  model.rates = 2;
  model.owner = {0, 0, 0};
  model.loadings = {{0, 1, 2, 3}, {1, 2, 3}, {1, 1, 1}};
  model.group = {0, 1, 1, 0};
  model.start = {0, 0, 0, 0};
  model.groups = {{2, {1, 1, 1, 1}, 1, 1}, {1, {0, 1, 1, 1}, 1, 1}};
  model.hyper_mean = model.hyper_sd = {0};
  model.switches = {0};
  model.log_prior_of_switches = {std::log(0.5), std::log(0.5)};
  model.shifts = {{0, 3}, {0, 1, 2}, {1, -1, -1}};
  return model;
}

std::vector<Chain> chains_of(const Model& model, unsigned threads) {
  Monitor monitor;
  return sample(model, {.draws = 200, .threads = threads}, monitor);
}

double mean_of(const std::vector<float>& draws, std::size_t column, std::size_t columns) {
  double sum = 0;
  for (std::size_t i = column; i < draws.size(); i += columns) sum += draws[i];
  return sum * double(columns) / double(draws.size());
}

void the_chains_find_alpha_and_whether_plots_differ(Link link, double theta) {
  for (const Chain& chain : chains_of(two_plots(0, link), 1)) {
    CHECK(std::abs(mean_of(chain.effects, 3, 4) - theta) < 0.05);
    CHECK(mean_of(chain.on, 0, 1) < 0.3);
  }
  for (const Chain& chain : chains_of(two_plots(1, link), 1)) {
    const double difference = mean_of(chain.effects, 2, 4) - mean_of(chain.effects, 1, 4);
    CHECK(std::abs(difference - 1) < 0.05);
    CHECK(mean_of(chain.on, 0, 1) == 1);
  }
}

void neither_threads_nor_vector_paths_change_a_draw() {
  const Model model = two_plots(0.1, Link::log);
  use_simd(Simd::plain);
  const std::vector<Chain> first = chains_of(model, 1);
  CHECK(first[0].effects != first[1].effects);
  for (const Simd path : supported_simd()) {
    use_simd(path);
    const std::vector<Chain> again = chains_of(model, 2);
    CHECK(again[0].effects == first[0].effects && again[1].effects == first[1].effects);
  }
}

void an_index_out_of_range_is_refused() {
  Model model = two_plots(0, Link::plain);
  model.neighbours.column[5] = 3;
  bool refused = false;
  try {
    chains_of(model, 1);
  } catch (const InputError&) {
    refused = true;
  }
  CHECK(refused);
}

}  // namespace

int main() {
  the_chains_find_alpha_and_whether_plots_differ(Link::plain, 1);
  the_chains_find_alpha_and_whether_plots_differ(Link::log, 0);
  neither_threads_nor_vector_paths_change_a_draw();
  an_index_out_of_range_is_refused();
}
