// Choice of vector instructions at run time.
//
// A kernel is written once, in a .inl file that ends with a table of its functions:
//
//     #define SYMPATRY_KERNELS "frequency/kernels.inl"  // from cpp/src
//     #include "sympatry/each_path.inl"
//     const Kernels& kernels(Simd path) { return SYMPATRY_ON_PATH(path, kKernels); }
//
// Include every header before that, and never pass -mavx2 to a file: an inline library function
// compiled with AVX could otherwise be the copy that the linker keeps for everyone.
#pragma once

#include <array>
#include <string>
#include <vector>

#if defined(__x86_64__)
#define SYMPATRY_X86 1
#include <immintrin.h>
#define SYMPATRY_ON_PATH(path, name) \
  (*std::array{&plain::name, &avx2::name, &avx512::name}[int(path)])
#else
#define SYMPATRY_X86 0
#define SYMPATRY_ON_PATH(path, name) (static_cast<void>(path), plain::name)
#endif

#define SYMPATRY_PRAGMA(text) _Pragma(#text)
#if defined(__clang__)
#define SYMPATRY_BEGIN_TARGET(features) \
  SYMPATRY_PRAGMA(clang attribute push(__attribute__((target(features))), apply_to = function))
#define SYMPATRY_END_TARGET SYMPATRY_PRAGMA(clang attribute pop)
#else
#define SYMPATRY_BEGIN_TARGET(features) \
  SYMPATRY_PRAGMA(GCC push_options) SYMPATRY_PRAGMA(GCC target(features))
#define SYMPATRY_END_TARGET SYMPATRY_PRAGMA(GCC pop_options)
#endif
#define SYMPATRY_BEGIN_AVX2 SYMPATRY_BEGIN_TARGET("avx2,fma,bmi,bmi2,popcnt")
#define SYMPATRY_BEGIN_AVX512 \
  SYMPATRY_BEGIN_TARGET("avx512f,avx512dq,avx512vl,avx512bw,avx2,fma,bmi,bmi2,popcnt")

namespace sympatry {

enum class Simd { plain, avx2, avx512 };

// The paths this processor can run, slowest first.
std::vector<Simd> supported_simd();

// The fastest supported path, or the one that the environment variable SYMPATRY_SIMD names.
// Read it once per kernel call, before starting threads.
Simd active_simd();

// Sets SYMPATRY_SIMD for this process.
void use_simd(Simd path);

std::string name(Simd path);

}  // namespace sympatry
