#include <algorithm>
#include <iterator>
#include <vector>

#include "../src/census/lots/stability.hpp"
#include "check.hpp"
#include "communities.hpp"
#include "sympatry/error.hpp"
#include "sympatry/sized.hpp"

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
    use_simd(path);
    CHECK(list(job, Kind::solvable, 2, monitor) == solvable);
    CHECK(list(job, Kind::feasible, 2, monitor) == feasible);
    CHECK(list(job, Kind::saturated, 2, monitor) == saturated);
  }
}

// Of low rank but for rounding.
Job consumers(int n, int resources) {
  const Eigen::MatrixXd uses = simulated(kRecipes[1], n, 3).A.rightCols(resources);
  return {{uses * uses.transpose(), uses.rowwise().sum(), {}}, {}};
}

void a_tolerance_leaves_out_the_fragile(const Job& job) {
  Monitor monitor;
  std::vector<Set> firm;
  std::ranges::set_difference(list(job, Kind::feasible, 2, monitor),
                              list(job, Kind::fragile, 2, monitor), std::back_inserter(firm));
  CHECK(list(job, Kind::feasible, 2, monitor, kRoundingTolerance) == firm);
}

void the_proofs_agree_with_the_eigenvalues(const Job& job) {
  Monitor monitor;
  const Prepared prepared(job.system, Simd::plain);
  Tableau tableau;
  std::vector<Set> stable, borderline;
  for (const Set set : list(job, Kind::feasible, 1, monitor)) {
    const Stability verdict = stability(prepared, set, tableau);
    if (verdict == Stability::stable) stable.push_back(set);
    if (verdict == Stability::borderline) borderline.push_back(set);
  }
  for (const Simd path : supported_simd()) {
    use_simd(path);
    CHECK(list(job, Kind::stable, 2, monitor) == stable);
    CHECK(list(job, Kind::borderline, 2, monitor) == borderline);
  }
}

void the_sizes_add_up_to_the_whole(const Job& job) {
  Monitor monitor;
  const Options options{2, true, true};
  const Tally whole = tally({&job, 1}, options, monitor)[0];
  const int n = static_cast<int>(job.system.r.size());
  std::uint64_t count = 1, stable = 0;
  for (int size = 1; size <= n; ++size) {
    count = count * (n - size + 1) / size;
    const Stretch all{size, 0, count};
    const Counts counts = tally(job.system, all, options, monitor);
    CHECK(counts[static_cast<int>(Kind::feasible)].back() == whole.feasible_by_size[size]);
    CHECK(list(job.system, all, Kind::saturated, 2, monitor).size() ==
          size * whole.saturated_by_size[size]);
    stable += counts[static_cast<int>(Kind::stable)].back();
  }
  CHECK(stable == whole.n_stable);
}

void threads_share_a_large_pool() {
  Monitor monitor;
  const System pool = simulated(kRecipes[4], 200, 1);
  const Stretch pairs{2, 0, 19900};
  CHECK(tally(pool, pairs, {1, true, true}, monitor) ==
        tally(pool, pairs, {3, true, true}, monitor));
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
  const Job weak{simulated({"", 1, 0, 0.002}, kMaxSpecies, 1), job.family};
  CHECK(tally({&weak, 1}, {1, true, true}, monitor)[0].n_stable == 256);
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
  small.push_back(consumers(11, 3));
  for (Job job : small) {
    the_walk_agrees_with_exact_arithmetic(job);
    a_tolerance_leaves_out_the_fragile(job);
    the_sizes_add_up_to_the_whole(job);
    the_proofs_agree_with_the_eigenvalues(job);
    job.system.renewal.setLinSpaced(job.system.r.size(), 0.3, 2);
    the_proofs_agree_with_the_eigenvalues(job);
  }
  threads_share_a_large_pool();
  // The fewest species at which blocks have their full depth.
  the_walk_agrees_with_exact_arithmetic({simulated(kRecipes[4], kBlockSpecies + 3, 1), {}});
  threads_change_nothing(small, true, true);
  threads_change_nothing(large, true, false);
  threads_change_nothing(large, false, false);
  for (const Job& job : large) progress_counts_every_subset(job);
  the_widest_system_is_walked_in_part();
  a_mismatched_system_is_refused();
}
