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
#include <memory>
#include <mutex>
#include <utility>

#include "descent.hpp"
#include "judge.hpp"

namespace sympatry::states {
namespace {

constexpr double kMemberShare = 0.125;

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

class Searcher {
 public:
  Searcher(const Problem& problem, Pool& pool, Watch watch, std::uint64_t most_nodes, bool careful)
      : problem_(problem),
        pool_(pool),
        watch_(watch),
        most_nodes_(most_nodes),
        descent_(problem, watch_, careful),
        most_forks_(descent_.most_nodes()),
        judge_(problem, descent_.brancher.exact, watch_) {}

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
      pool_.release(watch_.nodes - before, descent_.brancher.nearly_singular);
    }
  }

 private:
  // A node whose species has been made a member, and is yet to be made absent.
  struct Fork {
    std::unique_ptr<Node> node;
    std::size_t depth;
    int species;
    double share;
  };

  // Searches the subtree at path_. False if it was stopped, with path_ and the forks left to do.
  bool search() {
    bool alive = descent_.reach(path_, *here_);
    for (std::uint64_t count = 1;; ++count) {
      if (alive && pool_.follows_continuum(path_))
        alive = !descent_.brancher.exact->dependent(here_->fates());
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

  bool fork() {
    const int species = descent_.choose(*here_);
    if (spare_.empty()) spare_.push_back(std::make_unique<Node>());
    if (!descent_.decide(*here_, decision(species, Fate::member), *spare_.back())) {
      done_ += share_ * kMemberShare, share_ *= 1 - kMemberShare;
      return leave_out(species);
    }
    forks_.push_back({std::move(here_), path_.size(), species, share_ * (1 - kMemberShare)});
    here_ = std::move(spare_.back());
    spare_.pop_back();
    path_.push_back(decision(species, Fate::member)), share_ *= kMemberShare;
    return true;
  }

  bool backtrack() {
    Fork last = std::move(forks_.back());
    forks_.pop_back();
    path_.resize(last.depth), share_ = last.share;
    spare_.push_back(std::exchange(here_, std::move(last.node)));
    return leave_out(last.species);
  }

  bool leave_out(int species) {
    path_.push_back(decision(species, Fate::absent));
    return descent_.decide(*here_, path_.back(), *here_);
  }

  void give_oldest() {
    Fork& oldest = forks_.front();
    Path path(path_.begin(), path_.begin() + static_cast<std::ptrdiff_t>(oldest.depth));
    path.push_back(decision(oldest.species, Fate::absent));
    pool_.give(std::move(path));
    spare_.push_back(std::move(oldest.node));
    forks_.pop_front();
  }

  void judge_leaf() {
    const Indices members = with(here_->fates(), Fate::member);
    if (members.empty()) return;
    const Equilibrium& equilibrium = judge_(members);
    if (!equilibrium.solvable) {
      if (!pool_.follows_continuum(path_) && descent_.inhabited(*here_)) pool_.add_continuum(path_);
      return;
    }
    if (!judge_.feasible(members)) return;
    Flags flags(problem_.n);
    for (int i = 0; i < problem_.n; ++i) {
      flags[i] = here_->fates()[i] == Fate::member;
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
  Descent descent_;
  std::size_t most_forks_;  // past this, the thread gives up its oldest
  Judge judge_;
  Path path_;
  double share_ = 0, done_ = 0;
  std::unique_ptr<Node> here_ = std::make_unique<Node>();
  std::deque<Fork> forks_;
  std::vector<std::unique_ptr<Node>> spare_;
};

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
  Problem problem(system);
  if (!options.careful) problem.bound_facilitation();
  for (const Path& path : subtrees) check(path, problem.n);
  Pool pool(std::move(subtrees), options);
  const unsigned workers = std::max(options.threads, 1u);
  parallel_for(workers, workers, monitor, [&](std::size_t, unsigned) {
    Searcher(problem, pool, Watch(monitor, deadline), options.nodes / workers, options.careful)
        .run();
  });
  return std::move(pool).result();
}

}  // namespace sympatry::states
