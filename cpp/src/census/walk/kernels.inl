// Each file uses those above it.

// clang-format off
#include "../arithmetic.inl"
#include "eliminate.inl"
#include "node.inl"
#include "invasion.inl"
#include "leaf.inl"
#include "usual.inl"
#include "lanes.inl"
// clang-format on
