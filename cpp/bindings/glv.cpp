#include "sympatry/glv.hpp"

#include <array>
#include <vector>

#include "bindings.hpp"

namespace sympatry::bindings {
namespace {

using Doubles = Array<double>;

glv::Values view(const Doubles& array) { return {array.data(), std::size_t(array.size())}; }

template <std::vector<double> glv::Solution::* field>
Doubles field_view(const py::object& owner) {
  const std::vector<double>& values = owner.cast<const glv::Solution&>().*field;
  return Doubles(py::ssize_t(values.size()), values.data(), owner);
}

glv::Solution integrate(const Doubles& growth, const Doubles& matrix, const Doubles& start,
                        const Doubles& immigration, double time, double rtol, double threshold,
                        const Doubles& record, bool extinction_times, const py::object& advance) {
  const glv::Options options{time, rtol, threshold, view(record), extinction_times};
  return run_released(advance, [&](Monitor& monitor) {
    return glv::integrate(view(growth), view(matrix), view(start), view(immigration), options,
                          monitor);
  });
}

py::tuple assemble(const std::vector<std::array<Doubles, 4>>& pool_arrays,
                   const std::vector<std::array<double, 3>>& island_values, double time,
                   double rtol, double threshold, unsigned threads, const py::object& advance) {
  std::vector<glv::Pool> pools;
  std::vector<glv::Island> islands;
  for (const auto& [r, k, b, x] : pool_arrays)
    pools.push_back({view(r), view(k), view(b), view(x)});
  for (const auto& [size, coupling, m] : island_values) islands.push_back({size, coupling, m});
  const auto solutions = run_released(advance, [&](Monitor& monitor) {
    return glv::assemble(pools, islands, {time, rtol, threshold, {}, false}, threads, monitor);
  });
  std::vector<double> abundance, ended;
  std::vector<std::uint8_t> status, stability;
  for (const glv::Solution& solution : solutions) {
    abundance.insert(abundance.end(), solution.abundance.begin(), solution.abundance.end());
    status.push_back(static_cast<std::uint8_t>(solution.status));
    stability.push_back(static_cast<std::uint8_t>(solution.stability));
    ended.push_back(solution.time);
  }
  const auto count = py::ssize_t(solutions.size());
  return py::make_tuple(Doubles(py::ssize_t(abundance.size()), abundance.data()),
                        Array<std::uint8_t>(count, status.data()), Doubles(count, ended.data()),
                        Array<std::uint8_t>(count, stability.data()));
}

}  // namespace

void bind_glv(py::module_ m) {
  using glv::Solution;
  using namespace py::literals;
  py::class_<Solution>(m, "Solution")
      .def_property_readonly("status", [](const Solution& s) { return int(s.status); })
      .def_property_readonly("stability", [](const Solution& s) { return int(s.stability); })
      .def_readonly("time", &Solution::time)
      .def_property_readonly("abundance", field_view<&Solution::abundance>)
      .def_property_readonly("trajectory", field_view<&Solution::trajectory>)
      .def_property_readonly("extinction_time", field_view<&Solution::extinction_time>)
      .def_property_readonly("steps", [](const Solution& s) { return s.work.steps; });
  m.def("integrate", integrate, "growth"_a, "matrix"_a, "start"_a, "immigration"_a, "time"_a,
        "rtol"_a, "threshold"_a, "record"_a, "extinction_times"_a, "advance"_a);
  m.def("assemble", assemble, "pools"_a, "islands"_a, "time"_a, "rtol"_a, "threshold"_a,
        "threads"_a, "advance"_a);
}

}  // namespace sympatry::bindings
