#include "sympatry/fecundity.hpp"

#include <string>

#include "bindings.hpp"
#include "sympatry/error.hpp"

namespace sympatry::bindings {
namespace {

using namespace fecundity;
using namespace py::literals;

template <class T>
std::vector<T> attribute(const py::handle& from, const char* name) {
  return copied(from.attr(name).cast<Array<T>>());
}

// From a SciPy array in compressed rows.
SparseRows rows_of(const py::handle& matrix) {
  return {attribute<Index>(matrix, "indptr"), attribute<Index>(matrix, "indices"),
          attribute<double>(matrix, "data")};
}

Link link_named(const std::string& name) {
  if (name == "plain") return Link::plain;
  if (name == "log") return Link::log;
  if (name == "soft-log") return Link::soft_log;
  throw InputError("The sampler has no link called " + name + ".");
}

std::vector<Group> groups_of(const py::handle& from) {
  const Values scale = attribute<double>(from, "group_scale");
  const std::vector<Index> hypers = attribute<Index>(from, "group_hypers");
  if (hypers.size() != 6 * scale.size()) throw InputError("A group has six hyperparameters.");
  std::vector<Group> groups;
  for (std::size_t g = 0; g < scale.size(); ++g) {
    const Index* const h = &hypers[6 * g];
    groups.push_back({scale[g], {h[0], h[1], h[2], h[3]}, h[4], h[5]});
  }
  return groups;
}

// From a KernelModel of fecundity/pooling/kernel.py.
Model model_of(const py::handle& from) {
  return {.seeds = attribute<double>(from, "seeds"),
          .offset = attribute<double>(from, "offset"),
          .counted = attribute<double>(from, "counted"),
          .rate = attribute<Index>(from, "rate"),
          .neighbours = rows_of(from.attr("neighbours")),
          .shape = from.attr("shape").cast<double>(),
          .power = from.attr("power").cast<bool>(),
          .link = link_named(from.attr("link").cast<std::string>()),
          .unit = from.attr("unit").cast<double>(),
          .centre = from.attr("centre").cast<double>(),
          .dispersion = from.attr("dispersion").cast<double>(),
          .species = from.attr("species").cast<std::size_t>(),
          .rates = from.attr("rates").cast<std::size_t>(),
          .owner = attribute<Index>(from, "owner"),
          .loadings = rows_of(from.attr("loadings")),
          .group = attribute<Index>(from, "group"),
          .start = attribute<double>(from, "start"),
          .groups = groups_of(from),
          .hyper_mean = attribute<double>(from, "hyper_mean"),
          .hyper_sd = attribute<double>(from, "hyper_sd"),
          .switches = attribute<Index>(from, "switches"),
          .log_prior_of_switches = attribute<double>(from, "log_prior_of_switches"),
          .shifts = rows_of(from.attr("shifts"))};
}

py::list sample_chains(const py::object& from, std::size_t chains, std::size_t warmup,
                       std::size_t draws, double acceptance, double duration,
                       std::size_t most_steps, std::uint64_t seed, unsigned threads,
                       const py::object& advance) {
  const Model model = model_of(from);
  const Options options{chains, warmup, draws, acceptance, duration, most_steps, seed, threads};
  auto sampled =
      run_released(advance, [&](Monitor& monitor) { return sample(model, options, monitor); });
  py::list found;
  for (Chain& chain : sampled) {
    py::dict record;
    record["effects"] = adopt(std::move(chain.effects));
    record["sd"] = adopt(std::move(chain.sd));
    record["phi"] = adopt(std::move(chain.phi));
    record["on"] = adopt(std::move(chain.on));
    record["log_density"] = adopt(std::move(chain.log_density));
    record["mean"] = adopt(std::move(chain.mean));
    record["variance"] = adopt(std::move(chain.variance));
    record["divergences"] = chain.divergences;
    record["steps"] = chain.steps;
    found.append(record);
  }
  return found;
}

py::tuple probe_at(const py::object& from, const Values& position, const Values& phi) {
  Probe found = probe(model_of(from), position, phi);
  return py::make_tuple(found.log_density, adopt(std::move(found.gradient)),
                        adopt(std::move(found.effects)), adopt(std::move(found.log_probability)));
}

}  // namespace

void bind_fecundity(py::module_ m) {
  m.def("sample", sample_chains, "model"_a, py::kw_only(), "chains"_a, "warmup"_a, "draws"_a,
        "acceptance"_a, "duration"_a, "most_steps"_a, "seed"_a, "threads"_a = 1,
        "advance"_a = py::none());
  m.def("probe", probe_at, "model"_a, "position"_a, "phi"_a);
}

}  // namespace sympatry::bindings
