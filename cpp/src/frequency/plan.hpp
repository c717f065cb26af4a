// A table of counts, arranged once for all of its shuffles.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "sympatry/frequency.hpp"

namespace sympatry::frequency {

// The dense kernel numbers rows with bytes.
inline constexpr std::size_t kMostDenseRows = 255;

// The rows in order of group. A place in that order is a slot.
struct Layout {
  explicit Layout(const Design& design);

  std::vector<std::uint32_t> row_of_slot;
  std::vector<std::uint32_t> group_ends;
};

// A species that was seen at least once. It owns cells `begin` to `end` of its plan.
struct Column {
  std::size_t begin;
  std::size_t end;
  double lowest_log;
  double highest_log;
  bool fitted;  // false with under three counts, which no order turns into two pairs
};

// A column's distinct counts, if they are few enough to be looked up in registers.
struct alignas(64) Levels {
  static constexpr std::size_t kMost = 64;

  double count[kMost];
  double log[kMost];
  std::uint8_t of_slot[kMostDenseRows + 1];
  std::size_t size;  // above kMost if they are too many
};

// Side by side, so that one load fetches both.
struct alignas(16) Entry {
  double count;
  double log;
};

// One step of a Fisher–Yates shuffle: swap `slot` with one of the `choices` slots from it onwards.
struct Swap {
  std::uint32_t slot;
  std::uint32_t choices;
  std::uint32_t reject_below;  // 2³² mod choices
};

struct Plan {
  // A dense plan has a cell for every slot of every column; a sparse one, for positive counts only.
  // The two draw different shuffles, so the choice depends on the table and never on the processor.
  bool dense = false;
  std::vector<Column> columns;
  std::vector<double> count;
  std::vector<double> log;     // NaN for a count of 0
  std::vector<Levels> levels;  // dense: one for each column
  std::vector<Entry> entries;  // dense: `count` and `log` again
  std::vector<Swap> swaps;     // sparse: one for each cell
};

struct Kernels;
Plan make_plan(std::span<const double> counts, const Layout& layout, const Kernels& kernels);

}  // namespace sympatry::frequency
