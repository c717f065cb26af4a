#include <exception>
#include <string>
#include <vector>

#include "bindings.hpp"
#include "sympatry/error.hpp"
#include "sympatry/simd.hpp"

PYBIND11_MODULE(_core, m) {
  using namespace sympatry;
  using namespace sympatry::bindings;

  py::register_local_exception_translator([](std::exception_ptr thrown) {
    try {
      if (thrown) std::rethrow_exception(thrown);
    } catch (const InputError& error) {
      py::set_error(py::module_::import("sympatry.errors").attr("InputError"), error.what());
    }
  });

  m.def("active_simd", [] { return name(active_simd()); });
  m.def("supported_simd", [] {
    std::vector<std::string> names;
    for (const Simd path : supported_simd()) names.push_back(name(path));
    return names;
  });

  bind_census(m.def_submodule("census"));
  bind_states(m.def_submodule("states"));
  bind_persistence(m.def_submodule("persistence"));
  bind_glv(m.def_submodule("glv"));
  bind_frequency(m.def_submodule("frequency"));
  bind_fecundity(m.def_submodule("fecundity"));
}
