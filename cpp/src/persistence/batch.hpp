// Runs side by side in flat arrays.
//
// A cell is one species of one run: cell = slot·n + species, with no padding between runs, so that
// vectors are full however few the species. A cell's seeds in a plot are mantissa·2^exponent. The
// plots share the exponent, which has no lower limit, so no trough underflows; −∞ means that no
// seed is left. A year multiplies the mantissas alone, and they are brought back to about 1 when
// any of the batch leaves 2^±200. Scaling by a power of two is exact, so it changes no result
// when that happens, nor which runs share a batch.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "plan.hpp"
#include "track.hpp"

namespace sympatry::persistence {

inline constexpr double kMantissaRange = 0x1p200;

// One vector of a product, and where its result goes: see product.inl.
struct Row {
  const double* weights;
  double* out;
};

// What each year needs to know of a run.
struct Slot {
  Years years;
  std::size_t system;
};

struct Batch {
  // Takes up the tracks, which are in the order of the plan's systems. That leaves `scale` and
  // `seeds` to the next call of Kernels::rescale.
  Batch(const Plan&, std::span<Track* const>);

  // Hands the runs back to their tracks, once rescaled.
  void put_down();

  std::size_t cells() const { return slots.size() * n; }

  std::size_t patch(std::size_t slot, std::size_t plot) const {
    return plan.patch(slots[slot].system, slots[slot].years.environment, plot);
  }

  void begin_next_year() {
    ++year;
    if (plan.environments == 1) return;
    for (Slot& slot : slots) {
      ++slot.years.year;
      choose_environment(plan.climate, slot.years);
    }
  }

  // Notes an escape if the cell, with this sum of mantissas, has made its run unbounded.
  void inspect(std::size_t cell, double total);
  // Empties the runs that have escaped.
  void retire_escaped();
  // Gives each population its peak since the last call, as that of `block`, once rescaled.
  void note_peaks(std::size_t block);

  double seeds_in(std::size_t plot, std::size_t cell) const;

  const Plan& plan;
  std::span<Track* const> tracks;
  std::size_t n;
  std::size_t pitch;
  std::vector<Slot> slots;
  std::vector<Population*> populations;  // [cell]; null for one that holds nothing
  std::size_t year = 0;                  // since the tracks were taken up
  std::size_t bounded;                   // how many runs still are
  bool escaped = false;                  // whether one has, and is yet to be retired

  // [plot][pitch]
  Doubles mantissa;
  Doubles seeds;     // 0 where they are too few to crowd anything
  Doubles crowding;  // C; or log F(C), unless b is 1
  Doubles bank;      // this year's
  Doubles yield;
  Doubles made;  // the new seeds' mantissas, before they disperse

  // [pitch]
  Doubles exponent;
  Doubles scale;  // 2^exponent, or 0
  Doubles peak;   // the greatest sum of mantissas since the last rescaling
  // The greatest x·2^k before that, as k + x − 1 with 1 ≤ x < 2: exact, and in order of size.
  Doubles height;

  // Room for the rows of a product, and for how many each environment has.
  std::vector<Row> rows;
  std::vector<std::size_t> row_counts;

 private:
  void take_up(std::size_t slot);
  double* mantissas_of(std::size_t slot, const Population&) const;

  std::vector<double> escaped_with_;  // [slot]: seeds
};

}  // namespace sympatry::persistence
