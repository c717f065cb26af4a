// What the binding files share.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <cstdint>

#include "sympatry/parallel.hpp"
#include "sympatry/precision.hpp"

namespace sympatry::bindings {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

// Runs kernel(monitor) without the GIL. Ctrl-C stops it, and `advance` (a callable, or None)
// is told of finished work.
template <class Kernel>
auto run_released(const py::object& advance, Kernel&& kernel) {
  Monitor monitor([&advance](std::uint64_t units) {
    const py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    if (!advance.is_none()) advance(units);
  });
  const py::gil_scoped_release released;
  [[maybe_unused]] const FullPrecision precision{};
  return kernel(monitor);
}

void bind_census(py::module_ m);
void bind_states(py::module_ m);
void bind_persistence(py::module_ m);
void bind_glv(py::module_ m);
void bind_frequency(py::module_ m);
void bind_fecundity(py::module_ m);

}  // namespace sympatry::bindings
