#include "polyhedron.hpp"

#include <algorithm>

namespace sympatry::states {
namespace {

bool has(const Indices& indices, int index) {
  return std::ranges::find(indices, index) != indices.end();
}

Indices those(const Indices& indices, const Indices& others, bool shared) {
  Indices kept;
  for (const int index : indices) {
    if (has(others, index) == shared) kept.push_back(index);
  }
  return kept;
}

// A variable goes by its row in the extended matrix: i for wᵢ, n + j for xⱼ and 2n for t. Each is
// measured from its lower bound, so column n + 1 holds the constant terms.
class Dictionary {
 public:
  Dictionary(Exact& exact, const Polyhedron& polyhedron, const Basis& hint)
      : exact_(exact),
        fates_(polyhedron.fates),
        n_(static_cast<int>(fates_.size())),
        rows_(polyhedron.rows),
        columns_(without(fates_, Fate::absent)) {
    exact.strict = with(fates_, Fate::member);
    basis_ = exact.basis_within(those(hint.rows, rows_, true), those(hint.columns, columns_, true));
    columns_.push_back(n_);
  }

  bool is_basic(int variable) const {
    if (variable >= n_) return has(basis_.columns, variable - n_);
    return has(rows_, variable) && !has(basis_.rows, variable);
  }

  // The first basic variable that is out of bounds, or −1.
  int first_stray() {
    const Indices others = those(rows_, basis_.rows, false);
    const auto values = exact_.express(basis_, Side::column, n_ + 1, others).value();
    int first = -1;
    for (std::size_t k = 0, size = basis_.columns.size(); k < values.size(); ++k) {
      const int variable = k < size ? n_ + basis_.columns[k] : others[k - size];
      const int sign = k < size ? -values[k].sign() : values[k].sign();
      if (strays(variable, sign) && (first < 0 || variable < first)) first = variable;
    }
    return first;
  }

  // If a basic variable is out of bounds, swaps it for the first that can bring it back. False if
  // none can.
  bool mend(int variable) {
    Indices others = those(columns_, basis_.columns, false);
    others.push_back(n_ + 1);
    const auto slopes = exact_.express(basis_, Side::row, variable, others).value();
    const int sign = slopes.back().sign();
    if (!strays(variable, sign)) return true;
    int first = -1;
    for (std::size_t k = 0, size = basis_.rows.size(); k + 1 < slopes.size(); ++k) {
      const int other = k < size ? basis_.rows[k] : n_ + others[k - size];
      if (!is_fixed(other) && slopes[k].sign() == -sign && (first < 0 || other < first))
        first = other;
    }
    if (first < 0) return false;
    toggle(variable), toggle(first);
    return true;
  }

 private:
  bool is_fixed(int variable) const { return variable < n_ && fates_[variable] == Fate::member; }
  bool strays(int variable, int sign) const { return is_fixed(variable) ? sign != 0 : sign < 0; }

  void toggle(int variable) {
    Indices& lines = variable < n_ ? basis_.rows : basis_.columns;
    const int line = variable < n_ ? variable : variable - n_;
    if (std::erase(lines, line) == 0) lines.push_back(line);
  }

  Exact& exact_;
  const Fates& fates_;
  int n_;
  Indices rows_, columns_;
  Basis basis_;
};

}  // namespace

Content content(Exact& exact, const Polyhedron& polyhedron, const Basis& hint, int suspect,
                std::uint64_t most_pivots) {
  const int n = static_cast<int>(polyhedron.fates.size());
  Dictionary dictionary(exact, polyhedron, hint);
  const int suspected = suspect < n ? n + suspect : suspect - n;
  if (suspect >= 0 && dictionary.is_basic(suspected) && !dictionary.mend(suspected))
    return Content::empty;
  for (std::uint64_t pivot = 0; pivot < most_pivots; ++pivot) {
    const int stray = dictionary.first_stray();
    if (stray < 0) return Content::inhabited;
    if (!dictionary.mend(stray)) return Content::empty;
  }
  return Content::unknown;
}

}  // namespace sympatry::states
