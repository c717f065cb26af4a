// The exponential and the logarithm of vectors, with the same bits on every path.
//
// libm's are scalar, and round differently from one system to the next.
#pragma once

#include <bit>
#include <numbers>
#include <span>

#include "sympatry/vectors.hpp"

namespace sympatry::vectors {
#define SYMPATRY_KERNELS "sympatry/elementary.inl"
#include "sympatry/each_path.inl"
}  // namespace sympatry::vectors
