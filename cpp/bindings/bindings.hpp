// What the binding files share.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <cstdint>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "sympatry/parallel.hpp"
#include "sympatry/precision.hpp"

namespace sympatry::bindings {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T>
std::span<const T> view(const Array<T>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

template <class T>
std::vector<T> copied(const Array<T>& array) {
  return {array.data(), array.data() + array.size()};
}

// An array that takes the vector over, without a copy. It is flat unless it is given a shape.
template <class T>
Array<T> adopt(std::vector<T>&& values, std::vector<std::size_t> shape = {}) {
  if (shape.empty()) shape = {values.size()};
  auto* const owned = new std::vector<T>(std::move(values));
  const py::capsule owner(owned, [](void* held) { delete static_cast<std::vector<T>*>(held); });
  return Array<T>(shape, owned->data(), owner);
}

// An array of value(item), for each of the items.
template <class T, class Value = std::identity>
Array<T> listed(const auto& items, Value value = {}) {
  Array<T> array(std::ssize(items));
  T* out = array.mutable_data();
  for (const auto& item : items) *out++ = static_cast<T>(std::invoke(value, item));
  return array;
}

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
