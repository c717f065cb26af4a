// One system of equations, laid out for the integrator.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "sympatry/glv.hpp"
#include "sympatry/simd.hpp"

namespace sympatry::glv {

inline constexpr std::size_t kPanel = 8, kGroup = 4;

// One column of kPanel successive rows of a dense matrix.
struct alignas(64) Strip {
  double value[kPanel];
};

// One entry from each of kGroup rows of a sparse matrix; a row that has run out gives zero.
struct Links {
  double value[kGroup];
  std::uint32_t column[kGroup];
};

// The off-diagonal part of a square matrix. Islands of one pool share it.
struct Interactions {
  // `matrix` must outlive this object.
  Interactions(Values matrix, std::size_t species);

  double operator()(std::size_t i, std::size_t j) const { return i == j ? 0 : source[i * n + j]; }

  Values source;
  std::size_t n;
  std::size_t padded;  // n, rounded up to whole panels
  bool sparse;
  std::vector<double> largest;  // magnitude in each column

  std::vector<Strip> strips;  // if dense: all columns of the first panel, then of the next

  // If sparse: rows are sorted by length and taken kGroup at a time, which gives the processor
  // independent sums to work on and loops whose ends it can predict.
  std::vector<std::uint32_t> rows;
  std::vector<std::size_t> group_start;
  std::vector<Links> links;

 private:
  void lay_out_dense();
  void lay_out_sparse(const std::vector<std::size_t>& lengths);
};

// M = diag(self) + coupling * others.
struct Model {
  Values growth, self, immigration;
  const Interactions& others;
  double coupling;

  std::size_t size() const { return others.n; }
};

Solution solve(const Model& model, Values start, const Options& options, Simd path,
               Monitor& monitor);

}  // namespace sympatry::glv
