// Linear algebra in exact arithmetic, for any number of species: the slow, sure route.
//
// As in the census, each row of [A | r] is scaled to integers, and determinants are found modulo
// enough primes to exceed Hadamard's bound on them. Here the matrix is extended:
//   column n is −r; column n + 1 is the sum of that and the columns of `strict` species;
//   row n + j, for j up to n, is the unit row with its 1 in column j.
#pragma once

#include <cmath>
#include <deque>
#include <optional>

#include "../modular.hpp"
#include "farkas.hpp"

namespace sympatry::states {

// A number whose sign and zeroness are exact, and whose exponent cannot overflow.
struct Rounded {
  double fraction = 0;
  int exponent = 0;

  int sign() const { return (fraction > 0) - (fraction < 0); }
  double log_size() const { return std::log2(std::fabs(fraction)) + exponent; }
};

enum class Side { column, row };

class Exact {
 public:
  Exact(const Problem& problem, Watch& watch);

  // Writes a column as a combination of the basis's columns, on the basis's rows. Gives the
  // weights, and then what is left of the column in each of the rows `others`. For Side::row, rows
  // and columns change places. Nothing if the basis is singular.
  std::optional<std::vector<Rounded>> express(const Basis& basis, Side side, int line,
                                              const Indices& others);

  // A solvable square part of these rows and columns. It is the largest modulo one prime, and
  // takes columns in the order given.
  Basis basis_within(const Indices& rows, const Indices& columns);

  // True only if the members' rows, or their columns, are dependent over the species that may be
  // present. Every subset of the node is then singular.
  bool dependent(const Fates& fates);

  // An entry of column j in row i, in the units given, if it is `value` in the units of integers.
  double as_given(Rounded value, int i, int j) const;

  // The base-2 logarithm of the magnitude of an entry of [A | r], as an integer.
  double log_size(int i, int j) const {
    return Rounded{static_cast<double>(integer(i, j).odd), integer(i, j).shift}.log_size();
  }

  const Field& field() { return image(0).field; }
  Residue residue(int i, int j) { return entry(image(0), i, j); }

  Indices strict;

 private:
  struct Image {
    Field field;
    std::vector<Residue> powers;  // of two, times 2^64 once more
  };

  const Integer& integer(int i, int j) const {
    return integers_.entries[std::size_t(i) * (n_ + 1) + j];
  }
  const Image& image(std::size_t prime);
  Residue entry(const Image& image, int i, int j) const;
  double hadamard_bits(const Basis& basis, Side side, int line, const Indices& others) const;
  bool append_determinants(const Image& image, const Basis& basis, Side side, int line,
                           const Indices& others, std::vector<Residue>& residues);

  const Problem& problem_;
  Watch& watch_;
  int n_;
  IntegerMatrix integers_;
  std::deque<Image> images_;
  std::vector<Residue> work_;
};

// Most searches never need exact arithmetic, so it is set up when first asked for.
class LazyExact {
 public:
  LazyExact(const Problem& problem, Watch& watch) : problem_(problem), watch_(watch) {}

  Exact& operator*() { return exact_ ? *exact_ : exact_.emplace(problem_, watch_); }
  Exact* operator->() { return &**this; }

 private:
  const Problem& problem_;
  Watch& watch_;
  std::optional<Exact> exact_;
};

}  // namespace sympatry::states
