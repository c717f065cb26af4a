// Shares the walk between threads.
#include "sympatry/census.hpp"

#include <algorithm>
#include <deque>
#include <memory>
#include <mutex>

#include "lots/stability.hpp"
#include "sympatry/error.hpp"
#include "walk/counter.hpp"
#include "walk/walker.hpp"

namespace sympatry::census {
namespace {

// A job has up to 2 to this power tasks, each at least a full batch of blocks.
constexpr int kMaxTaskSpecies = 12;
// Tasks grow beyond that only once there are 2 to this power of them.
constexpr int kFewestTaskSpecies = 3;

// The species of feasible pairs, which a few small solves find.
struct Paired {
  Paired() = default;
  Paired(const Prepared& prepared, Monitor& monitor) {
    Judge judge(prepared, monitor);
    Sensitivity sensitivity(prepared.system, prepared.balanced, prepared.tolerance, monitor);
    for (int i = 0; i < prepared.balanced.n; ++i) {
      for (const int j : Bits{prepared.pattern.partners(i) & first(i)}) {
        const Set pair = only(i) | only(j);
        if ((pair & ~firm) == 0 || !judge.verdict(pair).feasible) continue;
        const bool fragile = !sensitivity.verdict(Listed(pair)).feasible;
        if (!fragile) firm |= pair;
        if (!fragile || prepared.tolerance == 0) all |= pair;
      }
    }
  }

  Set all = 0, firm = 0;
};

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
  Plan(const Job& job, const Options& options, Simd path, Monitor& monitor)
      : prepared(job.system, path, options.tolerance), members(job.family.present) {
    const bool roles_only = options.roles_only();
    if (options.stability) dynamics.emplace(job.system, prepared.balanced, path);
    const Set everyone = first(prepared.balanced.n);
    if (((members | job.family.absent) & ~everyone) != 0 || (members & job.family.absent) != 0) {
      throw InputError("A family must name species of its system, each at most once.");
    }
    if (roles_only) pair = Paired(prepared, monitor);
    wanted = roles_only ? everyone & ~pair.all & ~plainly_transient(prepared) : everyone;
    undecided = everyone & ~members & ~job.family.absent;
    order = branching_order(prepared, undecided, roles_only ? wanted.load() : 0);
    const int m = std::popcount(undecided);
    // Larger tasks fill their batches better, but there must be enough of them to share.
    const int outside = m - block_species(m);
    const int varied = std::clamp(outside - kFewestTaskSpecies, kLaneSpecies, kSortedSpecies);
    n_fixed = std::clamp(outside - varied, 0, kMaxTaskSpecies);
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
  std::optional<Dynamics> dynamics;
  Set members, undecided = 0;
  Paired pair;
  std::atomic<Set> wanted;  // species whose subsets must still be visited
  std::vector<int> order;
  int n_fixed = 0;
};

// Leaves only what does not depend on where the walk stopped.
Tally roles_of(const Plan& plan, const Tally& partial) {
  Tally roles(plan.prepared.balanced.n);
  roles.pair = plan.pair.all;
  roles.firm_pair = plan.pair.firm;
  roles.multispecies = partial.multispecies & ~roles.pair;
  roles.firm_multispecies = partial.firm_multispecies & ~roles.pair;
  for (int i = 0; i < plan.prepared.balanced.n; ++i) {
    roles.rivals[i] = has(plan.wanted, i) ? partial.rivals[i] : plan.prepared.pattern.partners(i);
  }
  return roles;
}

// The subsets of a block that are of this kind, or will be if their stability is right.
const Bitmap& candidates(const Block& block, Kind kind) {
  static constexpr Bitmap kNone{};
  if (kind == Kind::solvable) return block.solvable;
  if (kind == Kind::fragile) return block.any_fragile ? block.fragile : kNone;
  const bool saturated = kind == Kind::saturated || kind == Kind::saturated_stable;
  return saturated ? block.saturated : block.feasible;
}

}  // namespace

std::vector<Tally> tally(std::span<const Job> jobs, const Options& options, Monitor& monitor) {
  const bool roles_only = options.roles_only();
  const Simd path = active_simd();
  std::vector<std::unique_ptr<Plan>> plans(jobs.size());
  const unsigned planners = jobs.size() < 64 ? 1 : options.threads;
  parallel_for(jobs.size(), planners, monitor, [&](std::size_t job, unsigned) {
    plans[job] = std::make_unique<Plan>(jobs[job], options, path, monitor);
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
  const auto hand_in = [&](Worker& worker) {
    if (!worker.counter) return;
    const Tally& part = worker.counter->finish();
    const std::lock_guard lock(merging);
    tallies[worker.job].merge(part);
  };
  parallel_for(first_task.back(), options.threads, monitor, [&](std::size_t task, unsigned index) {
    const std::size_t job = std::ranges::upper_bound(first_task, task) - first_task.begin() - 1;
    Plan& plan = *plans[job];
    Worker& worker = workers[index];
    if (!worker.counter || worker.job != job) {
      hand_in(worker);
      worker.job = job;
      Counter& counter =
          worker.counter.emplace(plan.prepared, plan.dynamics ? &*plan.dynamics : nullptr, monitor);
      worker.walker.emplace(plan.prepared, plan.order, plan.wanted, worker.workspace, monitor,
                            [&counter, &plan, roles_only](const Block& block) {
                              counter.add(block);
                              if (roles_only) plan.wanted &= ~counter.coexisting();
                            });
    }
    plan.run(task - first_task[job], *worker.walker);
  });
  for (Worker& worker : workers) hand_in(worker);
  if (roles_only) {
    for (std::size_t job = 0; job < jobs.size(); ++job) {
      tallies[job] = roles_of(*plans[job], tallies[job]);
    }
  }
  return tallies;
}

std::vector<Set> list(const Job& job, Kind kind, unsigned threads, Monitor& monitor,
                      double tolerance) {
  const Plan plan(job, {threads, true, needs_stability(kind), tolerance}, active_simd(), monitor);
  const Stability sought = kind == Kind::borderline ? Stability::borderline : Stability::stable;
  std::deque<Workspace> workspaces(worker_count(plan.n_tasks(), threads));
  std::vector<std::vector<Set>> found(plan.n_tasks());
  parallel_for(plan.n_tasks(), threads, monitor, [&](std::size_t task, unsigned worker) {
    std::optional<StabilityQueue> queue;
    if (plan.dynamics) {
      queue.emplace(*plan.dynamics, monitor, [&](Members members, unsigned, Stability verdict) {
        if (verdict == sought) found[task].push_back(as_set(members));
      });
    }
    const auto consider = [&](Set set) {
      queue ? queue->add(Listed(set)) : found[task].push_back(set);
    };
    Walker walker(plan.prepared, plan.order, plan.wanted, workspaces[worker], monitor,
                  [&](const Block& block) { block.each(candidates(block, kind), consider); });
    plan.run(task, walker);
    if (queue) queue->flush();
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
