#include "descent.hpp"

#include <algorithm>

#include "sympatry/error.hpp"

namespace sympatry::states {
namespace {

constexpr std::size_t kMostBytes = 32 << 20;

Sought sought_in(const Problem& problem) {
  const bool every_subset = problem.source.tolerance > 0 && problem.n <= kFewSpecies;
  return every_subset ? Sought::feasible : Sought::saturated;
}

}  // namespace

void check(const Path& path, int n) {
  Flags decided(n);
  for (const int step : path) {
    if (step < 0 || step >= 2 * n || decided[species_of(step)]++)
      throw InputError("A subtree must decide each species at most once.");
  }
}

Descent::Descent(const Problem& problem, Watch& watch, bool careful)
    : brancher(problem, sought_in(problem), watch), problem_(problem), distances_(2 * problem.n) {
  if (!careful && problem.n > kFewSpecies && problem.n <= Sketcher::kMostSpecies)
    sketcher_.emplace(problem, watch);
}

bool Descent::reach(const Path& path, Node& node) {
  node.sketched = sketcher_.has_value();
  bool alive = node.sketched ? settle(sketcher_->start(node.sketch), node)
                             : brancher.start(node.tableau, Fates(problem_.n, Fate::open));
  for (const int step : path) alive = alive && decide(node, step, node);
  return alive;
}

bool Descent::decide(const Node& parent, int decision, Node& child) {
  if (parent.sketched)
    return settle(sketcher_->decide(parent.sketch, decision, child.sketch), child);
  if (!brancher.decide(parent.tableau, decision)) return false;
  brancher.write(child.tableau);
  child.sketched = false;
  return true;
}

bool Descent::settle(Finding finding, Node& node) {
  node.sketched = finding != Finding::doubt;
  return node.sketched ? finding == Finding::alive
                       : brancher.start(node.tableau, node.sketch.fates);
}

// The species whose x and w are both far from 0, so that both children shrink. The weight on w
// and the allowance were tuned on random competitive and mixed matrices.
int Descent::choose(Node& node) {
  if (node.sketched) return sketcher_->choose(node.sketch);
  constexpr double kAllowance = 0.1;
  const Tableau& here = node.tableau;
  const int n = problem_.n;
  std::ranges::fill(distances_, kAllowance);
  for (int row = 0; row < n; ++row) distances_[here.basic[row]] += here.distances[row];
  int best = -1;
  double most = 0;
  for (int i = 0; i < n; ++i) {
    const double x = distances_[i], w = distances_[n + i], score = x * w * w * w;
    if (here.fates[i] == Fate::open && (best < 0 || score > most)) best = i, most = score;
  }
  return best;
}

bool Descent::inhabited(const Node& node) {
  return brancher.inhabited(node.sketched ? sketcher_->vertex(node.sketch) : node.tableau);
}

std::size_t Descent::most_nodes() const {
  return kMostBytes / (8 * problem_.entries.size() + 8) + 1;
}

}  // namespace sympatry::states
