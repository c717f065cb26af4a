#pragma once

#include <limits>

namespace sympatry {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

// A verdict is fragile if changing each input by this share could undo it. It covers a few rounding
// errors, and numbers that were saved with 15 digits.
inline constexpr double kRoundingTolerance = 1e-14;

}  // namespace sympatry
