#include "sympatry/simd.hpp"

#include <cstdlib>

#include "sympatry/error.hpp"

namespace sympatry {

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
  const char* wanted = std::getenv("SYMPATRY_SIMD");
  if (wanted == nullptr || *wanted == '\0') return paths.back();
  std::string choices;
  for (const Simd path : paths) {
    if (name(path) == wanted) return path;
    choices += (choices.empty() ? "" : ", ") + name(path);
  }
  throw InputError("SYMPATRY_SIMD is '" + std::string(wanted) +
                   "', which this processor cannot run. Unset it or choose from: " + choices + ".");
}

std::string name(Simd path) {
  return path == Simd::avx512 ? "avx512" : path == Simd::avx2 ? "avx2" : "plain";
}

}  // namespace sympatry
