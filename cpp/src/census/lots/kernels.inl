// Each file uses those above it.

// clang-format off
#include "../arithmetic.inl"
#include "precise.inl"
#include "solve.inl"
#include "screen.inl"
// clang-format on
