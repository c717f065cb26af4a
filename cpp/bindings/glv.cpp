#include "bindings.hpp"

namespace sympatry::bindings {

void bind_glv(py::module_) {}

}  // namespace sympatry::bindings
