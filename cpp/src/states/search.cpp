// Branch and prune for the saturated subsets.
//
// Each species is made a member, and then absent. A thread keeps the tableau of each node whose
// second child is still to come. Any other subtree is just its path: repeating the decisions gives
// the same tableau to the last bit, so the tree does not depend on who searches it.
#include <algorithm>
#include <cmath>
#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <utility>

#include "brancher.hpp"
#include "judge.hpp"
#include "sympatry/error.hpp"

namespace sympatry::states {
namespace {

constexpr double kMemberShare = 0.125;
// Past this, a thread gives up its oldest tableaus.
constexpr std::size_t kMostBytes = 32 << 20;

// The subtrees that no thread holds, and all that has been found.
class Pool {
 public:
  Pool(std::vector<Path> subtrees, const Options& options) : options_(options) {
    found_.open = std::move(subtrees);
    std::ranges::sort(found_.open, std::greater{});
  }

  // Waits for a subtree. Nothing once the search is over. Call `release` after each.
  std::optional<Path> take(Monitor& monitor) {
    std::unique_lock lock(mutex_);
    ++n_waiting_;
    while (!stopped && found_.open.empty() && n_busy_ > 0) {
      wanted = true;
      if (changed_.wait_for(lock, std::chrono::milliseconds(20)) == std::cv_status::no_timeout)
        continue;
      lock.unlock();
      monitor.check();
      lock.lock();
    }
    --n_waiting_;
    if (stopped || found_.open.empty()) return std::nullopt;
    ++n_busy_;
    Path path = std::move(found_.open.back());
    found_.open.pop_back();
    return path;
  }

  void give(Path path) {
    const std::lock_guard lock(mutex_);
    found_.open.push_back(std::move(path));
    wanted = n_waiting_ > found_.open.size();
    changed_.notify_one();
  }

  void release(std::uint64_t nodes, bool nearly_singular) {
    const std::lock_guard lock(mutex_);
    found_.nodes += nodes, found_.nearly_singular |= nearly_singular;
    if (--n_busy_ == 0 || stopped) changed_.notify_all();
  }

  void add_state(Flags members) {
    const std::lock_guard lock(mutex_);
    found_.states.push_back(std::move(members));
    if (found_.states.size() >= options_.states) stopped = true;
  }

  void add_continuum(const Path& path) {
    const std::lock_guard lock(mutex_);
    if (!found_.continuum || path < *found_.continuum) found_.continuum = path;
    any_continuum_ = true;
  }

  // Singular subsets matter only until the first continuum.
  bool follows_continuum(const Path& path) {
    if (!any_continuum_) return false;
    const std::lock_guard lock(mutex_);
    return *found_.continuum < path;
  }

  Search result() && {
    std::ranges::sort(found_.open);
    return std::move(found_);
  }

  std::atomic<bool> stopped{false}, wanted{false};

 private:
  const Options& options_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::size_t n_busy_ = 0, n_waiting_ = 0;
  std::atomic<bool> any_continuum_{false};
  Search found_;
};

Sought sought_in(const Problem& problem) {
  const bool every_subset = problem.source.tolerance > 0 && problem.n <= kFewSpecies;
  return every_subset ? Sought::feasible : Sought::saturated;
}

class Searcher {
 public:
  Searcher(const Problem& problem, Pool& pool, Watch watch, std::uint64_t most_nodes)
      : problem_(problem),
        pool_(pool),
        watch_(watch),
        most_nodes_(most_nodes),
        most_forks_(kMostBytes / (8 * problem.entries.size() + 8) + 1),
        brancher_(problem, sought_in(problem), watch_),
        judge_(problem, brancher_.exact, watch_),
        distances_(2 * problem.n) {}

  void run() {
    while (std::optional<Path> subtree = pool_.take(watch_.monitor)) {
      const std::uint64_t before = watch_.nodes;
      path_ = std::move(*subtree), share_ = share(path_);
      bool finished = false;
      try {
        finished = search();
      } catch (const OutOfTime&) {
        // path_ is the node that was in hand, and nothing below it has been recorded.
      }
      if (!finished) {
        pool_.stopped = true;
        while (!forks_.empty()) give_oldest();
        pool_.give(path_);
      }
      report();
      pool_.release(watch_.nodes - before, brancher_.nearly_singular);
    }
  }

 private:
  // A node whose species has been made a member, and is yet to be made absent.
  struct Fork {
    Tableau tableau;
    std::size_t depth;
    int species;
    double share;
  };

  // Searches the subtree at path_. False if it was stopped, with path_ and the forks left to do.
  bool search() {
    bool alive = brancher_.start(here_);
    for (const int step : path_) alive = alive && enter(here_, step);
    for (std::uint64_t count = 1;; ++count) {
      if (alive && pool_.follows_continuum(path_)) alive = !brancher_.exact->dependent(here_.fates);
      if (alive && std::ssize(path_) < problem_.n) {
        if (count > 1 && (pool_.stopped || watch_.nodes >= most_nodes_)) return false;
        alive = fork();
      } else {
        if (alive) judge_leaf();
        done_ += share_;
        if (forks_.empty()) return true;
        alive = backtrack();
      }
      if (forks_.size() > most_forks_ || (pool_.wanted && !forks_.empty())) give_oldest();
      if (count % 64 == 0) report();
    }
  }

  bool enter(const Tableau& parent, int step) {
    if (!brancher_.decide(parent, step)) return false;
    brancher_.write(here_);
    return true;
  }

  bool fork() {
    const int species = choose();
    const bool possible = brancher_.decide(here_, decision(species, Fate::member));
    if (!possible) {
      done_ += share_ * kMemberShare, share_ *= 1 - kMemberShare;
      path_.push_back(decision(species, Fate::absent));
      return enter(here_, path_.back());
    }
    forks_.push_back({std::move(here_), path_.size(), species, share_ * (1 - kMemberShare)});
    here_ = {};
    if (!spare_.empty()) here_ = std::move(spare_.back()), spare_.pop_back();
    brancher_.write(here_);
    path_.push_back(decision(species, Fate::member)), share_ *= kMemberShare;
    return true;
  }

  bool backtrack() {
    Fork& last = forks_.back();
    path_.resize(last.depth);
    path_.push_back(decision(last.species, Fate::absent)), share_ = last.share;
    spare_.push_back(std::exchange(here_, std::move(last.tableau)));
    forks_.pop_back();
    return enter(here_, path_.back());
  }

  void give_oldest() {
    Fork& oldest = forks_.front();
    Path path(path_.begin(), path_.begin() + static_cast<std::ptrdiff_t>(oldest.depth));
    path.push_back(decision(oldest.species, Fate::absent));
    pool_.give(std::move(path));
    spare_.push_back(std::move(oldest.tableau));
    forks_.pop_front();
  }

  // The species whose x and w are both far from 0, so that both children shrink. The weight on w
  // and the allowance were tuned on random competitive and mixed matrices.
  int choose() {
    constexpr double kAllowance = 0.1;
    const int n = problem_.n;
    std::ranges::fill(distances_, kAllowance);
    for (int row = 0; row < n; ++row) distances_[here_.basic[row]] += here_.distances[row];
    int best = -1;
    double most = 0;
    for (int i = 0; i < n; ++i) {
      const double x = distances_[i], w = distances_[n + i], score = x * w * w * w;
      if (here_.fates[i] == Fate::open && (best < 0 || score > most)) best = i, most = score;
    }
    return best;
  }

  void judge_leaf() {
    const Indices members = with(here_.fates, Fate::member);
    if (members.empty()) return;
    const Equilibrium& equilibrium = judge_(members);
    if (!equilibrium.solvable) {
      if (!pool_.follows_continuum(path_) && brancher_.inhabited(here_)) pool_.add_continuum(path_);
      return;
    }
    if (!judge_.feasible(members)) return;
    Flags flags(problem_.n);
    for (int i = 0; i < problem_.n; ++i) {
      flags[i] = here_.fates[i] == Fate::member;
      if (flags[i] != (equilibrium.signs[i] > 0)) return;
    }
    pool_.add_state(std::move(flags));
  }

  void report() {
    watch_.monitor.advance(static_cast<std::uint64_t>(std::exchange(done_, 0) * kWholeSearch));
  }

  const Problem& problem_;
  Pool& pool_;
  Watch watch_;
  std::uint64_t most_nodes_;
  std::size_t most_forks_;
  Brancher brancher_;
  Judge judge_;
  Path path_;
  double share_ = 0, done_ = 0;
  Tableau here_;
  std::deque<Fork> forks_;
  std::vector<Tableau> spare_;
  Numbers distances_;
};

void check(const Path& path, int n) {
  Flags decided(n);
  for (const int step : path) {
    if (step < 0 || step >= 2 * n || decided[species_of(step)]++)
      throw InputError("A subtree must decide each species at most once.");
  }
}

}  // namespace

double share(const Path& path) {
  double product = 1;
  for (const int step : path)
    product *= fate_of(step) == Fate::member ? kMemberShare : 1 - kMemberShare;
  return product;
}

Search search(const System& system, std::vector<Path> subtrees, const Options& options,
              Monitor& monitor) {
  const auto deadline = Watch::after(options.seconds);
  const Problem problem(system);
  for (const Path& path : subtrees) check(path, problem.n);
  Pool pool(std::move(subtrees), options);
  const unsigned workers = std::max(options.threads, 1u);
  parallel_for(workers, workers, monitor, [&](std::size_t, unsigned) {
    Searcher(problem, pool, Watch(monitor, deadline), options.nodes / workers).run();
  });
  return std::move(pool).result();
}

}  // namespace sympatry::states
