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
Trend trend(const Peaks& peaks, double block_years) {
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
  const bool steady = std::abs(drift) > kErrors * std::sqrt(scatter / (kSteps - 1) / kSteps);
  if (steady && change < -kSteadyFall && last < peaks.highest - kRare) return Trend::lost;
  if (steady && change > std::numbers::ln2) return Trend::returning;
  if (rises && change <= std::numbers::ln2) return Trend::creeping_up;
  return !falls && !rises && level(peaks, block_years) ? Trend::level : Trend::unclear;
}

}  // namespace

bool judge(std::span<const Peaks> peaks, double block_years, bool last_chance,
           std::span<Fate> fates) {
  for (std::size_t i = 0; i < peaks.size(); ++i) {
    const Trend found = trend(peaks[i], block_years);
    if (found == Trend::returning) {
      // It may overturn the community when it arrives, as in a rock–paper–scissors cycle.
      for (std::size_t j = 0; j < peaks.size(); ++j) {
        fates[j] = std::isinf(peaks[j].blocks.back()) ? Fate::lost : Fate::undecided;
      }
      return false;
    }
    const bool persists = found == Trend::level || (last_chance && found == Trend::creeping_up);
    fates[i] = persists ? Fate::persists : found == Trend::lost ? Fate::lost : Fate::undecided;
  }
  return std::ranges::find(fates, Fate::undecided) == fates.end();
}

}  // namespace sympatry::persistence
