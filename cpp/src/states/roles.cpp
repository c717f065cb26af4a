// Which species are in a community. One feasible subset proves that a species is. That it is not
// takes a search like that for the states, in which nothing is asked of absent species.
#include <algorithm>
#include <deque>

#include "brancher.hpp"
#include "judge.hpp"
#include "rivals.hpp"

namespace sympatry::states {
namespace {

constexpr std::size_t kMostStackBytes = 64 << 20;

// The sign of a·d − b·c, or 0 if that is in doubt. Rounding never reverses an order.
int sure_sign(double a, double b, double c, double d) { return (a * d > b * c) - (a * d < b * c); }

enum class Outcome { found, none, cut };

class Witnesses {
 public:
  Witnesses(const Problem& problem, Watch& watch, Roles& roles)
      : brancher(problem, Sought::feasible, watch),
        problem_(problem),
        watch_(watch),
        roles_(roles),
        judge_(problem, brancher.exact, watch),
        sturdy_(problem.n),
        settled_(problem.n) {}

  void try_pairs() {
    const int n = problem_.n;
    for (int i = 0; i < n; ++i) {
      watch_.check();
      for (int j = 0; j < i; ++j) {
        if (sturdy_[i] && sturdy_[j]) continue;
        const double a = problem_.given(i, i), b = problem_.given(i, j), p = problem_.given(i, n);
        const double c = problem_.given(j, i), d = problem_.given(j, j), q = problem_.given(j, n);
        const int determinant = sure_sign(a, b, c, d);
        const int one = sure_sign(p, b, q, d), other = sure_sign(a, p, c, q);
        const bool singular = (a == 0 || d == 0) && (b == 0 || c == 0);
        if ((b == 0 && c == 0) || singular || determinant * one < 0 || determinant * other < 0)
          continue;
        witness({j, i});
      }
    }
    for (int i = 0; i < n; ++i) settled_[i] = roles_.pair[i];
  }

  // Small subsets are the likeliest to be feasible, so they are tried for every species first.
  void try_larger(std::uint64_t nodes) {
    const std::uint64_t end = watch_.nodes + nodes;
    const int deepest = static_cast<int>(kMostStackBytes / (8 * problem_.entries.size() + 8)) + 3;
    brancher.start(root_, Fates(problem_.n, Fate::open));
    for (const int most : {3, 4, 6, deepest, deepest}) {
      most_members_ = std::min(most, deepest);
      for (int i = 0; i < problem_.n && watch_.nodes < end; ++i) {
        if (settled_[i]) continue;
        const auto n_left = std::count(settled_.begin() + i, settled_.end(), 0);
        limit_ = watch_.nodes + (end - watch_.nodes) / (n_left * (most < deepest ? 2 : 1));
        if (descend(root_, i, 0) != Outcome::none) continue;
        settled_[i] = true, roles_.none[i] = !roles_.larger[i];
        // Every larger community that holds it has now been met.
        brancher.decide(root_, decision(i, Fate::absent));
        brancher.write(root_);
      }
    }
    for (int i = 0; i < problem_.n; ++i)
      roles_.fragile[i] = (roles_.pair[i] || roles_.larger[i]) && !sturdy_[i];
  }

  Brancher brancher;

 private:
  // Records a subset if it is feasible. True if it is not even fragile.
  bool witness(const Indices& members) {
    const Equilibrium& equilibrium = judge_(members, Wanted::feasibility);
    if (!judge_.feasible(members)) return false;
    const bool sturdy = !equilibrium.fragile;
    for (const int i : members) {
      if (members.size() > 2 && roles_.pair[i]) continue;
      (members.size() > 2 ? roles_.larger : roles_.pair)[i] = true;
      sturdy_[i] |= sturdy, settled_[i] |= sturdy;
    }
    return sturdy;
  }

  // Searches the child in which a species is a member.
  Outcome descend(const Tableau& parent, int species, std::size_t depth) {
    if (!brancher.decide(parent, decision(species, Fate::member))) return Outcome::none;
    if (stack_.size() == depth) stack_.emplace_back();
    Tableau& node = stack_[depth];
    brancher.write(node);
    if (brancher.exact->dependent(node.fates)) return Outcome::none;
    if (const auto outcome = look_ahead(node)) return *outcome;
    if (static_cast<int>(depth) + 2 >= most_members_) return Outcome::cut;
    Outcome outcome = Outcome::none;
    for (int next = choose(node); next >= 0; next = choose(node)) {
      const Outcome below = descend(node, next, depth + 1);
      if (below == Outcome::found || (below == Outcome::cut && watch_.nodes >= limit_))
        return below;
      if (below == Outcome::cut) outcome = below;
      if (!leave_out(node, next)) break;
    }
    return outcome;
  }

  // Judges each subset with one more member, and leaves out each species that cannot join, until
  // no more can be left out. Nothing if the node is still undecided.
  std::optional<Outcome> look_ahead(Tableau& node) {
    Indices members = with(node.fates, Fate::member);
    members.push_back(0);
    for (bool first = true, changed = true; changed; first = false) {
      changed = false;
      const Indices open = with(node.fates, Fate::open);
      if (open.empty()) return Outcome::none;
      for (const int species : open) {
        if (watch_.nodes >= limit_) return Outcome::cut;
        members.back() = species;
        if (!brancher.decide(node, decision(species, Fate::member))) {
          if (!leave_out(node, species)) return Outcome::none;
          changed = true;
        } else if (first && members.size() > 2 && witness(members)) {
          return Outcome::found;
        }
      }
    }
    return std::nullopt;
  }

  bool leave_out(Tableau& node, int species) {
    if (!brancher.decide(node, decision(species, Fate::absent))) return false;
    brancher.write(node);
    return true;
  }

  // The open species on which the vertex leans most, or else the first, or −1.
  int choose(const Tableau& node) const {
    int best = -1;
    double most = 0;
    for (int row = 0; row < problem_.n; ++row) {
      const int j = node.basic[row];
      if (j < problem_.n && node.fates[j] == Fate::open && node.distances[row] > most)
        best = j, most = node.distances[row];
    }
    const auto first = std::ranges::find(node.fates, Fate::open);
    return best >= 0 || first == node.fates.end() ? best
                                                  : static_cast<int>(first - node.fates.begin());
  }

  const Problem& problem_;
  Watch& watch_;
  Roles& roles_;
  Judge judge_;
  Flags sturdy_, settled_;
  Tableau root_;
  std::deque<Tableau> stack_;
  int most_members_ = 0;
  std::uint64_t limit_ = 0;
};

}  // namespace

Roles roles(const System& system, std::uint64_t nodes, Monitor& monitor) {
  const Problem problem(system);
  const Flags blank(problem.n);
  Roles found{blank, blank, blank, blank, blank, blank, blank};
  Watch watch(monitor);
  Witnesses witnesses(problem, watch, found);
  witnesses.try_pairs();
  witnesses.try_larger(nodes);
  find_rivals(problem, witnesses.brancher.exact, watch, nodes / 4, found);
  return found;
}

}  // namespace sympatry::states
