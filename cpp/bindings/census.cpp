#include "bindings.hpp"

namespace sympatry::bindings {

void bind_census(py::module_) {}

}  // namespace sympatry::bindings
