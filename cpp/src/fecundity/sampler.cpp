#include "sampler.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "density.hpp"

namespace sympatry::fecundity {
namespace {

// Errors in energy. The second is Stan's.
constexpr double kFailure = 5, kDivergence = 1000;
constexpr double kMostPhi = 1e9;

struct Trajectory {
  double step;
  std::size_t steps;
};

class Sampler {
 public:
  Sampler(const Model& model, const Options& options, std::uint64_t seed, Monitor& monitor)
      : model_(model),
        options_(options),
        monitor_(monitor),
        random_(seed),
        density_(model),
        effects_(model.group.size()),
        here_(density_.start()),
        mass_(here_.position.size(), 1),
        momentum_(mass_.size()),
        mobility_(mass_.size()),
        phi_(model.species, 2),
        phi_step_(model.species, 0.5),
        usual_(model.switches.size(), -1.5),
        scatter_(model.switches.size(), 1) {
    for (std::size_t k = 0; k < effects_; ++k) here_.position[k] += random_.normal();
    density_.evaluate(here_);
  }

  Chain run() {
    // Every switch stays on while the chain learns, since that is the harder posterior.
    const std::size_t learning = options_.warmup - options_.warmup / 10;
    for (std::size_t t = 0; t < learning; ++t) learn(t, learning);
    for (std::size_t t = learning; t < options_.warmup; ++t) iterate();
    chain_.divergences = 0;
    for (std::size_t t = 0; t < options_.draws; ++t) {
      iterate();
      record();
    }
    finish_scores();
    return std::move(chain_);
  }

 private:
  void iterate() {
    travel();
    for (std::size_t s = 0; s < model_.switches.size(); ++s) try_switch(s);
    update_phi(0);
    shift();
    density_.locate(here_);
    monitor_.advance(1);
  }

  // Iteration t of the warm-up. Its averages forget their past, which was far from the posterior.
  void learn(std::size_t t, std::size_t iterations) {
    const double share = 5 / (double(t) + 5), gain = 1.5 / std::sqrt(double(t) + 4);
    for (std::size_t h = 0; h < model_.hyper_sd.size(); ++h) {
      // The mean square of a gradient is the mean curvature.
      const double sd = model_.hyper_sd[h], slope = here_.gradient[effects_ + h];
      double& mass = mass_[effects_ + h];
      mass = std::max(mass + share * (slope * slope - mass), sd > 0 ? 2 / (sd * sd) : 2);
    }
    const double acceptance = explore(std::min(options_.most_steps, 8 + t / 2));
    step_ = std::min(step_ * exp_of(gain * (acceptance - options_.acceptance)), 1.0);
    mean_step_ += share * (step_ - mean_step_);
    if (t + 1 == iterations) step_ = mean_step_;

    for (std::size_t s = 0; s < model_.switches.size(); ++s) {
      const double off_centre = here_.position[effects_ + model_.switches[s]] - usual_[s];
      usual_[s] += share / 2 * off_centre;
      scatter_[s] += share / 2 * (off_centre * off_centre - scatter_[s]);
    }
    update_phi(gain);
    shift();
    density_.locate(here_);
    if (t < 20 || t % 3 == 0) {
      density_.learn(here_, std::min(1.0, 12 / (double(t) + 20)));
      density_.locate(here_);
    }
    monitor_.advance(1);
  }

  // Draws the momentum, and a random length and step, so that no period can hold the chain.
  Trajectory draw_trajectory(std::size_t most_steps) {
    for (std::size_t k = 0; k < mass_.size(); ++k) {
      const bool moves = k < effects_ ? here_.width[k] > 0 : here_.on[k - effects_];
      mobility_[k] = moves ? 1 / mass_[k] : 0;
      momentum_[k] = moves ? std::sqrt(mass_[k]) * random_.normal() : 0;
    }
    const double step = step_ * (0.7 + 0.6 * random_.uniform());
    const double usual_steps = std::min(options_.duration / step_, double(most_steps));
    return {step, std::size_t(std::ceil(usual_steps * (0.5 + random_.uniform())))};
  }

  // Leapfrog steps from a point, with `momentum_`. Gives the error in energy, which may be NaN.
  double follow(Trajectory path, const Point& from, Point& to) {
    const double energy = kinetic_energy() - from.log_density;
    to = from;
    for (std::size_t leap = 0; leap < path.steps; ++leap) {
      const double kick = leap == 0 ? path.step / 2 : path.step;
      for (std::size_t k = 0; k < mass_.size(); ++k) {
        momentum_[k] += kick * to.gradient[k];
        to.position[k] += path.step * mobility_[k] * momentum_[k];
      }
      density_.evaluate(to, leap + 1 == path.steps);
      monitor_.check();
    }
    for (std::size_t k = 0; k < mass_.size(); ++k) momentum_[k] += path.step / 2 * to.gradient[k];
    chain_.steps += path.steps;
    return kinetic_energy() - to.log_density - energy;
  }

  // One trajectory of the warm-up. Gives the probability that it was accepted.
  double explore(std::size_t most_steps) {
    const double error = follow(draw_trajectory(most_steps), here_, there_);
    if (!std::isfinite(error)) return 0;
    if (random_.accepts(-error)) std::swap(here_, there_);
    return exp_of(std::min(-error, 0.0));
  }

  // Where the posterior is stiffer than the guide expects, a trajectory fails, and is tried again
  // with shorter steps. That is reversible if the first try would fail on the way back as well
  // (Modi, Barnett & Carpenter 2024).
  void travel() {
    const auto fails = [](double error) { return !(std::abs(error) < kFailure); };
    const Trajectory path = draw_trajectory(options_.most_steps);
    const Values launched = momentum_;
    double error = follow(path, here_, there_);
    if (!fails(error)) {
      if (random_.accepts(-error)) std::swap(here_, there_);
      return;
    }
    momentum_ = launched;
    error = follow({path.step / 4, 2 * path.steps}, here_, there_);
    chain_.divergences += !(std::abs(error) < kDivergence);
    if (!std::isfinite(error) || !random_.accepts(-error)) return;
    for (double& each : momentum_) each = -each;
    Point back;
    if (fails(follow(path, there_, back))) std::swap(here_, there_);
  }

  double kinetic_energy() const {
    double twice = 0;
    for (std::size_t k = 0; k < mass_.size(); ++k) {
      twice += mobility_[k] * momentum_[k] * momentum_[k];
    }
    return twice / 2;
  }

  // Going on, log σ is drawn near its values in the warm-up, and each ε from N(s·pull, 1), which
  // is about its posterior as seen from the point that is off. Going off is the reverse.
  void try_switch(std::size_t s) {
    std::size_t pattern = 0;
    for (std::size_t each = 0; each < model_.switches.size(); ++each) {
      pattern |= std::size_t(here_.on[model_.switches[each]]) << each;
    }
    const Values& log_prior = model_.log_prior_of_switches;
    const double prior_odds = log_prior[pattern ^ (std::size_t{1} << s)] - log_prior[pattern];
    if (std::isinf(prior_odds)) return;

    const Index h = model_.switches[s];
    const bool going_on = !here_.on[h];
    const double sd = 1.2 * std::sqrt(scatter_[s]) + 0.2;
    const auto is_member = [&](std::size_t k) {
      return model_.groups[model_.group[k]].narrow[0] == h;
    };
    there_ = here_;
    there_.on[h] = going_on;
    if (going_on) {
      there_.position[effects_ + h] = usual_[s] + sd * random_.normal();
      density_.find_widths(there_);
    }
    for (std::size_t k = 0; k < effects_; ++k) {
      if (!is_member(k)) continue;
      there_.position[k] = going_on ? there_.width[k] * here_.pull[k] + random_.normal() : 0;
    }
    density_.evaluate(there_);

    const Point &on = going_on ? there_ : here_, &off = going_on ? here_ : there_;
    const double z = (on.position[effects_ + h] - usual_[s]) / sd;
    double log_proposal = -z * z / 2 - log_of(sd) - kHalfLogTwoPi;
    for (std::size_t k = 0; k < effects_; ++k) {
      if (!is_member(k)) continue;
      const double noise = on.position[k] - on.width[k] * off.pull[k];
      log_proposal -= noise * noise / 2;
    }
    const double for_on = on.log_density - off.log_density - log_proposal;
    if (random_.accepts(prior_odds + (going_on ? for_on : -for_on))) std::swap(here_, there_);
  }

  // Two steps of a random walk on log φ, whose prior density is φ^−½·exp(−1/(2·φ·dispersion²)).
  // Steps of about one length mix faster than normal ones (Yang & Rodríguez 2013).
  void update_phi(double gain) {
    const double variance = model_.dispersion * model_.dispersion;
    Values fit = log_likelihoods(phi_);
    for (int step = 0; step < 2; ++step) {
      Values tried(phi_), moves(phi_.size());
      for (std::size_t i = 0; i < phi_.size(); ++i) {
        const double direction = random_.uniform() < 0.5 ? -1 : 1;
        moves[i] = phi_step_[i] * (direction + 0.3 * random_.normal());
        tried[i] *= exp_of(moves[i]);
      }
      const Values tried_fit = log_likelihoods(tried);
      for (std::size_t i = 0; i < phi_.size(); ++i) {
        const double prior = -moves[i] / 2 - (1 / tried[i] - 1 / phi_[i]) / (2 * variance);
        const double log_ratio = tried_fit[i] - fit[i] + prior;
        const double acceptance = exp_of(std::min(log_ratio, 0.0));
        phi_step_[i] = std::min(phi_step_[i] * exp_of(gain / 2 * (acceptance - 0.35)), 5.0);
        if (tried[i] > kMostPhi || !random_.accepts(log_ratio)) continue;
        phi_[i] = tried[i];
        fit[i] = tried_fit[i];
      }
    }
    density_.set_phi(phi_);
  }

  // Of each species' plants, at its φ.
  Values log_likelihoods(const Values& phi) {
    Values totals(phi.size());
    density_.log_probabilities(here_, phi, scores_);
    for (std::size_t n = 0; n < scores_.size(); ++n) {
      totals[density_.species_of(n)] += model_.counted[n] * scores_[n];
    }
    return totals;
  }

  // Along u + δ·d only the prior changes, so δ is normal, with precision Σ d²/σ².
  void shift() {
    const SparseRows& shifts = model_.shifts;
    for (std::size_t row = 0; row < shifts.rows(); ++row) {
      double precision = 0, pull = 0;
      for (Index e = shifts.start[row]; e < shifts.start[row + 1]; ++e) {
        const double sd = here_.sd[model_.group[shifts.column[e]]];
        const double weight = shifts.value[e] / (sd * sd);
        precision += weight * shifts.value[e];
        pull -= weight * here_.effects[shifts.column[e]];
      }
      if (!std::isfinite(precision)) continue;  // some of the effects are off
      const double move = pull / precision + random_.normal() / std::sqrt(precision);
      for (Index e = shifts.start[row]; e < shifts.start[row + 1]; ++e) {
        here_.effects[shifts.column[e]] += move * shifts.value[e];
      }
    }
  }

  // Each plant's scores are summed as differences from its first, so that nothing underflows.
  void record() {
    const auto append = [&](std::vector<float>& kept, const Values& values) {
      kept.reserve(options_.draws * values.size());
      kept.insert(kept.end(), values.begin(), values.end());
    };
    append(chain_.effects, here_.effects);
    append(chain_.sd, here_.sd);
    append(chain_.phi, phi_);
    for (const Index h : model_.switches) chain_.on.push_back(here_.on[h]);

    density_.log_probabilities(here_, phi_, scores_);
    if (first_scores_.empty()) {
      first_scores_ = scores_;
      chain_.log_density = chain_.mean = chain_.variance = Values(scores_.size());
    }
    for (std::size_t n = 0; n < scores_.size(); ++n) {
      scores_[n] -= first_scores_[n];
      chain_.mean[n] += scores_[n];
      chain_.variance[n] += scores_[n] * scores_[n];
    }
    each_.exponentials(scores_);
    for (std::size_t n = 0; n < scores_.size(); ++n) chain_.log_density[n] += scores_[n];
  }

  void finish_scores() {
    const double draws = double(options_.draws);
    for (std::size_t n = 0; n < first_scores_.size(); ++n) {
      const double mean = chain_.mean[n] / draws;
      chain_.log_density[n] = first_scores_[n] + log_of(chain_.log_density[n] / draws);
      chain_.mean[n] = first_scores_[n] + mean;
      chain_.variance[n] = chain_.variance[n] / draws - mean * mean;
    }
  }

  const Model& model_;
  const Options& options_;
  Monitor& monitor_;
  const Elementwise& each_ = active_elementwise();
  Generator random_;
  Density density_;
  std::size_t effects_;
  Point here_, there_;
  double step_ = 0.2, mean_step_ = 0.2;
  Values mass_, momentum_, mobility_;  // [coordinate]; the last is 1/mass, or 0 if it is off
  Values phi_, phi_step_;              // [species]
  Values usual_, scatter_;             // [switch]: the mean and variance of its log σ
  Values scores_, first_scores_;       // [plant]: log probabilities
  Chain chain_;
};

}  // namespace

Chain run_chain(const Model& model, const Options& options, std::uint64_t seed, Monitor& monitor) {
  return Sampler(model, options, seed, monitor).run();
}

}  // namespace sympatry::fecundity
