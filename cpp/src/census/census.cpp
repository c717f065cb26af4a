// Shares the walk between threads.
#include "sympatry/census.hpp"

#include <algorithm>
#include <deque>
#include <memory>
#include <mutex>

#include "counter.hpp"
#include "stability.hpp"
#include "sympatry/error.hpp"
#include "walker.hpp"

namespace sympatry::census {
namespace {

// A job has up to 2 to this power tasks, each at least a full batch of blocks.
constexpr int kMaxTaskSpecies = 12;

// The species of feasible pairs, which a few small solves find.
Set paired_species(const Prepared& prepared, Monitor& monitor) {
  Judge judge(prepared, monitor);
  Set paired = 0;
  for (int i = 0; i < prepared.balanced.n; ++i) {
    for (const int j : Bits{prepared.pattern.partners(i) & first(i)}) {
      const Set pair = only(i) | only(j);
      if ((pair & ~paired) != 0 && judge.verdict(pair).feasible) paired |= pair;
    }
  }
  return paired;
}

// Species whose signs rule out any equilibrium, and which interact with a faster grower.
Set plainly_transient(const Prepared& prepared) {
  const auto& [A, r, renewal] = prepared.system;
  Set transient = 0;
  for (int i = 0; i < prepared.balanced.n; ++i) {
    if (!(r(i) > 0 && A.row(i).maxCoeff() <= 0) && !(r(i) <= 0 && A.row(i).minCoeff() >= 0))
      continue;
    for (const int j : Bits{prepared.pattern.partners(i)}) transient |= Set{r(j) > r(i)} << i;
  }
  return transient;
}

// A job cut into tasks, each of which fixes the first few species of the order.
struct Plan {
  Plan(const Job& job, bool roles_only, Simd path, Monitor& monitor)
      : prepared(job.system, path), members(job.family.present) {
    const Set everyone = first(prepared.balanced.n);
    if (((members | job.family.absent) & ~everyone) != 0 || (members & job.family.absent) != 0) {
      throw InputError("A family must name species of its system, each at most once.");
    }
    if (roles_only) pair = paired_species(prepared, monitor);
    wanted = roles_only ? everyone & ~pair & ~plainly_transient(prepared) : everyone;
    undecided = everyone & ~members & ~job.family.absent;
    order = branching_order(prepared, undecided, roles_only ? wanted.load() : 0);
    const int m = std::popcount(undecided);
    n_fixed = std::clamp(m - block_species(m) - 3, 0, kMaxTaskSpecies);
  }

  std::size_t n_tasks() const { return only(n_fixed); }

  void run(std::size_t task, Walker& walker) const {
    Set fixed = 0, present = 0;
    for (int k = 0; k < n_fixed; ++k) {
      fixed |= only(order[k]);
      present |= Set{has(task, k)} << order[k];
    }
    walker.run(members | present, undecided ^ fixed);
  }

  Prepared prepared;
  Set members, undecided = 0, pair = 0;
  std::atomic<Set> wanted;  // species whose subsets must still be visited
  std::vector<int> order;
  int n_fixed = 0;
};

// Leaves only what does not depend on where the walk stopped.
Tally roles_of(const Plan& plan, const Tally& partial) {
  Tally roles(plan.prepared.balanced.n);
  roles.pair = plan.pair;
  roles.multispecies = partial.multispecies & ~plan.pair;
  for (int i = 0; i < plan.prepared.balanced.n; ++i) {
    roles.rivals[i] = has(plan.wanted, i) ? partial.rivals[i] : plan.prepared.pattern.partners(i);
  }
  return roles;
}

}  // namespace

std::vector<Tally> tally(std::span<const Job> jobs, const Options& options, Monitor& monitor) {
  const bool roles_only = !options.counts && !options.stability;
  const Simd path = active_simd();
  std::vector<std::unique_ptr<Plan>> plans(jobs.size());
  const unsigned planners = jobs.size() < 64 ? 1 : options.threads;
  parallel_for(jobs.size(), planners, monitor, [&](std::size_t job, unsigned) {
    plans[job] = std::make_unique<Plan>(jobs[job], roles_only, path, monitor);
  });
  std::vector<Tally> tallies;
  std::vector<std::size_t> first_task{0};
  for (const auto& plan : plans) {
    tallies.emplace_back(plan->prepared.balanced.n);
    first_task.push_back(first_task.back() + plan->n_tasks());
  }

  struct Worker {
    Workspace workspace;
    std::size_t job = 0;
    std::optional<Counter> counter;
    std::optional<Walker> walker;
  };
  std::deque<Worker> workers(worker_count(first_task.back(), options.threads));
  std::mutex merging;
  const auto hand_in = [&](const Worker& worker) {
    const std::lock_guard lock(merging);
    if (worker.counter) tallies[worker.job].merge(worker.counter->tally());
  };
  parallel_for(first_task.back(), options.threads, monitor, [&](std::size_t task, unsigned index) {
    const std::size_t job = std::ranges::upper_bound(first_task, task) - first_task.begin() - 1;
    Plan& plan = *plans[job];
    Worker& worker = workers[index];
    if (!worker.counter || worker.job != job) {
      hand_in(worker);
      worker.job = job;
      Counter& counter = worker.counter.emplace(plan.prepared, options, monitor);
      worker.walker.emplace(plan.prepared, plan.order, plan.wanted, worker.workspace, monitor,
                            [&counter, &plan, roles_only](const Block& block) {
                              counter.add(block);
                              if (roles_only) plan.wanted &= ~counter.coexisting();
                            });
    }
    plan.run(task - first_task[job], *worker.walker);
  });
  for (const Worker& worker : workers) hand_in(worker);
  if (roles_only) {
    for (std::size_t job = 0; job < jobs.size(); ++job) {
      tallies[job] = roles_of(*plans[job], tallies[job]);
    }
  }
  return tallies;
}

std::vector<Set> list(const Job& job, Kind kind, unsigned threads, Monitor& monitor) {
  const Plan plan(job, false, active_simd(), monitor);
  const bool by_stability = kind == Kind::stable || kind == Kind::borderline;
  const Stability sought = kind == Kind::stable ? Stability::stable : Stability::borderline;
  const auto bitmap = kind == Kind::solvable    ? &Block::solvable
                      : kind == Kind::saturated ? &Block::saturated
                                                : &Block::feasible;
  std::deque<Workspace> workspaces(worker_count(plan.n_tasks(), threads));
  std::vector<std::vector<Set>> found(plan.n_tasks());
  parallel_for(plan.n_tasks(), threads, monitor, [&](std::size_t task, unsigned worker) {
    Tableau tableau;
    const auto consider = [&](Set set) {
      if (by_stability) monitor.check();
      if (!by_stability || stability(plan.prepared, set, tableau) == sought) {
        found[task].push_back(set);
      }
    };
    Walker walker(plan.prepared, plan.order, plan.wanted, workspaces[worker], monitor,
                  [&](const Block& block) { block.each(block.*bitmap, consider); });
    plan.run(task, walker);
  });
  std::vector<Set> sets;
  for (const std::vector<Set>& part : found) sets.insert(sets.end(), part.begin(), part.end());
  std::ranges::sort(sets);
  return sets;
}

std::vector<std::int8_t> invasion_signs(const System& system, std::span<const Set> sets,
                                        Monitor& monitor) {
  const Prepared prepared(system, active_simd());
  const int n = prepared.balanced.n;
  Judge judge(prepared, monitor);
  std::vector<std::int8_t> result;
  result.reserve(sets.size() * n);
  for (const Set set : sets) {
    monitor.check();
    const std::optional<Signs> signs = set >> n == 0 ? judge.signs(set) : std::nullopt;
    if (!signs) throw InputError("Invasion rates are defined only at a solvable set of species.");
    for (int j = 0; j < n; ++j) {
      result.push_back(has(set, j) ? 0 : has(signs->positive, j) - has(signs->negative, j));
    }
  }
  return result;
}

}  // namespace sympatry::census
