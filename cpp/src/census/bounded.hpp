// Floating-point elimination with rigorous error bounds: the fast path, on each instruction set.
//
// Every number is a value and a `size`, and lies within kUnit·size of its exact counterpart.
// With u = 2^-53 the relative error of one operation, kUnit is 20u.
//   - `eliminate` adds each rounding error to the size as it arises.
//   - The walk adds none. Instead a size includes the magnitude of every term that made the value,
//     which pays ahead for 20 roundings. A term meets at most 18: two in its quotient, one in its
//     product, one in its row's scaling, eight in updates and six in a leaf.
//   - What is spare, a tenth at least, absorbs the rounding of the sizes themselves.
//   - A size is infinite or NaN if its value is, and then proves no sign.
// Sizes are at least kTiny, which covers underflow. Hence nothing here proves that a number is 0.
//
// The walk starts each input with an error, its `slack`, and so its bounds exceed the first-order
// effect of such errors on a numerator and on its determinant. It calls a subset feasible, invaded
// or saturated only with `firmness` times the bound to spare. The two multiply to twice the
// tolerance, so none of those verdicts is fragile.
//
// A row (q, t₁ … tₘ) stands for q − Σ tⱼ·xⱼ over the undecided species j. For a member that is its
// abundance; for any other species, its invasion rate.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "sets.hpp"
#include "sympatry/aligned.hpp"
#include "sympatry/simd.hpp"

namespace sympatry::census {

inline constexpr double kUnit = 20 * 0x1p-53;
static_assert(kBlockSpecies - kLeafSpecies <= 8, "kUnit pays for eight updates");
inline constexpr double kTiny = 0x1p-200;
inline constexpr int kLaneSpecies = 3;  // this many species make enough subsets to fill any vector
inline constexpr int kMaxLanes = 1 << kLaneSpecies;

// [A | r] by rows, with rows and columns scaled by powers of two so that entries are near 1.
struct Balanced {
  explicit Balanced(const System& system);

  const double* row(int species) const { return &entries[species * (n + 1)]; }
  // Whether the entries are too unequal for an inverse in floating point to be right in each entry.
  bool is_wide() const { return span > 24; }
  // Whether a product of a few of them could leave the range of doubles.
  bool is_extreme() const { return span > 200; }

  int n;
  int span = 0;  // the largest exponent's magnitude, or 0 if the small entries only fade away
  std::vector<int> row_shift, column_shift;
  std::vector<double> entries;
};

// One row per species, once the members are eliminated. Column 0 is q.
struct Tableau {
  double slack = 0;  // the size of each input, over its magnitude
  int stride = 0;
  std::array<int, kMaxSpecies> row_of{};
  Doubles values, sizes;

  const double* value(int species) const { return values.data() + row_of[species] * stride; }
  const double* size(int species) const { return sizes.data() + row_of[species] * stride; }
};

// Blocks with the same number of species, to be walked side by side, one in each vector lane.
struct Batch {
  int n_blocks = 0;
  int n_members = 0, n_absent = 0;  // the most rows of each kind in any lane
  std::array<Block, kMaxLanes> blocks;
  Doubles numbers;
};

struct Kernels {
  int lanes;
  // Eliminates `members` from `rows`, which must include them, keeping a column for each of
  // `undecided` in that order. False if the bounds cannot show that the members are solvable.
  bool (*eliminate)(const Balanced& system, Set members, std::span<const int> undecided, Set rows,
                    Tableau& tableau);
  // Loads the lane of the batch's last block. columns[b] is the tableau's column of its species[b].
  void (*load)(const Tableau& tableau, int n, std::span<const int> columns, Batch& batch);
  // Fills in the bitmaps of every block.
  void (*walk)(int n, double firmness, Batch& batch, Doubles& scratch);
};

const Kernels& kernels(Simd path);

}  // namespace sympatry::census
