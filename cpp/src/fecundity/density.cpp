#include "density.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

namespace sympatry::fecundity {
namespace {

constexpr double kLeastDenominator = 0.1;  // as in models.py
constexpr double kMostTheta = 40;          // as in links.py
constexpr double kMostLogMean = 200;
// A half-t with three degrees of freedom has the density c/(1 + y²/3)², with c = 4/(π·√3).
constexpr double kLogOfHalfTAtZero = -0.30774166906356426;

// A matrix of zeros, [species, effect], with an entry for each effect on the species.
SparseRows effects_on_each_species(const Model& model) {
  std::vector<std::vector<Index>> effects(model.species);
  for (std::size_t c = 0; c < model.owner.size(); ++c) {
    for (Index e = model.loadings.start[c]; e < model.loadings.start[c + 1]; ++e) {
      effects[model.owner[c]].push_back(model.loadings.column[e]);
    }
  }
  SparseRows rows{{0}, {}, {}};
  for (Index i = 0; i < model.species; ++i) {
    effects[i].push_back(i);
    std::ranges::sort(effects[i]);
    std::ranges::unique_copy(effects[i], std::back_inserter(rows.column));
    rows.start.push_back(Index(rows.column.size()));
  }
  rows.value.resize(rows.column.size());
  return rows;
}

}  // namespace

Density::Density(const Model& model)
    : model_(model),
      each_(active_elementwise()),
      plants_(model.seeds.size()),
      effects_(model.group.size()),
      hypers_(model.hyper_sd.size()),
      information_(effects_),
      shear_(model.owner.size()),
      pressure_slope_(model.neighbours.value),
      log_factorial_(model.seeds),
      level_(model.species),
      shrink_(effects_),
      grown_(hypers_ + 1) {
  for (Values* each : {&phi_, &mean_, &fall_, &residual_, &scratch_}) each->resize(plants_);
  for (Values* each : {&theta_, &alpha_, &rise_, &slope_}) each->resize(model.owner.size());
  for (Values* each : {&narrow_share_, &group_slope_}) each->resize(model.groups.size());
  for (Index n = 0; n < plants_; ++n) plant_of_.resize(model.neighbours.start[n + 1], n);
  if (model.power) {
    log_count_ = model.neighbours.value;
    each_.logarithms(log_count_);
  }
  for (double& value : log_factorial_) value += 1;
  log_gammas(each_, log_factorial_, scratch_);

  // The half seed keeps the weight of a barren species above 0.
  usual_mean_.assign(model.species, 0.5);
  Values plants(model.species);
  for (std::size_t n = 0; n < plants_; ++n) ++plants[species_of(n)];
  for (std::size_t n = 0; n < plants_; ++n) {
    usual_mean_[species_of(n)] += model.seeds[n] / plants[species_of(n)];
  }
  shares_ = effects_on_each_species(model);
  set_phi(Values(model.species, 2.0));
}

Point Density::start() {
  Point point;
  point.position.resize(effects_);
  for (std::size_t h = 0; h < hypers_; ++h) {
    point.position.push_back(model_.hyper_sd[h] > 0 ? model_.hyper_mean[h] : -1.5);
  }
  point.on.assign(hypers_, 1);
  point.gradient.resize(effects_ + hypers_);
  point.effects = model_.start;
  point.width.resize(effects_);
  point.pull.resize(effects_);
  point.sd.resize(model_.groups.size());
  point.log_mean.resize(plants_);
  locate(point);
  learn(point, 1);
  locate(point);
  return point;
}

void Density::set_phi(const Values& phi) {
  for (std::size_t n = 0; n < plants_; ++n) phi_[n] = phi[species_of(n)];
  species_phi_ = phi;
  sum_information();
}

void Density::sum_information() {
  std::fill(information_.begin(), information_.end(), 0);
  for (std::size_t i = 0; i < model_.species; ++i) {
    const double weight = weight_of(i);
    for (Index e = shares_.start[i]; e < shares_.start[i + 1]; ++e) {
      information_[shares_.column[e]] += weight * shares_.value[e];
    }
  }
}

void Density::find_widths(Point& point) {
  std::copy(point.position.begin() + effects_, point.position.end(), grown_.begin());
  each_.exponentials({grown_.data(), hypers_});
  grown_[hypers_] = 1;
  for (const Index h : model_.switches) grown_[h] *= point.on[h];

  for (std::size_t g = 0; g < model_.groups.size(); ++g) {
    const Group& group = model_.groups[g];
    double narrow = group.scale;
    for (const Index h : group.narrow) narrow *= grown_[h];
    point.sd[g] = narrow;
    narrow_share_[g] = 1;
    if (group.gate == hypers_) continue;
    const double wide = grown_[group.wide] * grown_[group.gate] / (1 + grown_[group.gate]);
    const double variance = narrow * narrow + wide * wide;
    point.sd[g] = std::sqrt(variance);
    narrow_share_[g] = narrow * narrow / variance;
  }

  for (std::size_t k = 0; k < effects_; ++k) point.width[k] = point.sd[model_.group[k]];
  for (std::size_t k = 0; k < effects_; ++k) {
    shrink_[k] = 1 / std::sqrt(1 + information_[k] * point.width[k] * point.width[k]);
    point.width[k] *= shrink_[k];
  }
}

// θ without the species' own effects or the centre, and each species' level Σ shear·θ.
void Density::find_coefficients(const Values& effects) {
  const SparseRows& loadings = model_.loadings;
  for (std::size_t c = 0; c < theta_.size(); ++c) {
    double sum = 0;
    for (Index e = loadings.start[c]; e < loadings.start[c + 1]; ++e) {
      sum += loadings.value[e] * effects[loadings.column[e]];
    }
    theta_[c] = sum;
  }
  std::fill(level_.begin(), level_.end(), 0);
  for (std::size_t c = 0; c < theta_.size(); ++c) level_[model_.owner[c]] += shear_[c] * theta_[c];
}

void Density::locate(Point& point) {
  find_widths(point);
  find_coefficients(point.effects);
  for (std::size_t k = 0; k < effects_; ++k) {
    const double sheared = point.effects[k] + (k < model_.species ? level_[k] : 0);
    point.position[k] = point.width[k] > 0 ? sheared / point.width[k] : 0;
  }
  evaluate(point);
}

void Density::evaluate(Point& point, bool with_density) {
  find_widths(point);
  for (std::size_t k = 0; k < effects_; ++k) point.effects[k] = point.width[k] * point.position[k];
  find_coefficients(point.effects);
  for (std::size_t i = 0; i < model_.species; ++i) point.effects[i] -= level_[i];
  find_means(point);
  find_slopes(point);
  find_gradient(point);
  if (with_density) point.log_density = log_density(point);
}

void Density::find_means(Point& point) {
  const std::size_t rates = model_.rates, coefficients = theta_.size();
  const double unit = model_.unit;
  for (std::size_t c = 0; c < rates; ++c) theta_[c] += point.effects[model_.owner[c]];
  for (std::size_t c = rates; c < coefficients; ++c) theta_[c] += model_.centre;

  if (model_.link == Link::plain) {
    for (std::size_t c = rates; c < coefficients; ++c) alpha_[c] = unit * theta_[c];
    std::fill(rise_.begin(), rise_.end(), unit);
  } else {
    for (std::size_t c = rates; c < coefficients; ++c) rise_[c] = std::min(theta_[c], kMostTheta);
    each_.exponentials(std::span(rise_).subspan(rates));
    const bool soft = model_.link == Link::soft_log;
    for (std::size_t c = rates; c < coefficients; ++c) {
      alpha_[c] = unit * (soft ? (rise_[c] - 1 + theta_[c]) / 2 : rise_[c]);
      rise_[c] = unit * (soft ? (rise_[c] + 1) / 2 : rise_[c]);
    }
  }

  Values& crowding = scratch_;
  std::fill(crowding.begin(), crowding.end(), 0);
  const std::vector<Index>& coefficient = model_.neighbours.column;
  if (model_.power) {
    for (std::size_t e = 0; e < coefficient.size(); ++e) {
      pressure_slope_[e] = alpha_[coefficient[e]] * log_count_[e];
    }
    each_.exponentials(pressure_slope_);
    for (std::size_t e = 0; e < coefficient.size(); ++e) {
      crowding[plant_of_[e]] += pressure_slope_[e];
      pressure_slope_[e] *= log_count_[e];
    }
  } else {
    for (std::size_t e = 0; e < coefficient.size(); ++e) {
      crowding[plant_of_[e]] += alpha_[coefficient[e]] * pressure_slope_[e];
    }
  }

  // The crowding becomes log F(C), as PopulationModel.log_reduction has it.
  if (const double shape = model_.shape; std::isinf(shape)) {
    std::fill(fall_.begin(), fall_.end(), 1);
  } else {
    Values& logs = mean_;
    const double inverse = 1 / shape;
    for (std::size_t n = 0; n < plants_; ++n) {
      const double base = 1 + crowding[n] * inverse;
      logs[n] = base > kLeastDenominator ? base : kLeastDenominator;
      crowding[n] = (base - logs[n]) * (1 / kLeastDenominator);
    }
    for (std::size_t n = 0; n < plants_; ++n) fall_[n] = 1 / logs[n];
    each_.logarithms(logs);
    for (std::size_t n = 0; n < plants_; ++n) crowding[n] = shape * (logs[n] + crowding[n]);
  }

  for (std::size_t n = 0; n < plants_; ++n) {
    const double log_mean = theta_[model_.rate[n]] + model_.offset[n] - crowding[n];
    mean_[n] = point.log_mean[n] = std::min(log_mean, kMostLogMean);
  }
  each_.exponentials(mean_);
}

// The gradient of the likelihood by the coefficients, and so by each s·ε.
void Density::find_slopes(Point& point) {
  for (std::size_t n = 0; n < plants_; ++n) {
    const double excess = model_.counted[n] * (model_.seeds[n] - mean_[n]);
    residual_[n] = excess * phi_[n] / (phi_[n] + mean_[n]);
  }
  std::fill(slope_.begin(), slope_.end(), 0);
  for (std::size_t n = 0; n < plants_; ++n) slope_[model_.rate[n]] += residual_[n];
  for (std::size_t n = 0; n < plants_; ++n) residual_[n] *= -fall_[n];
  for (std::size_t e = 0; e < plant_of_.size(); ++e) {
    slope_[model_.neighbours.column[e]] += residual_[plant_of_[e]] * pressure_slope_[e];
  }
  for (std::size_t c = model_.rates; c < slope_.size(); ++c) slope_[c] *= rise_[c];

  // The shear ties a species' prior on log λ to its other coefficients, so that goes in here.
  std::fill(point.pull.begin(), point.pull.end(), 0);
  for (std::size_t i = 0; i < model_.species; ++i) {
    const double sd = point.sd[model_.group[i]];
    point.pull[i] = -point.effects[i] / (sd * sd);
  }
  for (std::size_t c = 0; c < model_.rates; ++c) point.pull[model_.owner[c]] += slope_[c];
  const SparseRows& loadings = model_.loadings;
  for (std::size_t c = 0; c < slope_.size(); ++c) {
    const double slope = slope_[c] - shear_[c] * point.pull[model_.owner[c]];
    for (Index e = loadings.start[c]; e < loadings.start[c + 1]; ++e) {
      point.pull[loadings.column[e]] += loadings.value[e] * slope;
    }
  }
}

// With z = u/σ and q = (s/σ)², an effect adds −z²/2 + log(q)/2 to the log density. At a fixed ε,
// that and the likelihood change with log σ at the rate q·u·pull + (1 − q)·(z² − 1).
void Density::find_gradient(Point& point) {
  for (std::size_t i = 0; i < model_.species; ++i) {
    point.gradient[i] = point.width[i] * point.pull[i];
  }
  std::fill(group_slope_.begin(), group_slope_.end(), 0);
  for (std::size_t k = model_.species; k < effects_; ++k) {
    const double q = shrink_[k] * shrink_[k], z = shrink_[k] * point.position[k];
    point.gradient[k] = point.width[k] * point.pull[k] - shrink_[k] * z;
    group_slope_[model_.group[k]] += q * point.effects[k] * point.pull[k] + (1 - q) * (z * z - 1);
  }

  double* const by_hyper = point.gradient.data() + effects_;
  for (std::size_t h = 0; h < hypers_; ++h) {
    const double sd = model_.hyper_sd[h];
    const double off_centre = point.position[effects_ + h] - model_.hyper_mean[h];
    const double square = grown_[h] * grown_[h];
    by_hyper[h] = sd > 0 ? -off_centre / (sd * sd) : point.on[h] - 4 * square / (3 + square);
  }
  for (std::size_t g = 0; g < model_.groups.size(); ++g) {
    const Group& group = model_.groups[g];
    const double by_narrow = group_slope_[g] * narrow_share_[g];
    for (const Index h : group.narrow) {
      if (h < hypers_) by_hyper[h] += by_narrow;
    }
    if (group.gate == hypers_) continue;
    const double by_wide = group_slope_[g] - by_narrow;
    by_hyper[group.wide] += by_wide;
    by_hyper[group.gate] += by_wide / (1 + grown_[group.gate]);
  }
}

// Terms that depend on φ alone are left out. A spread's prior keeps its constant, since a switch
// sets densities with and without it against each other.
double Density::log_density(const Point& point) {
  for (std::size_t n = 0; n < plants_; ++n) scratch_[n] = phi_[n] + mean_[n];
  each_.logarithms(scratch_);
  double total = 0;
  for (std::size_t n = 0; n < plants_; ++n) {
    const double fit = model_.seeds[n] * (point.log_mean[n] - scratch_[n]) - phi_[n] * scratch_[n];
    total += model_.counted[n] * fit;
  }

  Values logs(shrink_);
  each_.logarithms(logs);
  for (std::size_t k = 0; k < effects_; ++k) {
    const bool sheared = k < model_.species;
    const double z =
        sheared ? point.effects[k] / point.sd[model_.group[k]] : shrink_[k] * point.position[k];
    total += logs[k] - z * z / 2;
  }

  for (std::size_t h = 0; h < hypers_; ++h) {
    const double x = point.position[effects_ + h];
    if (const double sd = model_.hyper_sd[h]; sd > 0) {
      const double z = (x - model_.hyper_mean[h]) / sd;
      total -= z * z / 2;
    } else if (point.on[h]) {
      total += kLogOfHalfTAtZero + x - 2 * log_of(1 + grown_[h] * grown_[h] / 3);
    }
  }
  return total;
}

// With d a plant's derivative of log μ and w = φ·μ/(φ + μ), Fisher's information is Σ w·d².
// Eliminating a species' average log λ, of precision P, takes (Σ w·d)²/P from that, and the shear
// is Σ w·d/P.
void Density::learn(const Point& point, double share) {
  const SparseRows &loadings = model_.loadings, &neighbours = model_.neighbours;
  Values information(effects_), of_plant(effects_), of_species(effects_), shear(shear_.size());
  Values precision(model_.species);
  std::vector<Index> touched;
  for (std::size_t n = 0; n < plants_; ++n) {
    const double weight = model_.counted[n] * phi_[n] * mean_[n] / (phi_[n] + mean_[n]);
    const auto add = [&](Index c, double derivative) {
      shear[c] += weight * derivative;
      for (Index e = loadings.start[c]; e < loadings.start[c + 1]; ++e) {
        of_plant[loadings.column[e]] += loadings.value[e] * derivative;
        touched.push_back(loadings.column[e]);
      }
    };
    touched.clear();
    add(model_.rate[n], 1);
    for (Index e = neighbours.start[n]; e < neighbours.start[n + 1]; ++e) {
      add(neighbours.column[e], -fall_[n] * pressure_slope_[e] * rise_[neighbours.column[e]]);
    }
    for (const Index k : touched) {
      information[k] += weight * of_plant[k] * of_plant[k];
      of_species[k] += weight * of_plant[k];
      of_plant[k] = 0;
    }

    const Index i = species_of(n);
    information[i] += weight;
    if (n + 1 < plants_ && species_of(n + 1) == i) continue;
    const double sd = point.sd[model_.group[i]];
    precision[i] = information[i] + 1 / (sd * sd);
    for (Index e = shares_.start[i]; e < shares_.start[i + 1]; ++e) {
      const Index k = shares_.column[e];
      const double left = information[k] - of_species[k] * of_species[k] / precision[i];
      shares_.value[e] += share * (std::max(left, 0.0) / weight_of(i) - shares_.value[e]);
      information[k] = of_species[k] = 0;
    }
  }

  sum_information();
  for (std::size_t c = 0; c < shear_.size(); ++c) {
    shear_[c] += share * (shear[c] / precision[model_.owner[c]] - shear_[c]);
  }
}

// log p = log Γ(y + φ) − log Γ(φ) − log y! + y·log μ + φ·log φ − (y + φ)·log(φ + μ).
void Density::log_probabilities(const Point& point, const Values& phi, Values& result) {
  Values log_gamma(phi), log_phi(phi);
  log_gammas(each_, log_gamma, level_);
  each_.logarithms(log_phi);
  result.resize(plants_);
  for (std::size_t n = 0; n < plants_; ++n) result[n] = model_.seeds[n] + phi[species_of(n)];
  log_gammas(each_, result, scratch_);

  Values& log_sum = scratch_;
  log_sum = point.log_mean;
  each_.exponentials(log_sum);
  for (std::size_t n = 0; n < plants_; ++n) log_sum[n] += phi[species_of(n)];
  each_.logarithms(log_sum);
  for (std::size_t n = 0; n < plants_; ++n) {
    const Index i = species_of(n);
    const double ways = result[n] - log_factorial_[n] - log_gamma[i];
    const double of_seeds = model_.seeds[n] * (point.log_mean[n] - log_sum[n]);
    result[n] = ways + of_seeds + phi[i] * (log_phi[i] - log_sum[n]);
  }
}

}  // namespace sympatry::fecundity
