#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <stdexcept>
#include <vector>

#include "../src/states/judge.hpp"
#include "check.hpp"
#include "communities.hpp"
#include "sympatry/error.hpp"
#include "sympatry/states.hpp"

using namespace sympatry;
using namespace sympatry::states;

namespace {

struct Community {
  Community(const Recipe& recipe, int size, std::uint64_t seed) : n(size) {
    const auto drawn = simulated(recipe, n, seed);
    for (int i = 0; i < n; ++i) {
      r.push_back(drawn.r(i));
      for (int j = 0; j < n; ++j) A.push_back(drawn.A(i, j));
    }
  }
  operator System() const { return {A, r}; }

  int n;
  std::vector<double> A, r;
};

std::vector<Indices> as_members(const std::vector<Flags>& states) {
  std::vector<Indices> sets;
  for (const Flags& flags : states) {
    Indices& members = sets.emplace_back();
    for (int i = 0; i < std::ssize(flags); ++i) {
      if (flags[i]) members.push_back(i);
    }
  }
  std::ranges::sort(sets);
  return sets;
}

// The modular route shares no arithmetic with the prunes. Python's tests compare with the census.
void the_searches_agree_with_exact_arithmetic(const Community& community) {
  Monitor monitor;
  Watch watch(monitor);
  const int n = community.n;
  const Problem problem(community);
  Exact exact(problem, watch);
  std::vector<Flags> saturated;
  Flags in_larger(n);
  for (int mask = 1; mask < 1 << n; ++mask) {
    Indices members, others;
    Flags flags(n);
    for (int i = 0; i < n; ++i) ((flags[i] = mask >> i & 1) ? members : others).push_back(i);
    const auto values = exact.express({members, members}, Side::column, n, others);
    const auto negative = [](Rounded value) { return value.sign() < 0; };
    if (!values || !std::all_of(values->begin(), values->end() - std::ssize(others), negative))
      continue;
    for (const int i : members) in_larger[i] |= members.size() > 2;
    if (std::ranges::count_if(*values, negative) == std::ssize(members)) saturated.push_back(flags);
  }
  const Search found = search(community, {{}}, {.threads = 3}, monitor);
  CHECK(found.open.empty() && as_members(found.states) == as_members(saturated));
  const auto judged = equilibria(community, found.states, 2, HUGE_VAL, monitor).value();
  for (const Equilibrium& equilibrium : judged) CHECK(equilibrium.solvable);
  const Roles held = roles(community, 1 << 20, monitor);
  for (int i = 0; i < n; ++i) {
    CHECK(held.pair[i] || (held.larger[i] == in_larger[i] && held.none[i] != in_larger[i]));
    CHECK(held.ranked[i] == held.none[i]);
  }
}

void the_tree_is_the_same_on_every_path_and_thread(const Community& community) {
  std::uint64_t reported = 0;
  Monitor monitor([&](std::uint64_t units) { reported += units; });
  const Search first = search(community, {{}}, {}, monitor);
  CHECK(std::abs(static_cast<double>(reported) / kWholeSearch - 1) < 1e-6);
  for (const Simd path : supported_simd()) {
    use_simd(path);
    CHECK(search(community, {{}}, {}, monitor).nodes == first.nodes);
    const Search shared = search(community, {{}}, {.threads = 4}, monitor);
    CHECK(as_members(shared.states) == as_members(first.states));
    CHECK(shared.continuum == first.continuum);
  }
}

void a_stopped_search_loses_and_repeats_nothing(const Community& community, const Options& limits) {
  Monitor monitor;
  std::vector<Flags> states;
  int rounds = 0;
  for (std::vector<Path> open{{}}; !open.empty(); ++rounds) {
    Search part = search(community, open, rounds % 2 == 0 ? limits : Options{.nodes = 99}, monitor);
    states.insert(states.end(), part.states.begin(), part.states.end());
    open = std::move(part.open);
  }
  CHECK(rounds > 1);
  CHECK(as_members(states) == as_members(search(community, {{}}, {}, monitor).states));
}

void quick_steps_find_what_careful_ones_do(const Community& community) {
  Monitor monitor;
  const Search quick = search(community, {{}}, {}, monitor);
  const Search careful = search(community, {{}}, {.careful = true}, monitor);
  CHECK(as_members(quick.states) == as_members(careful.states));
  CHECK(quick.continuum.has_value() == careful.continuum.has_value());
}

void a_forecast_is_near_the_work(const Community& community) {
  Monitor monitor;
  const std::vector<Path> left = search(community, {{}}, {.nodes = 100}, monitor).open;
  const double nodes = static_cast<double>(search(community, left, {}, monitor).nodes);
  CHECK(std::abs(std::log(forecast(community, left, 20'000, monitor) / nodes)) < 0.5);
}

void identical_species_are_a_continuum_and_not_a_wall() {
  Monitor monitor;
  const std::vector<double> A(40 * 40, 1), r(40, 1);
  const Search found = search({A, r}, {{}}, {.threads = 2}, monitor);
  CHECK(found.open.empty() && found.states.size() == 40 && found.continuum);
}

void the_certificate_holds_only_where_it_should() {
  Monitor monitor;
  Community community(kRecipes[0], 420, 1);
  const std::vector<double> ones(community.n, 1);
  CHECK(certifies(community, ones, ones, 3, monitor));
  const Flags everyone(community.n, 1);
  CHECK(equilibria(community, {&everyone, 1}, 3, HUGE_VAL, monitor)->front().doubt < 1e-3);
  community.A[community.n - 1] = 2.5;
  CHECK(!certifies(community, ones, ones, 3, monitor));
}

template <class Error>
bool throws(auto&& action) {
  try {
    action();
  } catch (const Error&) {
    return true;
  }
  return false;
}

void bad_input_and_interruptions_stop_the_search() {
  Monitor monitor;
  const Community community(kRecipes[3], 90, 1);
  CHECK(throws<InputError>([&] { search({community.A, community.A}, {{}}, {}, monitor); }));
  CHECK(throws<InputError>([&] { search(community, {{0, 1}}, {}, monitor); }));
  Monitor impatient([](std::uint64_t) { throw std::range_error("stop"); });
  CHECK(throws<std::range_error>([&] { search(community, {{}}, {.threads = 4}, impatient); }));
}

}  // namespace

int main() {
  for (const Recipe& recipe : kRecipes) {
    for (const int n : {0, 1, 2, 3, 5, 8, 9})
      the_searches_agree_with_exact_arithmetic({recipe, n, 5});
    the_tree_is_the_same_on_every_path_and_thread({recipe, 15, 7});
    for (const int n : {15, 16, 17}) quick_steps_find_what_careful_ones_do({recipe, n, 2});
  }
  const Community competitors({"strong competition", 1, 0.8, 0.5}, 30, 3);
  the_tree_is_the_same_on_every_path_and_thread(competitors);
  a_stopped_search_loses_and_repeats_nothing(competitors, {.threads = 3, .nodes = 200});
  a_stopped_search_loses_and_repeats_nothing(competitors, {.threads = 2, .seconds = 2e-4});
  a_stopped_search_loses_and_repeats_nothing({kRecipes[2], 7, 1}, {.threads = 2, .states = 5});
  quick_steps_find_what_careful_ones_do(competitors);
  a_forecast_is_near_the_work(competitors);
  identical_species_are_a_continuum_and_not_a_wall();
  the_certificate_holds_only_where_it_should();
  bad_input_and_interruptions_stop_the_search();
}
