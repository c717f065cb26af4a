#include <algorithm>
#include <vector>

#include "../src/census/judge.hpp"
#include "check.hpp"
#include "communities.hpp"
#include "sympatry/error.hpp"

using namespace sympatry;
using namespace sympatry::census;

namespace {

// The modular route shares no arithmetic with the walk. Python's tests compare both with fractions.
void the_walk_agrees_with_exact_arithmetic(const Job& job) {
  Monitor monitor;
  const Prepared prepared(job.system, Simd::plain);
  Exact exact(job.system, prepared.balanced, monitor);
  std::vector<Set> solvable, feasible, saturated;
  for (Set set = 1; set < only(prepared.balanced.n); ++set) {
    if (exact.singular_family(set)) continue;
    const Set positive = exact.signs(set).positive;
    solvable.push_back(set);
    if ((positive & set) == set) feasible.push_back(set);
    if (positive == set) saturated.push_back(set);
  }
  for (const Simd path : supported_simd()) {
    setenv("SYMPATRY_SIMD", name(path).c_str(), 1);
    CHECK(list(job, Kind::solvable, 2, monitor) == solvable);
    CHECK(list(job, Kind::feasible, 2, monitor) == feasible);
    CHECK(list(job, Kind::saturated, 2, monitor) == saturated);
  }
}

void threads_change_nothing(const std::vector<Job>& jobs, bool counts, bool stability) {
  Monitor monitor;
  CHECK(tally(jobs, {1, counts, stability}, monitor) ==
        tally(jobs, {4, counts, stability}, monitor));
}

void progress_counts_every_subset(const Job& job) {
  std::uint64_t reported = 0;
  Monitor monitor([&](std::uint64_t units) { reported += units; });
  tally({&job, 1}, {3}, monitor);
  CHECK(reported == only(static_cast<int>(job.system.r.size())));
}

void the_widest_system_is_walked_in_part() {
  Monitor monitor;
  const Job job{simulated(kRecipes[0], kMaxSpecies, 1), {first(kMaxSpecies) & ~first(8), 0}};
  CHECK(tally({&job, 1}, {}, monitor)[0].n_solvable == 256);
}

void a_mismatched_system_is_refused() {
  Monitor monitor;
  const Job job{{Eigen::MatrixXd::Ones(2, 3), Eigen::VectorXd::Ones(2), {}}, {}};
  bool refused = false;
  try {
    tally({&job, 1}, {}, monitor);
  } catch (const InputError&) {
    refused = true;
  }
  CHECK(refused);
}

}  // namespace

int main() {
  std::vector<Job> small, large;
  for (const Recipe& recipe : kRecipes) {
    for (const int n : {0, 1, 2, 3, 5, 8, 11}) small.push_back({simulated(recipe, n, n), {}});
    large.push_back({simulated(recipe, 16, 7), {}});
  }
  for (const Job& job : small) the_walk_agrees_with_exact_arithmetic(job);
  // The fewest species at which blocks have their full depth.
  the_walk_agrees_with_exact_arithmetic({simulated(kRecipes[4], kBlockSpecies + 3, 1), {}});
  threads_change_nothing(small, true, true);
  threads_change_nothing(large, true, false);
  threads_change_nothing(large, false, false);
  for (const Job& job : large) progress_counts_every_subset(job);
  the_widest_system_is_walked_in_part();
  a_mismatched_system_is_refused();
}
