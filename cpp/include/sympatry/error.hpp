#pragma once

#include <stdexcept>

namespace sympatry {

// Something the caller can put right. Python sees it as sympatry.InputError.
class InputError : public std::invalid_argument {
 public:
  using std::invalid_argument::invalid_argument;
};

}  // namespace sympatry
