// Dense linear algebra on each vector path, with the same bits on all of them.
//
// Matrices are held by columns. A length is a multiple of kPadding, and what pads it is 0.
#pragma once

#include <cstddef>
#include <vector>

#include "sympatry/aligned.hpp"
#include "sympatry/parallel.hpp"
#include "sympatry/simd.hpp"

namespace sympatry::states {

inline constexpr int kPadding = kWidest;

// Copies of these are made at every node, and std::vector copies singly with another allocator.
using Numbers = std::vector<double>;
using Matrix = Doubles;

// Vector k begins at first + k·stride.
struct Strided {
  const double* first;
  std::ptrdiff_t stride;

  const double* operator[](int k) const { return first + k * stride; }
};

struct Largest {
  int index;  // the first that has the value, or −1 if no value is above 0
  double value;
};

struct Dense {
  // out = base − Σ vectors[k]·weights[k][0], for k below `count`. `out` may be `base`.
  void (*combine)(double* out, const double* base, int length, Strided vectors, Strided weights,
                  int count);
  // out = Σ vectors[which[k]]·weights[k]
  void (*mix)(double* out, int length, Strided vectors, const int* which, const double* weights,
              int count);
  // out[j] = base[j] − Σ left[k]·right[k][j], for each column j. `out` may be `base`.
  void (*update)(double* out, Strided base, int length, int columns, Strided left, Strided right,
                 int count);
  void (*scale)(double* values, int length, double factor);
  // values = max(values + step·direction, floor)
  void (*move)(double* values, int length, const double* direction, double step,
               const double* floor);
  // The largest of sign·a∘b.
  Largest (*steepest)(const double* a, const double* b, double sign, int length, double* scratch);
  // The largest of −(direction + slack) / (values − floor + slack).
  Largest (*blocking)(const double* direction, const double* values, const double* floor,
                      double slack, int length, double* scratch);
  // scales[j] = 1 / √(1 + |column j|²). Each of `heights` is divided by how steeply its row can
  // fall: the length of the row's negative entries, each times its column's scale.
  void (*measure)(Strided matrix, int length, int columns, double* scales, double* heights);
  // Gauss–Jordan on the first `size` columns. Unknown j is then in row row_of[j] of the others.
  bool (*solve)(double* matrix, int size, int columns, int* row_of, Monitor& monitor);
};

const Dense& dense(Simd path);

// A matrix less some outer products, which are subtracted together only when that is needed.
// Meanwhile one row or column costs little, and the matrix that it began as is untouched.
class Deferred {
 public:
  Deferred(const Dense& dense, Monitor& monitor, unsigned threads = 1)
      : dense_(dense), monitor_(monitor), threads_(threads) {}

  void begin(const double* base, int length, int columns);

  // Each lasts until the next call of either itself or `exchange`.
  const double* column(int j);
  const double* row(int i);

  // Reading row i as a variable that depends on those of the columns, swaps it for column j's.
  // That row and column must be the last fetched. Gives the row whose multiples were subtracted.
  const double* exchange(int i, int j);

  // `out` may be the matrix that this began as.
  void write(double* out);

 private:
  static constexpr int kMostDeferred = 32;

  const Dense& dense_;
  Monitor& monitor_;
  unsigned threads_;
  const double* base_ = nullptr;
  int length_ = 0, columns_ = 0, width_ = 0, count_ = 0;
  Matrix left_, right_, own_;
};

// Dense::update, shared between threads if it is large. Only the monitor's thread may ask for more
// than one.
void update(const Dense& dense, double* out, Strided base, int length, int columns, Strided left,
            Strided right, int count, unsigned threads, Monitor& monitor);

}  // namespace sympatry::states
