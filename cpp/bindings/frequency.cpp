#include "bindings.hpp"

namespace sympatry::bindings {

void bind_frequency(py::module_) {}

}  // namespace sympatry::bindings
