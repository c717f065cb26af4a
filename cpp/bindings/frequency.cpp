#include "sympatry/frequency.hpp"

#include <optional>

#include "bindings.hpp"
#include "sympatry/error.hpp"
#include "sympatry/immigration.hpp"

namespace sympatry::bindings {
namespace {

using namespace frequency;
using namespace py::literals;

Design design_of(const Array<double>& counts, py::ssize_t ndim, const Array<std::uint8_t>& paired,
                 std::vector<std::uint32_t> group, bool log_frequency, bool skip_cancelling) {
  if (counts.ndim() != ndim || counts.shape(ndim - 2) != paired.size()) {
    throw InputError("The counts and the pairing must have the same rows.");
  }
  return {std::size_t(counts.shape(ndim - 1)), copied(paired), std::move(group), log_frequency,
          skip_cancelling};
}

py::dict estimate_table(const Array<double>& counts, const Array<std::uint8_t>& paired,
                        bool log_frequency, bool skip_cancelling) {
  const std::vector<std::uint32_t> one_group(std::size_t(paired.size()));
  const Estimate found = estimate(
      view(counts), design_of(counts, 2, paired, one_group, log_frequency, skip_cancelling));
  return py::dict("pattern"_a = found.pattern,
                  "pairs"_a = listed<std::int64_t>(found.lines, &Line::pairs),
                  "intercept"_a = listed<double>(found.lines, &Line::intercept),
                  "slope"_a = listed<double>(found.lines, &Line::slope),
                  "crossing"_a = listed<double>(found.lines, &Line::crossing),
                  "verdict"_a = listed<std::int64_t>(found.lines, &Line::verdict));
}

py::tuple test_tables(const Array<double>& tables, const Array<std::uint8_t>& paired,
                      const Array<std::uint32_t>& group, bool log_frequency, bool skip_cancelling,
                      std::size_t shuffles, std::size_t first_shuffle, std::uint64_t seed,
                      std::uint64_t first, unsigned threads, const py::object& advance) {
  const Design design = design_of(tables, 3, paired, copied(group), log_frequency, skip_cancelling);
  Test test = run_released(advance, [&](Monitor& monitor) {
    return shuffle_test(view(tables), design, {shuffles, first_shuffle}, {seed, first}, threads,
                        monitor);
  });
  const std::size_t n = test.observed.size();
  return py::make_tuple(adopt(std::move(test.observed)),
                        adopt(std::move(test.null), {n, shuffles}));
}

py::tuple simulate_runs(const Array<double>& start, const Array<double>& growth,
                        const Array<double>& slope, std::optional<std::pair<double, double>> alpha,
                        bool shuffled, double immigration, std::size_t steps, std::size_t n,
                        std::uint64_t seed, std::uint64_t first, unsigned threads,
                        const py::object& advance) {
  const auto [within, between] = alpha.value_or(std::pair{0.0, 0.0});
  const Model model{copied(start),     copied(growth), copied(slope),
                    alpha.has_value(), within,         between,
                    shuffled,          immigration,    steps};
  Runs runs = run_released(advance, [&](Monitor& monitor) {
    return simulate(model, n, {seed, first}, threads, monitor);
  });
  return py::make_tuple(adopt(std::move(runs.abundance), {n, steps + 1, 2, model.species()}),
                        adopt(std::move(runs.growth), {n, 2, model.species()}),
                        adopt(std::move(runs.slope), {n, 2, model.species()}));
}

Array<double> sample(const Array<double>& means, const Array<double>& sizes, std::uint64_t seed,
                     std::uint64_t first, unsigned threads, const py::object& advance) {
  std::vector<double> counts = run_released(advance, [&](Monitor& monitor) {
    return sample_counts(view(means), view(sizes), {seed, first}, threads, monitor);
  });
  return adopt(std::move(counts)).reshape(means.request().shape);
}

}  // namespace

void bind_frequency(py::module_ m) {
  m.attr("BLOCK") = kBlock;
  m.def("child_seed", child_seed, "seed"_a, "index"_a);
  m.def("estimate", estimate_table, "counts"_a, "paired"_a, py::kw_only(),
        "log_frequency"_a = false, "skip_cancelling"_a = false);
  m.def("shuffle_test", test_tables, "tables"_a, "paired"_a, "group"_a, py::kw_only(),
        "log_frequency"_a = false, "skip_cancelling"_a = false, "shuffles"_a, "first_shuffle"_a = 0,
        "seed"_a, "first"_a = 0, "threads"_a = 1, "advance"_a = py::none());
  m.def("simulate", simulate_runs, "start"_a, "growth"_a, "slope"_a, py::kw_only(),
        "alpha"_a = py::none(), "shuffled"_a = false, "immigration"_a, "steps"_a, "runs"_a,
        "seed"_a, "first"_a = 0, "threads"_a = 1, "advance"_a = py::none());
  m.def("sample_counts", sample, "means"_a, "sizes"_a, py::kw_only(), "seed"_a, "first"_a = 0,
        "threads"_a = 1, "advance"_a = py::none());
}

}  // namespace sympatry::bindings
