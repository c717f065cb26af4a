#include "verdict.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace sympatry::persistence {
namespace {

constexpr double kErrors = 4;    // standard errors that make a trend real
constexpr double kLevel = 1e-9;  // a log growth per year that counts as none
constexpr double kSharpness =
    5e-5;  // the largest standard error, per year, of a trend called level
constexpr double kRare = 6 * std::numbers::ln10;    // how far below its highest a lost species is
constexpr double kSteadyFall = std::numbers::ln10;  // a decline like 1/t falls less in half a run
constexpr double kRounding = 1e-12;

enum class Trend { level, lost, returning, creeping_up, unclear };

// Whether a line through the peaks is level, and known to be so.
bool level(const Peaks& peaks, double block_years) {
  constexpr double kMiddle = (kBlocks - 1) / 2.0;
  constexpr double kSquares = kBlocks * (kBlocks * kBlocks - 1) / 12.0;
  double mean = 0, slope = 0, scatter = 0;
  for (const double peak : peaks.blocks) mean += peak / kBlocks;
  for (std::size_t k = 0; k < kBlocks; ++k) {
    slope += (double(k) - kMiddle) * (peaks.blocks[k] - mean) / kSquares;
  }
  for (std::size_t k = 0; k < kBlocks; ++k) {
    const double residual = peaks.blocks[k] - mean - slope * (double(k) - kMiddle);
    scatter += residual * residual;
  }
  const double error = std::sqrt(scatter / (kBlocks - 2) / kSquares);
  return error <= kSharpness * block_years &&
         std::abs(slope) <= kErrors * error + kLevel * block_years;
}

// A rare species' log abundance is a random walk, so its drift is judged by its steps.
Trend trend(const Peaks& peaks, double block_years, double errors = kErrors) {
  const double last = peaks.blocks.back();
  if (std::isinf(last)) return Trend::lost;

  constexpr std::size_t kSteps = kBlocks - 1;
  const double change = last - peaks.blocks.front(), drift = change / kSteps;
  double scatter = 0, before = 0;
  bool falls = true, rises = true;
  for (std::size_t k = 0; k < kSteps; ++k) {
    const double step = peaks.blocks[k + 1] - peaks.blocks[k];
    scatter += (step - drift) * (step - drift);
    falls &= step < -kLevel * block_years;
    rises &= step > kLevel * block_years;
    // A species may also climb in a straight line for only part of the time.
    if (step > kSteadyFall && std::abs(step - before) < 0.02 * step) return Trend::returning;
    before = step;
  }
  const bool steady = std::abs(drift) > errors * std::sqrt(scatter / (kSteps - 1) / kSteps);
  if (steady && change < -kSteadyFall && rare(peaks)) return Trend::lost;
  if (steady && change > std::numbers::ln2) return Trend::returning;
  if (rises && change <= std::numbers::ln2) return Trend::creeping_up;
  return !falls && !rises && level(peaks, block_years) ? Trend::level : Trend::unclear;
}

}  // namespace

bool judge(Track& track, double block_years, bool last_chance) {
  // One that returns may overturn the community, as in a rock–paper–scissors cycle.
  const bool unsettled = any_returning(track, block_years);
  bool decided = true;
  for (Population& population : track.populations) {
    Trend found = population.takes_part() ? trend(population.peaks, block_years) : Trend::lost;
    if (unsettled && population.exponent != kNone) found = Trend::unclear;
    const bool persists = found == Trend::level || (last_chance && found == Trend::creeping_up);
    population.fate = persists               ? Fate::persists
                      : found == Trend::lost ? Fate::lost
                                             : Fate::undecided;
    decided &= population.fate != Fate::undecided;
  }
  return decided;
}

bool any_returning(const Track& track, double block_years) {
  return std::ranges::any_of(track.populations, [=](const Population& population) {
    return population.takes_part() && trend(population.peaks, block_years) == Trend::returning;
  });
}

bool falls_steadily(const Peaks& peaks, double block_years, double errors) {
  return rare(peaks) && trend(peaks, block_years, errors * kErrors) == Trend::lost;
}

bool at_rest(const Peaks& peaks) {
  const auto [least, most] = std::minmax_element(peaks.blocks.end() - 4, peaks.blocks.end());
  return *most - *least <= kRounding;
}

bool rare(const Peaks& peaks) { return peaks.blocks.back() < peaks.highest - kRare; }

}  // namespace sympatry::persistence
