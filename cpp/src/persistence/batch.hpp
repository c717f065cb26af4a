// Runs of one group, side by side in flat arrays.
//
// A cell is one species of one run: cell = slot·n + species, with no padding between runs, so that
// vectors are full however few the species. A cell's seeds in a plot are mantissa·2^exponent. The
// plots share the exponent, which has no lower limit, so no trough underflows; −∞ means that no
// seed is left. A year multiplies the mantissas alone, and they are brought back to about 1 when
// any of the batch leaves 2^±200. Scaling by a power of two is exact, so it changes no result
// when that happens, nor which runs share a batch.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "plan.hpp"
#include "sympatry/random.hpp"

namespace sympatry::persistence {

inline constexpr double kMantissaRange = 0x1p200;

struct Run {
  Run(std::size_t its_number, std::uint64_t seed, std::uint64_t its_noise_seed)
      : number(its_number), stream(seed), noise_seed(its_noise_seed) {}

  std::size_t number;
  Stream stream;
  std::uint64_t noise_seed;
  std::size_t head_start = 0;  // its year, less that of its batch
  std::size_t environment = 0;
  Escape escape;
  double escaped_with = 0;  // seeds

  double uniform() { return double(std::int64_t(stream.next() >> 11)) * 0x1p-53; }

  void choose_environment(const Plan& plan, std::size_t year) {
    environment = plan.climate.order.empty() ? by_chance(plan)
                                             : plan.climate.order[year % plan.climate.order.size()];
  }

  std::size_t by_chance(const Plan& plan) {
    const double u = uniform();
    std::size_t below = 0;
    for (const double edge : plan.cumulative) below += u >= edge;
    return below;
  }
};

// One vector of a product, and where its result goes: see product.inl.
struct Row {
  const double* weights;
  double* out;
};

struct Batch {
  Batch(const Plan&, std::size_t capacity);

  std::size_t cells() const { return runs.size() * n; }

  std::size_t year_of(const Run& run) const { return year + run.head_start; }

  void choose_environments() {
    for (Run& run : runs) run.choose_environment(plan, year_of(run));
  }

  // These three leave `scale` and `seeds` to the next call of Kernels::rescale.
  void start(Run run, double halvings);
  void copy_in(const Batch& from, std::size_t slot);
  void remove(std::size_t slot);  // the last run takes its place

  // Notes an escape if the cell, with this sum of mantissas, has made its run unbounded.
  void inspect(std::size_t cell, double total);

  double seeds_in(std::size_t plot, std::size_t cell) const;

  const Plan& plan;
  std::size_t n;
  std::size_t pitch;
  std::vector<Run> runs;
  std::size_t year = 0;
  bool escaped = false;  // whether some run has

  // [plot][pitch]
  Doubles mantissa;
  Doubles seeds;     // 0 where they are too few to crowd anything
  Doubles crowding;  // C; or log F(C), unless b is 1
  Doubles bank;      // this year's
  Doubles yield;
  Doubles made;  // the new seeds' mantissas, before they disperse

  std::vector<Row> rows;  // room for those of a product

  // [pitch]
  Doubles exponent;
  Doubles scale;  // 2^exponent, or 0
  Doubles peak;   // the greatest sum of mantissas since the last rescaling
  // The greatest x·2^k before that, as k + x − 1 with 1 ≤ x < 2: exact, and in order of size.
  Doubles height;

 private:
  void copy_cells(const Batch& from, std::size_t slot, std::size_t to);
  void idle_after_last();
};

}  // namespace sympatry::persistence
