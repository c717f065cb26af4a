#pragma once

#include <algorithm>
#include <span>
#include <stdexcept>

namespace sympatry {

// Something the caller can put right. Python sees it as sympatry.InputError.
class InputError : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

inline void require(bool condition, const char* message) {
  if (!condition) throw InputError(message);
}

// False if any value is NaN.
inline bool within(std::span<const double> values, double least, double most) {
  return std::ranges::all_of(values, [=](double x) { return x >= least && x <= most; });
}

}  // namespace sympatry
