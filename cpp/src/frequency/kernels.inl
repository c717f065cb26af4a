// Every kernel, for vectors of SYMPATRY_VECTOR_BYTES. Each file uses those above it.

// clang-format off
#include "lanes.inl"
#include "samplers.inl"
#include "regression.inl"
#include "lookup.inl"
#include "dense.inl"
#include "sparse.inl"
#include "simulate.inl"
// clang-format on

constexpr Kernels kKernels{apply<log_count>, estimate,      dense_null,
                           sparse_null,      sample_counts, simulate};
