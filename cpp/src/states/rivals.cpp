// With Z a diagonal matrix, det(A + Z) is the sum over subsets S of det A[S,S] times the product
// of z over the species outside S. Setting zᵢ = zⱼ = 0 leaves the subsets that hold both i and j.
// So one inverse modulo a prime finds nearly every pair of rivals: a sum that is not 0 is a proof.
// A sum of 0 is not, and those pairs get a search. So do all pairs if there is a tolerance,
// since the subset must then be solvable within it.
#include "rivals.hpp"

#include <algorithm>
#include <utility>

#include "judge.hpp"

namespace sympatry::states {
namespace {

class Minors {
 public:
  Minors(Exact& exact, int n, Watch& watch) : exact_(exact), field_(exact.field()), n_(n), z_(n) {
    for (Residue seed = field_.from(0x9E3779B97F4A7C1); !invert(seed, watch);) {
    }
  }

  bool share_a_solvable_subset(int i, int j) const {
    const auto kept = [&](int k) {
      return field_.minus(field_.from(1), field_.times(z_[k], at(k, k)));
    };
    const Residue change = field_.cross(kept(i), field_.times(z_[i], at(i, j)),
                                        field_.times(z_[j], at(j, i)), kept(j));
    const Residue pair = field_.cross(exact_.residue(i, i), exact_.residue(i, j),
                                      exact_.residue(j, i), exact_.residue(j, j));
    // Both sides are multiplied by zᵢzⱼ. The right is the term of the pair alone.
    return field_.times(field_.times(determinant_, change), field_.times(z_[i], z_[j])) !=
           field_.times(pair, product_);
  }

 private:
  Residue& at(int i, int j) { return inverse_[std::size_t(i) * n_ + j]; }
  Residue at(int i, int j) const { return inverse_[std::size_t(i) * n_ + j]; }

  // False in the rare event of a zero pivot or a zero z.
  bool invert(Residue& seed, Watch& watch) {
    inverse_.resize(std::size_t(n_) * n_);
    determinant_ = product_ = field_.from(1);
    for (int i = 0; i < n_; ++i) {
      z_[i] = seed = field_.minus(field_.power(seed, 5), field_.from(i + 1));
      product_ = field_.times(product_, seed);
      for (int j = 0; j < n_; ++j) at(i, j) = exact_.residue(i, j);
      at(i, i) = field_.minus(at(i, i), field_.minus(0, seed));
    }
    for (int k = 0; k < n_; ++k) {
      watch.check();
      determinant_ = field_.times(determinant_, at(k, k));
      const Residue inverse = field_.inverse(std::exchange(at(k, k), field_.from(1)));
      for (int j = 0; j < n_; ++j) at(k, j) = field_.times(at(k, j), inverse);
      for (int i = 0; i < n_; ++i) {
        const Residue multiple = i == k ? 0 : std::exchange(at(i, k), 0);
        for (int j = 0; j < n_ && multiple != 0; ++j)
          at(i, j) = field_.minus(at(i, j), field_.times(multiple, at(k, j)));
      }
    }
    return determinant_ != 0 && product_ != 0;
  }

  Exact& exact_;
  Field field_;
  int n_;
  std::vector<Residue> z_, inverse_;
  Residue determinant_ = 0, product_ = 0;
};

// Each term of a determinant is made of cycles of effects, so a species on none is never solvable.
Fates on_cycles(const Problem& problem, Watch& watch) {
  Fates fates(problem.n, Fate::absent);
  for (int start = 0; start < problem.n; ++start) {
    watch.check();
    Flags reached(problem.n);
    for (Indices queue{start}; !queue.empty() && !reached[start];) {
      const int i = queue.back();
      queue.pop_back();
      for (int j = 0; j < problem.n; ++j) {
        if (!reached[j] && problem.given(i, j) != 0) reached[j] = true, queue.push_back(j);
      }
    }
    if (reached[start]) fates[start] = Fate::open;
  }
  return fates;
}

enum class Solvable { some, none, unknown };

// Whether a node holds a subset of three or more that is solvable within the tolerance.
Solvable solvable_in(Fates fates, Exact& exact, Judge& judge, Watch& watch, std::uint64_t limit) {
  for (;;) {
    if (++watch.nodes > limit) return Solvable::unknown;
    watch.check();
    if (exact.dependent(fates)) return Solvable::none;
    const Indices members = with(fates, Fate::member), open = with(fates, Fate::open);
    if (members.size() > 2 && judge(members, Wanted::feasibility).solvable &&
        judge.firmly_solvable(members))
      return Solvable::some;
    if (open.empty()) return Solvable::none;
    // A species that the members' rows need is the one to decide.
    Indices columns = members;
    columns.insert(columns.end(), open.begin(), open.end());
    const Indices needed = exact.basis_within(members, columns).columns;
    const int next =
        !needed.empty() && fates[needed.back()] == Fate::open ? needed.back() : open[0];
    fates[next] = Fate::member;
    const Solvable below = solvable_in(fates, exact, judge, watch, limit);
    if (below != Solvable::none) return below;
    fates[next] = Fate::absent;
  }
}

}  // namespace

void find_rivals(const Problem& problem, LazyExact& exact, Watch& watch, std::uint64_t nodes,
                 Roles& roles) {
  const int n = problem.n;
  const std::uint64_t limit = watch.nodes + nodes;
  std::optional<Minors> minors;
  Judge judge(problem, exact, watch);
  Fates root;
  for (int i = 0; i < n; ++i) {
    if (roles.pair[i] || roles.larger[i]) continue;
    const auto higher = [&](int j) { return problem.given(j, n) > problem.given(i, n); };
    const auto matters = [&](int j) {
      return j != i && !roles.outranked[i] && (higher(j) || !roles.contested[i]);
    };
    const auto meet = [&](int j) { roles.contested[i] = true, roles.outranked[i] |= higher(j); };
    for (int j = 0; j < n; ++j) {
      if (matters(j) && (problem.given(i, j) != 0 || problem.given(j, i) != 0)) meet(j);
    }
    for (int j = 0; j < n && problem.source.tolerance == 0; ++j) {
      if (!matters(j)) continue;
      if (!minors) minors.emplace(*exact, n, watch);
      if (minors->share_a_solvable_subset(i, j)) meet(j);
    }
    roles.ranked[i] = true;
    for (int j = 0; j < n && roles.ranked[i]; ++j) {
      if (!matters(j)) continue;
      if (root.empty()) root = on_cycles(problem, watch);
      if (root[i] == Fate::absent || root[j] == Fate::absent) continue;
      Fates both = root;
      both[i] = both[j] = Fate::member;
      const Solvable shared = solvable_in(both, *exact, judge, watch, limit);
      if (shared == Solvable::some) meet(j);
      roles.ranked[i] = shared != Solvable::unknown;
    }
  }
}

}  // namespace sympatry::states
