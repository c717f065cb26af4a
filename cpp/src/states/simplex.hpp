// The primal simplex method in floating point. It proves nothing: it only suggests proofs.
//
// Variable j is xⱼ and variable n + i is wᵢ. Each row of a tableau gives one basic variable as its
// value plus a sum over the non-basic ones, which are 0. A variable that is held at 0 for good
// loses its column.
#pragma once

#include "problem.hpp"

namespace sympatry::states {

// All of a tableau but its matrix.
struct Vertex {
  Fates fates;
  Indices basic, nonbasic;  // the variable of each row, and of each column
  Numbers values, floors;   // by row; a floor of −∞ leaves the row free
  Numbers scales;           // by column, one over the length of its edge

  int row_of(int variable) const;  // −1 if it is not basic
  int column_of(int variable) const;
};

struct Tableau : Vertex {
  Matrix matrix;
  Numbers distances;  // by row, how far the vertex lies from where its variable is 0
};

// Pivots away from a tableau, which stays as it was until `write`.
class Simplex {
 public:
  // A value this small is taken for 0.
  static constexpr double kNothing = 1e-9;

  Simplex(const Problem& problem, Watch& watch);

  // The tableau at x = 0, with every row free.
  void origin(Tableau& tableau) const;

  void begin(const Tableau& from);
  void write(Tableau& to);

  // Moves a row's variable to 0 and out of the basis, keeping the others above their floors.
  // False if it comes to a stop first, or to 0 by other means. The row is then left free.
  bool drive(int row);
  // Takes a row's variable out of the basis by the largest pivot, whatever that does to the others,
  // and leaves the row free. False if the row is all zeros.
  bool expel(int row);
  // Puts a non-basic variable's 0 this much higher. False if it had to become basic instead.
  bool raise(int column, double by);
  // Keeps a row at or above 0 from now on.
  void bound(int row);
  // Holds a non-basic variable at 0. Its edge is no longer priced, and `write` leaves it out.
  void drop(int column) { vertex.scales[column] = 0, dropped_.push_back(column); }

  Vertex vertex;
  double least_pivot = 1;  // since `begin`

 private:
  const double* pivot(int row, int column, const double* direction);
  void measure(Tableau& tableau) const;

  const Problem& problem_;
  const Dense& fast_;
  Watch& watch_;
  int length_;
  Indices dropped_;
  Deferred matrix_;
  Matrix slopes_, scratch_;
  int pivoted_ = 0;  // entries not yet counted as nodes
};

}  // namespace sympatry::states
