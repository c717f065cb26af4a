#include "sympatry/glv.hpp"

#include <array>

#include "bindings.hpp"
#include "sympatry/cultures.hpp"

namespace sympatry::bindings {
namespace {

using Floats = Array<double>;

// The getter of a vector in a bound object. Its array keeps the object alive, and makes no copy.
template <class Owner, class T>
auto shared(std::vector<T> Owner::* field) {
  return [field](const py::object& owner) {
    const std::vector<T>& values = owner.cast<const Owner&>().*field;
    return Array<T>(std::ssize(values), values.data(), owner);
  };
}

glv::Solution integrate(const Floats& growth, const Floats& matrix, const Floats& start,
                        const Floats& immigration, double time, double rtol, double threshold,
                        const Floats& record, bool extinction_times, const py::object& advance) {
  const glv::Options options{time, rtol, threshold, view(record), extinction_times};
  return run_released(advance, [&](Monitor& monitor) {
    return glv::integrate(view(growth), view(matrix), view(start), view(immigration), options,
                          monitor);
  });
}

py::tuple assemble(const std::vector<std::array<Floats, 4>>& pool_arrays,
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
  std::vector<double> abundance;
  for (const glv::Solution& solution : solutions) {
    abundance.insert(abundance.end(), solution.abundance.begin(), solution.abundance.end());
  }
  return py::make_tuple(adopt(std::move(abundance)),
                        listed<std::uint8_t>(solutions, &glv::Solution::status),
                        listed<double>(solutions, &glv::Solution::time),
                        listed<std::uint8_t>(solutions, &glv::Solution::stability));
}

// Cultures, with the options that every call on them shares.
struct Followed {
  cultures::Cultures cultures;
  double ceiling;
  std::size_t most_steps;
  unsigned threads;

  cultures::Trial trial(const Floats& coefficients, const Floats& starts, double error) const {
    return {view(coefficients), view(starts), error, ceiling, most_steps, threads};
  }
};

template <auto method>
cultures::Outcome follow(const Followed& self, const Floats& coefficients, const Floats& starts,
                         double tolerance) {
  const auto trial = self.trial(coefficients, starts, tolerance);
  return run_released(py::none(),
                      [&](Monitor& monitor) { return (self.cultures.*method)(trial, monitor); });
}

cultures::Outcome loss(const Followed& self, const Floats& coefficients, const Floats& starts,
                       double tolerance, const Floats& targets, const Floats& weights,
                       const Array<std::uint8_t>& at_most, const Floats& offsets, double bend) {
  const auto trial = self.trial(coefficients, starts, tolerance);
  const cultures::Records records{view(targets), view(weights), view(at_most), view(offsets), bend};
  return run_released(
      py::none(), [&](Monitor& monitor) { return self.cultures.loss(trial, records, monitor); });
}

Followed sow(std::size_t species, std::size_t drivers, const Array<std::size_t>& sizes,
             const Array<std::size_t>& members, const Array<std::size_t>& samples,
             const Floats& lengths, const Floats& levels, double ceiling, std::size_t most_steps,
             unsigned threads) {
  const cultures::Cultures all({species, drivers, copied(sizes), copied(members), copied(samples),
                                copied(lengths), copied(levels)});
  return {all, ceiling, most_steps, threads};
}

void bind_cultures(py::module_ m) {
  using cultures::Cultures;
  using cultures::Outcome;
  using namespace py::literals;
  py::class_<Outcome>(m, "Outcome")
      .def_readonly("loss", &Outcome::loss)
      .def_readonly("steps", &Outcome::steps)
      .def_property_readonly("logs", shared(&Outcome::logs))
      .def_property_readonly("by_coefficients", shared(&Outcome::by_coefficients))
      .def_property_readonly("by_starts", shared(&Outcome::by_starts))
      .def_property_readonly("slopes", shared(&Outcome::slopes))
      .def_property_readonly("unfinished", shared(&Outcome::unfinished));
  py::class_<Followed>(m, "Cultures")
      .def(py::init(&sow), "species"_a, "drivers"_a, "sizes"_a, "members"_a, "samples"_a,
           "lengths"_a, "levels"_a, "ceiling"_a, "most_steps"_a, "threads"_a)
      .def("predict", follow<&Cultures::predict>, "coefficients"_a, "starts"_a, "tolerance"_a)
      .def("slopes", follow<&Cultures::slopes>, "coefficients"_a, "starts"_a, "tolerance"_a)
      .def("loss", loss, "coefficients"_a, "starts"_a, "tolerance"_a, "targets"_a, "weights"_a,
           "at_most"_a, "offsets"_a, "bend"_a);
}

}  // namespace

void bind_glv(py::module_ m) {
  using glv::Solution;
  using namespace py::literals;
  py::class_<Solution>(m, "Solution")
      .def_property_readonly("status", [](const Solution& s) { return int(s.status); })
      .def_property_readonly("stability", [](const Solution& s) { return int(s.stability); })
      .def_readonly("time", &Solution::time)
      .def_property_readonly("abundance", shared(&Solution::abundance))
      .def_property_readonly("trajectory", shared(&Solution::trajectory))
      .def_property_readonly("extinction_time", shared(&Solution::extinction_time))
      .def_property_readonly("steps", [](const Solution& s) { return s.work.steps; });
  m.def("integrate", integrate, "growth"_a, "matrix"_a, "start"_a, "immigration"_a, "time"_a,
        "rtol"_a, "threshold"_a, "record"_a, "extinction_times"_a, "advance"_a);
  m.def("assemble", assemble, "pools"_a, "islands"_a, "time"_a, "rtol"_a, "threshold"_a,
        "threads"_a, "advance"_a);
  bind_cultures(m);
}

}  // namespace sympatry::bindings
