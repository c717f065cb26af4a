// The size of a search, from a sample of its tree.
//
// A probe goes down level by level. Of the nodes with the same number of members it keeps one, at
// random, to stand for them all: it is kept with a chance in proportion to its weight, and takes
// the sum of their weights. The weighted work is then an unbiased estimate of the whole (Chen
// 1992). That varies far less than a single dive (Knuth 1975), since members decide a subtree's
// size.
#include <algorithm>
#include <map>
#include <memory>

#include "descent.hpp"
#include "sympatry/random.hpp"

namespace sympatry::states {
namespace {

constexpr int kMostProbes = 200;

class Prober {
 public:
  Prober(const Problem& problem, std::span<const Path> subtrees, Watch& watch)
      : n_(problem.n),
        watch_(watch),
        descent_(problem, watch, false),
        level_(std::min<std::size_t>(n_, descent_.most_nodes()) + 1),
        next_(level_.size()),
        roots_(n_ + 1) {
    for (const Path& path : subtrees) {
      const auto joins = [](int step) { return fate_of(step) == Fate::member; };
      roots_[path.size()][std::ranges::count_if(path, joins)].push_back(&path);
    }
  }

  // Adds one probe's estimate to `nodes`, as far as the budget goes.
  void probe(double& nodes, std::uint64_t budget) {
    for (int depth = 0; depth <= n_ && watch_.nodes < budget; ++depth) {
      for (const auto& [n_members, paths] : roots_[depth]) {
        const std::uint64_t before = watch_.nodes;
        const double weight = static_cast<double>(paths.size());
        const Path& path = *paths[static_cast<std::size_t>(uniform() * weight)];
        if (descent_.reach(path, *spare_)) offer(level_, spare_, weight);
        nodes += weight * static_cast<double>(watch_.nodes - before);
      }
      for (Stratum& stratum : level_) {
        const std::uint64_t before = watch_.nodes;
        const double weight = std::exchange(stratum.weight, 0);
        if (weight > 0 && depth < n_) branch(stratum.node, weight);
        nodes += weight * static_cast<double>(watch_.nodes - before);
      }
      std::swap(level_, next_);
    }
  }

 private:
  struct Stratum {
    std::unique_ptr<Node> node = std::make_unique<Node>();
    double weight = 0;
  };

  double uniform() { return static_cast<double>(split_mix(1, draws_++) >> 11) * 0x1p-53; }

  void branch(std::unique_ptr<Node>& node, double weight) {
    const int species = descent_.choose(*node);
    if (descent_.decide(*node, decision(species, Fate::member), *spare_))
      offer(next_, spare_, weight);
    if (descent_.decide(*node, decision(species, Fate::absent), *node)) offer(next_, node, weight);
  }

  // A search passes over singular nodes once it has met a continuum, and no sketch is singular.
  void offer(std::vector<Stratum>& level, std::unique_ptr<Node>& node, double weight) {
    if (!node->sketched && descent_.brancher.exact->dependent(node->fates())) return;
    Stratum& stratum = level[std::ranges::count(node->fates(), Fate::member) % level.size()];
    stratum.weight += weight;
    if (uniform() * stratum.weight < weight) std::swap(stratum.node, node);
  }

  int n_;
  Watch& watch_;
  Descent descent_;
  std::vector<Stratum> level_, next_;
  std::vector<std::map<std::ptrdiff_t, std::vector<const Path*>>> roots_;  // by depth and members
  std::unique_ptr<Node> spare_ = std::make_unique<Node>();
  std::uint64_t draws_ = 0;
};

}  // namespace

double forecast(const System& system, std::span<const Path> subtrees, std::uint64_t budget,
                Monitor& monitor) {
  Watch watch(monitor);
  Problem problem(system);
  problem.bound_facilitation();
  for (const Path& path : subtrees) check(path, problem.n);
  Prober prober(problem, subtrees, watch);
  double nodes = 0;
  int probes = 0;
  // The last probe may be cut short, which errs low.
  do {
    prober.probe(nodes, budget);
  } while (++probes < kMostProbes && watch.nodes < budget);
  return nodes / probes;
}

}  // namespace sympatry::states
