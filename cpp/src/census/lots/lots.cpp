#include "lots.hpp"

#include <cmath>
#include <utility>

#include "sympatry/vectors.hpp"

namespace sympatry::census {

#define SYMPATRY_KERNELS "census/lots/kernels.inl"
#include "sympatry/each_path.inl"

const LotKernels& lot_kernels(Simd path) { return SYMPATRY_ON_PATH(path, kLotKernels); }

}  // namespace sympatry::census
