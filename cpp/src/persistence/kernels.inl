// Every loop, for one width of vector. Each file uses those above it.

// clang-format off
#include "binary.inl"
#include "product.inl"
#include "crowding.inl"
#include "year.inl"
#include "sympatry/samplers.inl"
#include "binomial.inl"
#include "chance.inl"
// clang-format on

constexpr Kernels kKernels{advance, advance_by_chance, rescale};
