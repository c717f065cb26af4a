#include "bindings.hpp"

namespace sympatry::bindings {

void bind_states(py::module_) {}

}  // namespace sympatry::bindings
