#include "sympatry/states.hpp"

#include <algorithm>

#include "bindings.hpp"
#include "sympatry/census.hpp"
#include "sympatry/error.hpp"

namespace sympatry::bindings {
namespace {

using namespace states;

// A row for each item, of `n` entries.
template <class T>
Array<T> stacked(const auto& items, py::ssize_t n, auto row) {
  Array<T> array({std::ssize(items), n});
  T* out = array.mutable_data();
  for (const auto& item : items) out = std::ranges::copy(std::invoke(row, item), out).out;
  return array;
}

py::dict run_search(const Array<double>& A, const Array<double>& r, std::vector<Path> subtrees,
                    double tolerance, double seconds, std::uint64_t nodes, std::size_t most_states,
                    unsigned threads, bool careful, const py::object& advance) {
  const System system{view(A), view(r), tolerance};
  const Options options{threads, seconds, nodes, most_states, careful};
  const Search found = run_released(advance, [&](Monitor& monitor) {
    return search(system, std::move(subtrees), options, monitor);
  });
  py::dict result;
  result["members"] = stacked<bool>(found.states, r.size(), std::identity{});
  result["open"] = found.open;
  result["continuum"] = found.continuum;
  result["nearly_singular"] = found.nearly_singular;
  result["nodes"] = found.nodes;
  return result;
}

double run_forecast(const Array<double>& A, const Array<double>& r,
                    const std::vector<Path>& subtrees, double tolerance, std::uint64_t budget,
                    const py::object& advance) {
  const System system{view(A), view(r), tolerance};
  return run_released(
      advance, [&](Monitor& monitor) { return forecast(system, subtrees, budget, monitor); });
}

py::object run_equilibria(const Array<double>& A, const Array<double>& r,
                          const Array<bool>& members, double tolerance, double seconds,
                          unsigned threads, const py::object& advance) {
  if (members.ndim() != 2) throw InputError("The subsets must be rows of flags.");
  std::vector<Flags> subsets;
  for (py::ssize_t k = 0, n = members.shape(1); k < members.shape(0); ++k)
    subsets.emplace_back(members.data() + k * n, members.data() + (k + 1) * n);
  const System system{view(A), view(r), tolerance};
  const auto found = run_released(advance, [&](Monitor& monitor) {
    return equilibria(system, subsets, threads, seconds, monitor);
  });
  if (!found) return py::none();
  py::dict result;
  result["solvable"] = listed<bool>(*found, &Equilibrium::solvable);
  result["values"] = stacked<double>(*found, r.size(), &Equilibrium::values);
  result["signs"] = stacked<std::int8_t>(*found, r.size(), &Equilibrium::signs);
  result["doubt"] = listed<double>(*found, &Equilibrium::doubt);
  result["fragile"] = listed<bool>(*found, &Equilibrium::fragile);
  result["tied"] = listed<bool>(*found, &Equilibrium::tied);
  return result;
}

bool run_certifies(const Array<double>& A, const Array<double>& r, const Array<double>& left,
                   const Array<double>& right, unsigned threads, const py::object& advance) {
  const System system{view(A), view(r)};
  const auto rows = view(left), columns = view(right);
  return run_released(advance, [&](Monitor& monitor) {
    return certifies(system, rows, columns, threads, monitor);
  });
}

py::dict run_roles(const Array<double>& A, const Array<double>& r, std::uint64_t nodes,
                   double tolerance, const py::object& advance) {
  const System system{view(A), view(r), tolerance};
  const Roles found =
      run_released(advance, [&](Monitor& monitor) { return roles(system, nodes, monitor); });
  py::dict result;
  result["pair"] = listed<bool>(found.pair);
  result["larger"] = listed<bool>(found.larger);
  result["none"] = listed<bool>(found.none);
  result["fragile"] = listed<bool>(found.fragile);
  result["contested"] = listed<bool>(found.contested);
  result["outranked"] = listed<bool>(found.outranked);
  result["ranked"] = listed<bool>(found.ranked);
  return result;
}

}  // namespace

void bind_states(py::module_ m) {
  m.attr("FEW_SPECIES") = kFewSpecies;
  m.attr("WHOLE_SEARCH") = kWholeSearch;
  m.attr("STABILITY_TOLERANCE") = census::kStabilityTolerance;
  m.def("share", share);
  m.def("search", run_search);
  m.def("forecast", run_forecast);
  m.def("equilibria", run_equilibria);
  m.def("certifies", run_certifies);
  m.def("roles", run_roles);
}

}  // namespace sympatry::bindings
