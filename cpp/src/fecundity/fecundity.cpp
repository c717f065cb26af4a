#include "sympatry/fecundity.hpp"

#include <algorithm>

#include "density.hpp"
#include "sampler.hpp"
#include "sympatry/error.hpp"

namespace sympatry::fecundity {
namespace {

bool all_below(const std::vector<Index>& indices, std::size_t end) {
  return std::ranges::all_of(indices, [end](Index index) { return index < end; });
}

bool has_shape(const SparseRows& matrix, std::size_t rows, std::size_t columns) {
  return !matrix.start.empty() && matrix.rows() == rows && std::ranges::is_sorted(matrix.start) &&
         matrix.start.front() == 0 && matrix.start.back() == matrix.column.size() &&
         matrix.value.size() == matrix.column.size() && all_below(matrix.column, columns);
}

}  // namespace

void check(const Model& model) {
  const std::size_t plants = model.seeds.size(), coefficients = model.owner.size();
  const std::size_t effects = model.group.size(), hypers = model.hyper_sd.size();
  const auto is_sound = [hypers](const Group& group) {
    const bool has_wide = group.gate < hypers && group.wide < hypers;
    return std::ranges::max(group.narrow) <= hypers && (has_wide || group.gate == hypers);
  };
  const bool plants_agree = model.offset.size() == plants && model.counted.size() == plants &&
                            model.rate.size() == plants && all_below(model.rate, model.rates) &&
                            has_shape(model.neighbours, plants, coefficients);
  const bool effects_agree =
      model.rates <= coefficients && model.species <= effects &&
      all_below(model.owner, model.species) && has_shape(model.loadings, coefficients, effects) &&
      has_shape(model.shifts, model.shifts.rows(), effects) && model.start.size() == effects;
  const bool priors_agree =
      all_below(model.group, model.groups.size()) && std::ranges::all_of(model.groups, is_sound) &&
      model.hyper_mean.size() == hypers && all_below(model.switches, hypers) &&
      model.switches.size() < 16 &&
      model.log_prior_of_switches.size() == std::size_t{1} << model.switches.size();
  if (!(plants_agree && effects_agree && priors_agree)) {
    throw InputError("The sizes or indices of the fecundity model do not agree.");
  }
}

std::vector<Chain> sample(const Model& model, const Options& options, Monitor& monitor) {
  check(model);
  std::vector<Chain> chains(options.chains);
  parallel_for(options.chains, options.threads, monitor, [&](std::size_t chain, unsigned) {
    chains[chain] = run_chain(model, options, child_seed(options.seed, chain), monitor);
  });
  return chains;
}

Probe probe(const Model& model, const Values& position, const Values& phi) {
  check(model);
  Density density(model);
  Point point = density.start();
  if (position.size() != point.position.size() || phi.size() != model.species) {
    throw InputError("A position has every effect and hyperparameter, and each species has a φ.");
  }
  point.position = position;
  density.set_phi(phi);
  density.evaluate(point);
  Probe found{point.log_density, point.gradient, point.effects, {}};
  density.log_probabilities(point, phi, found.log_probability);
  return found;
}

}  // namespace sympatry::fecundity
