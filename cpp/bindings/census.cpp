#include "sympatry/census.hpp"

#include <pybind11/eigen.h>

#include <string_view>
#include <tuple>

#include "bindings.hpp"
#include "sympatry/sized.hpp"

namespace sympatry::bindings {
namespace {

using namespace census;

// A, r, renewal (empty for none), and the species that are always present and always absent.
using JobTuple = std::tuple<Eigen::MatrixXd, Eigen::VectorXd, Eigen::VectorXd, Set, Set>;

Job to_job(JobTuple&& tuple) {
  auto& [A, r, renewal, present, absent] = tuple;
  return {{std::move(A), std::move(r), std::move(renewal)}, {present, absent}};
}

using StretchTuple = std::tuple<int, std::uint64_t, std::uint64_t>;

Stretch to_stretch(const StretchTuple& tuple) {
  const auto [size, start, count] = tuple;
  return {size, start, count};
}

// Calls visit(name, member) for every field of a tally but `largest_sets`.
void each_field(auto&& visit) {
  visit("pair", &Tally::pair);
  visit("multispecies", &Tally::multispecies);
  visit("stable", &Tally::stable);
  visit("n_solvable", &Tally::n_solvable);
  visit("n_communities", &Tally::n_communities);
  visit("largest", &Tally::largest);
  visit("n_largest", &Tally::n_largest);
  visit("n_stable", &Tally::n_stable);
  visit("n_borderline", &Tally::n_borderline);
  visit("n_stable_communities", &Tally::n_stable_communities);
  visit("n_saturated_stable", &Tally::n_saturated_stable);
  visit("n_fragile", &Tally::n_fragile);
  visit("n_fragile_saturated", &Tally::n_fragile_saturated);
  visit("firm_pair", &Tally::firm_pair);
  visit("firm_multispecies", &Tally::firm_multispecies);
  visit("firm_stable", &Tally::firm_stable);
  visit("firm_largest", &Tally::firm_largest);
  visit("saturated_stable_with", &Tally::saturated_stable_with);
  visit("rivals", &Tally::rivals);
  visit("feasible_by_size", &Tally::feasible_by_size);
  visit("saturated_by_size", &Tally::saturated_by_size);
  visit("feasible_with", &Tally::feasible_with);
  visit("saturated_with", &Tally::saturated_with);
}

// The fields of each tally by name: counts as arrays, sets of species as tuples.
py::list to_fields(const std::vector<Tally>& tallies) {
  std::vector<py::dict> records(tallies.size());
  const auto fill = [&]<class Field>(const char* name, Field Tally::* field) {
    const py::str key(name);
    const bool sets =
        std::string_view(name) == "rivals" || std::string_view(name) == "largest_sets";
    for (std::size_t i = 0; i < tallies.size(); ++i) {
      const Field& value = tallies[i].*field;
      if constexpr (std::is_integral_v<Field>) {
        records[i][key] = value;
      } else if (sets) {
        records[i][key] = py::tuple(py::cast(value));
      } else {
        records[i][key] = listed<std::int64_t>(value);
      }
    }
  };
  each_field(fill);
  fill("largest_sets", &Tally::largest_sets);
  return py::cast(records);
}

// The first row of a stored piece. A field that is missing, as in an older checkpoint, stays 0.
Tally from_arrays(const py::dict& arrays, int n) {
  Tally tally(n);
  each_field([&](const char* name, auto field) {
    if (!arrays.contains(name)) return;
    const auto values = arrays[name].cast<Array<std::int64_t>>();
    auto& target = tally.*field;
    if constexpr (std::is_integral_v<std::remove_reference_t<decltype(target)>>) {
      target = values.at(0);
    } else {
      std::copy_n(values.data(), std::min(values.size(), std::ssize(target)), target.begin());
    }
  });
  tally.largest_sets = copied(arrays["largest_sets"].cast<Array<Set>>());
  return tally;
}

}  // namespace

void bind_census(py::module_ m) {
  m.attr("MAX_SPECIES") = kMaxSpecies;
  m.attr("ROUNDING") = kRoundingTolerance;
  m.attr("MAX_LARGEST_SETS") = kMaxLargestSets;

  py::enum_<Kind>(m, "Kind")
      .value("solvable", Kind::solvable)
      .value("feasible", Kind::feasible)
      .value("saturated", Kind::saturated)
      .value("stable", Kind::stable)
      .value("borderline", Kind::borderline)
      .value("saturated_stable", Kind::saturated_stable)
      .value("fragile", Kind::fragile);

  m.def("tally", [](std::vector<JobTuple> tuples, bool counts, bool stability, double tolerance,
                    unsigned threads, const py::object& advance) {
    std::vector<Job> jobs;
    for (JobTuple& tuple : tuples) jobs.push_back(to_job(std::move(tuple)));
    const Options options{threads, counts, stability, tolerance};
    return to_fields(
        run_released(advance, [&](Monitor& monitor) { return tally(jobs, options, monitor); }));
  });

  m.def("merge", [](const py::iterable& parts, int n) {
    Tally whole(n);
    for (const py::handle part : parts) whole.merge(from_arrays(part.cast<py::dict>(), n));
    return py::dict(to_fields({whole})[0]);
  });

  m.def("subsets", [](JobTuple tuple, Kind kind, double tolerance, unsigned threads) {
    const Job job = to_job(std::move(tuple));
    const auto sets = run_released(py::none(), [&](Monitor& monitor) {
      return census::list(job, kind, threads, monitor, tolerance);
    });
    return Array<Set>(std::ssize(sets), sets.data());
  });

  m.def("tally_sized", [](JobTuple tuple, StretchTuple where, bool stability, double tolerance,
                          unsigned threads, const py::object& advance) {
    const System system = to_job(std::move(tuple)).system;
    const Counts counts = run_released(advance, [&](Monitor& monitor) {
      return tally(system, to_stretch(where), {threads, true, stability, tolerance}, monitor);
    });
    Array<std::int64_t> array({std::ssize(counts), std::ssize(counts[0])});
    for (int trait = 0; trait < kTraits; ++trait) {
      std::ranges::copy(counts[trait], array.mutable_data(trait));
    }
    return array;
  });

  m.def("subsets_sized",
        [](JobTuple tuple, StretchTuple where, Kind kind, double tolerance, unsigned threads) {
          const System system = to_job(std::move(tuple)).system;
          const Stretch stretch = to_stretch(where);
          const std::vector<int> species = run_released(py::none(), [&](Monitor& monitor) {
            return census::list(system, stretch, kind, threads, monitor, tolerance);
          });
          const py::ssize_t size = stretch.size;
          return Array<int>({std::ssize(species) / size, size}, species.data());
        });

  m.def("invasion_signs", [](JobTuple tuple, const Array<Set>& sets) {
    const System system = to_job(std::move(tuple)).system;
    const std::span<const Set> subsets = view(sets);
    const auto signs = run_released(
        py::none(), [&](Monitor& monitor) { return invasion_signs(system, subsets, monitor); });
    return Array<std::int8_t>({sets.size(), py::ssize_t{system.r.size()}}, signs.data());
  });
}

}  // namespace sympatry::bindings
