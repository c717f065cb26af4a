#include "sympatry/simd.hpp"

#include <cstdlib>

#include "sympatry/error.hpp"

#ifdef _WIN32
#include <windows.h>
#endif

namespace sympatry {
namespace {

constexpr char kVariable[] = "SYMPATRY_SIMD";

// On Windows each C library keeps its own copy of the environment, and Python's may not be ours.
std::string wanted_path() {
#ifdef _WIN32
  char value[256];
  const DWORD length = GetEnvironmentVariableA(kVariable, value, sizeof value);
  return length < sizeof value ? std::string(value, length) : "too long";
#else
  const char* const value = std::getenv(kVariable);
  return value == nullptr ? "" : value;
#endif
}

}  // namespace

std::vector<Simd> supported_simd() {
  std::vector<Simd> paths{Simd::plain};
#if SYMPATRY_X86
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
      __builtin_cpu_supports("bmi2")) {
    paths.push_back(Simd::avx2);
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw")) {
      paths.push_back(Simd::avx512);
    }
  }
#endif
  return paths;
}

Simd active_simd() {
  const std::vector<Simd> paths = supported_simd();
  const std::string wanted = wanted_path();
  if (wanted.empty()) return paths.back();
  std::string choices;
  for (const Simd path : paths) {
    if (name(path) == wanted) return path;
    choices += (choices.empty() ? "" : ", ") + name(path);
  }
  throw InputError("SYMPATRY_SIMD is '" + wanted +
                   "', which this processor cannot run. Unset it or choose from: " + choices + ".");
}

void use_simd(Simd path) {
#ifdef _WIN32
  SetEnvironmentVariableA(kVariable, name(path).c_str());
#else
  setenv(kVariable, name(path).c_str(), 1);
#endif
}

std::string name(Simd path) {
  return path == Simd::avx512 ? "avx512" : path == Simd::avx2 ? "avx2" : "plain";
}

}  // namespace sympatry
