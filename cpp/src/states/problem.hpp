// A system made ready for the searches, and the words that they share.
#pragma once

#include <chrono>
#include <cstdint>
#include <vector>

#include "dense.hpp"
#include "sympatry/states.hpp"

namespace sympatry::states {

// With w = A·x − r, a member has w = 0 and x > 0, and an absent species has x = 0.
enum class Fate : std::uint8_t { member, absent, open };
using Fates = std::vector<Fate>;
using Indices = std::vector<int>;

constexpr int decision(int species, Fate fate) { return 2 * species + static_cast<int>(fate); }
constexpr int species_of(int decision) { return decision / 2; }
constexpr Fate fate_of(int decision) { return static_cast<Fate>(decision % 2); }

Indices with(const Fates& fates, Fate fate);
Indices without(const Fates& fates, Fate fate);

// What is asked of the species that are not members: w ≥ 0, or nothing.
enum class Sought { saturated, feasible };

// At least twice the relative error of a sum of so many rounded products. What is spare covers
// the rounding of the bounds themselves, and the entries that Problem takes for 0.
constexpr double rounding(int terms) { return (terms + 4) * 0x1p-52; }

// [A | r] by rows, with rows and columns scaled by powers of two, which changes no verdict.
struct Problem {
  explicit Problem(const System& system);

  double given(int i, int j) const {
    return j < n ? source.A[std::size_t(i) * n + j] : source.r[i];
  }
  // Lowers the ceilings of facilitated species from infinity, where facilitation cannot run away.
  void bound_facilitation();

  Strided rows() const { return {entries.data(), stride}; }
  Strided row_sizes() const { return {sizes.data(), stride}; }

  System source;
  int n, stride;
  Simd path;
  const Dense& fast;
  Indices row_shift, column_shift;
  // Those of A are below 2. Those below 2^-200 are taken for 0, so that products do not underflow.
  Matrix entries;
  // Their magnitudes, but at least 2^-100 unless the number given is 0.
  Matrix sizes;
  // No feasible subset holds more of a species than this, in scaled units. It may be infinite.
  Numbers ceilings;
};

struct OutOfTime {};

// One thread's view of Ctrl-C and the time limit, and its count of work.
class Watch {
 public:
  using Clock = std::chrono::steady_clock;
  static Clock::time_point after(double seconds);

  explicit Watch(Monitor& watched, Clock::time_point deadline = Clock::time_point::max())
      : monitor(watched), deadline_(deadline) {}

  // Throws OutOfTime, or what the monitor throws.
  void check() {
    monitor.check();
    if (deadline_ != Clock::time_point::max() && Clock::now() >= deadline_) throw OutOfTime{};
  }

  Monitor& monitor;
  std::uint64_t nodes = 0;

 private:
  Clock::time_point deadline_;
};

}  // namespace sympatry::states
