#include "sympatry/persistence.hpp"

#include <optional>

#include "bindings.hpp"
#include "sympatry/error.hpp"

namespace sympatry::bindings {
namespace {

using namespace persistence;
using namespace py::literals;

py::tuple simulate_groups(const Model& model, const Array<double>& alpha,
                          const Array<double>& fecundity, const Array<double>& germination,
                          const Array<double>& survival, const Array<double>& start,
                          const Array<double>& positions, const Array<double>& dispersion,
                          const Climate& climate, const std::vector<Group>& groups,
                          const Schedule& schedule, unsigned threads, const py::object& advance) {
  if (fecundity.ndim() != 3) throw InputError("λ must be environments × plots × species.");
  const Landscape landscape{std::size_t(fecundity.shape(0)),
                            std::size_t(fecundity.shape(1)),
                            std::size_t(fecundity.shape(2)),
                            view(alpha),
                            view(fecundity),
                            view(germination),
                            view(survival),
                            view(start),
                            view(positions),
                            view(dispersion)};
  Outcome outcome = run_released(advance, [&](Monitor& monitor) {
    return simulate(model, landscape, climate, groups, schedule, threads, monitor);
  });
  std::vector<std::int64_t> escapes;
  for (const Escape& escape : outcome.escapes) {
    escapes.insert(escapes.end(), {escape.species, escape.pole, std::int64_t(escape.year)});
  }
  return py::make_tuple(adopt(std::move(escapes)), listed<std::uint8_t>(outcome.fates),
                        adopt(std::move(outcome.seeds)), adopt(std::move(outcome.environments)),
                        adopt(std::move(outcome.averages)), adopt(std::move(outcome.plants)));
}

}  // namespace

void bind_persistence(py::module_ m) {
  using Positions = std::vector<std::uint32_t>;
  m.attr("UNBOUNDED") = kUnbounded;
  py::class_<Model>(m, "Model")
      .def(py::init<double, bool, double, double, bool, double>(), py::kw_only(), "shape"_a,
           "power"_a, "dispersal"_a, "area"_a, "noise"_a, "distance"_a);
  py::class_<Climate>(m, "Climate")
      .def(py::init<std::vector<double>, Positions, std::optional<std::uint32_t>>(), "weights"_a,
           "order"_a, "first"_a);
  py::class_<Group>(m, "Group")
      .def(py::init<Positions, std::uint64_t, std::vector<bool>, std::uint64_t, std::size_t,
                    std::size_t>(),
           "plots"_a, "key"_a, "sown"_a, "draw"_a, "first_run"_a, "first_plot"_a);
  py::class_<Schedule>(m, "Schedule")
      .def(py::init<std::size_t, std::uint64_t, double, std::vector<std::size_t>, std::size_t,
                    std::size_t, std::size_t, bool>(),
           py::kw_only(), "runs"_a, "seed"_a, "halvings"_a, "recorded"_a, "tested"_a, "longest"_a,
           "watched"_a, "exhaustive"_a);
  m.def("simulate", simulate_groups, "model"_a, "alpha"_a, "fecundity"_a, "germination"_a,
        "survival"_a, "start"_a, "positions"_a, "dispersion"_a, "climate"_a, "groups"_a,
        "schedule"_a, "threads"_a, "advance"_a);
}

}  // namespace sympatry::bindings
