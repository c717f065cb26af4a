cmake_minimum_required(VERSION 3.20)
project(sympatry LANGUAGES CXX)

option(SYMPATRY_PYTHON "Build sympatry._core; always on under pip" OFF)
option(SYMPATRY_TESTS "Build the C++ tests" OFF)
option(SYMPATRY_BENCH "Build the C++ benchmarks" OFF)
option(SYMPATRY_WERROR "Treat compiler warnings as errors" OFF)
set(SYMPATRY_SANITIZE "" CACHE STRING "Sanitizers to build with: address,undefined or thread")

if(SKBUILD)
  set(SYMPATRY_PYTHON ON)
endif()
if(NOT CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  message(FATAL_ERROR "sympatry's kernels need GCC or Clang. On Windows, put MinGW-w64's g++ on the PATH.")
endif()
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)

# Fused multiply-adds are written out where wanted, so that rounding is the same on every compiler.
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -ffp-contract=off -fno-math-errno)
if(MINGW)
  # GCC does not align the stack for AVX on Windows (GCC bug 54412), so no move may assume it.
  add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wa,-muse-unaligned-vector-move>)
  # The user's machine has none of the compiler's libraries.
  add_link_options(-static)
endif()
if(SYMPATRY_WERROR)
  add_compile_options(-Werror)
endif()
if(SYMPATRY_SANITIZE)
  add_compile_options(-fsanitize=${SYMPATRY_SANITIZE} -fno-sanitize-recover=all -g)
  add_link_options(-fsanitize=${SYMPATRY_SANITIZE})
endif()

if(SYMPATRY_PYTHON)
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
else()
  find_package(Python QUIET COMPONENTS Interpreter)
endif()
if(Python_Interpreter_FOUND)
  # Eigen from the cmeel-eigen wheel where that is installed; otherwise the system's.
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
            "import importlib.metadata as m; print(m.distribution('cmeel-eigen').locate_file('cmeel.prefix'))"
    OUTPUT_VARIABLE eigen_prefix OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  list(APPEND CMAKE_PREFIX_PATH "${eigen_prefix}")
endif()
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(Threads REQUIRED)

add_library(sympatry STATIC cpp/src/crew.cpp cpp/src/modular.cpp cpp/src/parallel.cpp
                            cpp/src/simd.cpp)
target_include_directories(sympatry PUBLIC cpp/include PRIVATE cpp/src)
target_link_libraries(sympatry PUBLIC Eigen3::Eigen Threads::Threads)

function(sympatry_test name)
  if(SYMPATRY_TESTS)
    add_executable(test_${name} "${PROJECT_SOURCE_DIR}/cpp/tests/test_${name}.cpp")
    target_link_libraries(test_${name} PRIVATE sympatry)
    add_test(NAME ${name} COMMAND test_${name})
  endif()
endfunction()

function(sympatry_bench name)
  if(SYMPATRY_BENCH)
    add_executable(bench_${name} "${PROJECT_SOURCE_DIR}/bench/${name}.cpp")
    target_link_libraries(bench_${name} PRIVATE sympatry)
  endif()
endfunction()

set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}")
enable_testing()
sympatry_test(parallel)
add_subdirectory(cpp/src/census)
add_subdirectory(cpp/src/states)
add_subdirectory(cpp/src/persistence)
add_subdirectory(cpp/src/glv)
add_subdirectory(cpp/src/frequency)
add_subdirectory(cpp/src/fecundity)

if(SYMPATRY_PYTHON)
  find_package(pybind11 CONFIG REQUIRED)
  pybind11_add_module(_core NO_EXTRAS cpp/bindings/module.cpp cpp/bindings/census.cpp
                      cpp/bindings/states.cpp cpp/bindings/persistence.cpp
                      cpp/bindings/glv.cpp cpp/bindings/frequency.cpp
                      cpp/bindings/fecundity.cpp)
  target_link_libraries(_core PRIVATE sympatry)
  install(TARGETS _core DESTINATION sympatry)
endif()
