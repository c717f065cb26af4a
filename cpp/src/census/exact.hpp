// Verdicts in exact arithmetic: the slow, sure route.
//
// Scaled by powers of two, [A | r] is a matrix of integers. Its determinants are found modulo
// enough primes to exceed Hadamard's bound on them.
#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "../modular.hpp"
#include "bounded.hpp"

namespace sympatry::census {

// The signs of the members' abundances and of the other species' invasion rates.
struct Signs {
  Set positive = 0;
  Set negative = 0;
};

class Exact {
 public:
  Exact(const System& system, const Balanced& balanced, Monitor& monitor);

  // If `set` is singular, a family of singular subsets that holds it.
  std::optional<Family> singular_family(Set set);

  // `set` must be solvable.
  Signs signs(Set set);

 private:
  struct Image {
    Field field;
    std::vector<Residue> entries;
  };

  int at(int i, int j, bool transposed = false) const {
    return transposed ? j * (n_ + 1) + i : i * (n_ + 1) + j;
  }
  const Image& image(std::size_t prime);
  double row_bits(int row, Set columns, bool transposed) const;
  std::optional<Family> dependence(std::size_t prime, Set rows, Set columns, bool transposed);
  bool holds_exactly(const Family& family, bool transposed);
  bool append_determinants(const Image& image, Set set, std::vector<Residue>& residues);

  int n_;
  Monitor& monitor_;
  IntegerMatrix integers_;
  std::deque<Image> images_;
  std::vector<Residue> work_;
};

}  // namespace sympatry::census
