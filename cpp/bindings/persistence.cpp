#include "bindings.hpp"

namespace sympatry::bindings {

void bind_persistence(py::module_) {}

}  // namespace sympatry::bindings
