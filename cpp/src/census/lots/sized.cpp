#include "sympatry/sized.hpp"

#include <algorithm>
#include <deque>
#include <functional>

#include "../sensitivity.hpp"
#include "stability.hpp"
#include "sympatry/error.hpp"

namespace sympatry::census {
namespace {

constexpr std::uint64_t kTaskSubsets = 1 << 13;
constexpr std::uint64_t kMostSubsets = std::uint64_t{1} << 62;

// A subset's traits, one bit for each.
using Traits = unsigned;
constexpr Traits bit(auto trait) { return 1u << static_cast<int>(trait); }

Traits traits_of(bool feasible, bool saturated) {
  return bit(Kind::solvable) | feasible * bit(Kind::feasible) | saturated * bit(Kind::saturated);
}

// What the threads share.
struct Pool {
  Pool(const System& source, Stretch stretch, const Options& options)
      : system(checked(source, options.tolerance)),
        simd(active_simd()),
        balanced(source),
        size(stretch.size),
        tolerance(options.tolerance) {
    const int n = balanced.n;
    if (size < 1 || size > std::min(n, kMaxSpecies - 1)) {
      throw InputError("A subset's size must be from 1 to 61, and no more than the pool's.");
    }
    binomials.assign(size + 1, std::vector<std::uint64_t>(n + 1, 0));
    std::ranges::fill(binomials[0], 1);
    for (int k = 1; k <= size; ++k) {
      for (int m = 1; m <= n; ++m) {
        binomials[k][m] = std::min(binomials[k][m - 1] + binomials[k - 1][m - 1], kMostSubsets);
      }
    }
    const std::uint64_t total = binomials[size][n];
    if (stretch.start > total || stretch.count > total - stretch.start) {
      throw InputError("The pool does not have that many subsets of that size.");
    }
    all_singular = rank_within(balanced, tolerance, size) < size;
    if (options.stability) dynamics.emplace(system, balanced, simd);
  }

  std::vector<int> subset_at(std::uint64_t place) const {
    std::vector<int> members(size);
    for (int k = size; k > 0; --k) {
      const auto found = std::ranges::upper_bound(binomials[k], place) - 1;
      members[k - 1] = static_cast<int>(found - binomials[k].begin());
      place -= *found;
    }
    return members;
  }

  bool is_community(Members feasible) const {
    if (feasible.size() != 2) return feasible.size() > 2;
    return system.A(feasible[0], feasible[1]) != 0 || system.A(feasible[1], feasible[0]) != 0;
  }

  const System& system;
  Simd simd;
  Balanced balanced;
  int size;
  double tolerance;
  bool all_singular;
  std::vector<std::vector<std::uint64_t>> binomials;  // [k][m] is m choose k, or kMostSubsets
  std::optional<Dynamics> dynamics;
};

void step_to_next(std::vector<int>& members) {
  std::size_t i = 0;
  for (; i + 1 < members.size() && members[i] + 1 == members[i + 1]; ++i) members[i] = i;
  ++members[i];
}

// For one thread: gives the sink every solvable subset of a stretch, in no particular order.
class Examiner {
 public:
  using Sink = std::function<void(Members, Traits)>;

  Examiner(const Pool& pool, Monitor& monitor, Sink sink)
      : pool_(pool),
        monitor_(monitor),
        sink_(std::move(sink)),
        kernels_(lot_kernels(pool.simd)),
        sensitivity_(pool.system, pool.balanced, pool.tolerance, monitor) {
    if (pool.dynamics) {
      queue_.emplace(*pool.dynamics, monitor, std::bind_front(&Examiner::add_stability, this));
    }
  }

  void run(std::uint64_t start, std::uint64_t count) {
    std::vector<int> members = pool_.subset_at(start);
    for (std::uint64_t done = 0; done < count && !pool_.all_singular; ++done) {
      if (done % 1024 == 0) monitor_.check();
      lot_.add(members, 0);
      if (lot_.count == kernels_.lanes) judge_lot();
      step_to_next(members);
    }
    if (lot_.count > 0) judge_lot();
    if (doubtful_.count > 0) judge_doubtful();
    if (queue_) queue_->flush();
    monitor_.advance(count);
  }

 private:
  void judge_lot() {
    const double tolerance = std::max(pool_.tolerance, kRoundingTolerance);
    const Settled found = kernels_.judge(pool_.balanced, lot_, tolerance, scratch_);
    for (int lane = 0; lane < lot_.count; ++lane) {
      const Members members = lot_.members(lane);
      if (has(found.settled, lane)) {
        hand_on(members, traits_of(has(found.feasible, lane), has(found.saturated, lane)));
      } else if (pool_.tolerance != 0) {
        const Tolerant verdict = sensitivity_.verdict(members);
        if (verdict.solvable) hand_on(members, traits_of(verdict.feasible, verdict.saturated));
      } else if (!is_plainly_singular(members)) {
        doubtful_.add(members, 0);
        if (doubtful_.count == kernels_.lanes) judge_doubtful();
      }
    }
    lot_.count = 0;
  }

  // Whether a row or column is all zeros, or two rows are the same.
  bool is_plainly_singular(Members members) const {
    const Eigen::MatrixXd& A = pool_.system.A;
    for (const int i : members) {
      if (std::ranges::all_of(members, [&](int j) { return A(i, j) == 0; })) return true;
      if (std::ranges::all_of(members, [&](int j) { return A(j, i) == 0; })) return true;
      for (const int other : members) {
        if (other == i) break;
        if (std::ranges::all_of(members, [&](int j) { return A(i, j) == A(other, j); }))
          return true;
      }
    }
    return false;
  }

  void judge_doubtful() {
    const Settled found = kernels_.judge_precisely(pool_.balanced, doubtful_, scratch_);
    for (int lane = 0; lane < doubtful_.count; ++lane) {
      const Members members = doubtful_.members(lane);
      Traits traits = has(found.settled, lane)
                          ? traits_of(has(found.feasible, lane), has(found.saturated, lane))
                          : exact_traits(members);
      if (traits & bit(Kind::feasible)) {
        const Tolerant firm = sensitivity_.verdict(members);
        if (!firm.feasible) traits |= bit(Kind::fragile);
        if (firm.tied || (!firm.feasible && (traits & bit(Kind::saturated)))) {
          traits |= bit(kFragileSaturated);
        }
      }
      if (traits != 0) hand_on(members, traits);
    }
    doubtful_.count = 0;
  }

  // The judge takes a small system: the members, and then with them as many others as it can hold.
  Traits exact_traits(Members members) const {
    const auto verdict_among = [&](Members species) {
      const System part = restricted(pool_.system, species);
      const Prepared prepared(part, pool_.simd);
      return Judge(prepared, monitor_).verdict(first(pool_.size));
    };
    const Verdict alone = verdict_among(members);
    if (alone.singular) return 0;
    if (!alone.feasible) return traits_of(false, false);
    std::vector<int> species(members.begin(), members.end());
    const std::size_t most = std::min(2 * pool_.size + 4, kMaxSpecies);
    for (int other = 0; other < pool_.balanced.n; ++other) {
      if (!std::ranges::binary_search(members, other)) species.push_back(other);
      if (species.size() < most && other + 1 < pool_.balanced.n) continue;
      if (!verdict_among(species).saturated) return traits_of(true, false);
      species.resize(members.size());
    }
    return traits_of(true, true);
  }

  void hand_on(Members members, Traits traits) {
    if (!(traits & bit(Kind::feasible))) return sink_(members, traits);
    if (pool_.is_community(members)) {
      traits |= bit(kCommunity) | (traits & bit(Kind::fragile) ? 0 : bit(kFirmCommunity));
    }
    queue_ ? queue_->add(members, traits) : sink_(members, traits);
  }

  void add_stability(Members members, Traits traits, Stability verdict) {
    if (verdict == Stability::borderline) traits |= bit(Kind::borderline);
    if (verdict == Stability::stable) {
      traits |=
          bit(Kind::stable) | (traits & bit(Kind::saturated) ? bit(Kind::saturated_stable) : 0);
    }
    sink_(members, traits);
  }

  const Pool& pool_;
  Monitor& monitor_;
  Sink sink_;
  const LotKernels& kernels_;
  Sensitivity sensitivity_;
  std::optional<StabilityQueue> queue_;
  Lot lot_, doubtful_;
  Doubles scratch_;
};

// Calls take(result, members, traits) for every solvable subset, with one result for each worker.
template <class Result>
std::vector<Result> examine(const Pool& pool, Stretch stretch, unsigned threads, Monitor& monitor,
                            const Result& empty, auto take) {
  const std::size_t tasks = (stretch.count + kTaskSubsets - 1) / kTaskSubsets;
  struct alignas(64) Worker {
    Result result;
    std::optional<Examiner> examiner;
  };
  std::deque<Worker> workers(worker_count(tasks, threads));
  parallel_for(tasks, threads, monitor, [&](std::size_t task, unsigned index) {
    Worker& worker = workers[index];
    if (!worker.examiner) {
      worker.result = empty;
      worker.examiner.emplace(pool, monitor, [&worker, take](Members members, Traits traits) {
        take(worker.result, members, traits);
      });
    }
    const std::uint64_t done = task * kTaskSubsets;
    worker.examiner->run(stretch.start + done, std::min(kTaskSubsets, stretch.count - done));
  });
  std::vector<Result> results;
  for (Worker& worker : workers) {
    if (worker.examiner) results.push_back(std::move(worker.result));
  }
  return results;
}

}  // namespace

Counts tally(const System& system, Stretch stretch, const Options& options, Monitor& monitor) {
  const Pool pool(system, stretch, options);
  Counts total;
  total.fill(std::vector<std::uint64_t>(pool.balanced.n + 1));
  const auto count = [](Counts& counts, Members members, Traits traits) {
    ++counts[static_cast<int>(Kind::solvable)].back();
    for (const int trait : Bits{traits ^ bit(Kind::solvable)}) {
      ++counts[trait].back();
      for (const int i : members) ++counts[trait][i];
    }
  };
  for (const Counts& part : examine(pool, stretch, options.threads, monitor, total, count)) {
    for (int trait = 0; trait < kTraits; ++trait) {
      std::ranges::transform(total[trait], part[trait], total[trait].begin(), std::plus{});
    }
  }
  return total;
}

std::vector<int> list(const System& system, Stretch stretch, Kind kind, unsigned threads,
                      Monitor& monitor, double tolerance) {
  const Pool pool(system, stretch, {threads, true, needs_stability(kind), tolerance});
  using Places = std::vector<std::uint64_t>;
  const auto note = [&pool, kind](Places& places, Members members, Traits traits) {
    if (!(traits & bit(kind))) return;
    std::uint64_t place = 0;
    for (int i = 0; i < pool.size; ++i) place += pool.binomials[i + 1][members[i]];
    places.push_back(place);
  };
  Places places;
  for (const Places& part : examine(pool, stretch, threads, monitor, Places{}, note)) {
    places.insert(places.end(), part.begin(), part.end());
  }
  std::ranges::sort(places);
  std::vector<int> species;
  for (const std::uint64_t place : places) {
    std::ranges::copy(pool.subset_at(place), std::back_inserter(species));
  }
  return species;
}

}  // namespace sympatry::census
