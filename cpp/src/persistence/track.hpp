// A run between two stretches of years, and the populations in it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "sympatry/persistence.hpp"
#include "sympatry/random.hpp"

namespace sympatry::persistence {

inline constexpr double kNone = -kInfinity;  // the logarithm of 0

// The years that a run meets.
struct Years {
  Stream stream;
  std::size_t year = 0;
  std::size_t environment = 0;  // of that year
};

inline double uniform(Stream& stream) {
  return double(std::int64_t(stream.next() >> 11)) * 0x1p-53;
}

// The most seeds that a species had, in natural logarithms.
struct Peaks {
  std::array<double, kBlocks> blocks{};
  double highest = kNone;  // since the run began
};

// One species in one run. Its seeds in a plot are its mantissa there times 2^exponent.
struct Population {
  std::size_t species;  // as a position in the landscape
  double exponent = 0;
  Peaks peaks{};
  Fate fate = Fate::undecided;
  bool asleep = false;  // whether it is left out of the years for now: see trial.hpp

  bool takes_part() const { return !asleep && exponent != kNone; }
};

struct Track {
  // Draws the first environment and the start of run `its_number` of a group.
  Track(const Landscape&, const Climate&, const Schedule&, const Group&, std::size_t its_number);

  bool escaped() const { return escape.species >= 0; }

  const Group* group;
  std::size_t number;
  Years years;
  Escape escape;
  std::vector<Population> populations;  // of the species that were sown, in order
  std::vector<double> mantissas;        // [population][plot]
};

// What all the runs of a group draw their seeds from.
inline std::uint64_t seed_of(const Group& group, const Schedule& schedule) {
  return child_seed(schedule.seed + group.draw, group.key);
}

// Chooses the environment of `years.year`.
inline void choose_environment(const Climate& climate, Years& years) {
  if (!climate.order.empty()) {
    years.environment = climate.order[years.year % climate.order.size()];
    return;
  }
  const double chance = uniform(years.stream);
  double edge = 0;
  std::size_t passed = 0;
  for (std::size_t e = 0; e + 1 < climate.weights.size(); ++e) {
    edge += climate.weights[e];
    passed += chance >= edge;
  }
  years.environment = passed;
}

}  // namespace sympatry::persistence
