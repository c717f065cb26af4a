// Every loop, for one width of vector. Each file uses those above it.

// clang-format off
#include "binary.inl"
#include "product.inl"
#include "crowding.inl"
#include "year.inl"
// clang-format on

constexpr Kernels kKernels{advance, rescale};
