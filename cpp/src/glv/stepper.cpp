// Compiles the stepper once for each vector path.
#include "stepper.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <utility>

#include "sympatry/elementary.hpp"

namespace sympatry::glv {
namespace {

#define SYMPATRY_KERNELS "glv/step.inl"
#include "sympatry/each_path.inl"

}  // namespace

std::unique_ptr<Stepper> make_stepper(const Model& model, Values start, double rtol, Simd path,
                                      Monitor& monitor) {
  return SYMPATRY_ON_PATH(path, new_stepper)(model, start, rtol, monitor);
}

}  // namespace sympatry::glv
