// The posterior density, in coordinates that give every effect about the same width.
//
// A position holds an ε for each effect, and then the hyperparameters. The effect is u = s·ε, with
// s = σ/√(1 + h·σ²), where h is about what the data say of it. So it is non-centred where σ is
// small and centred where σ is large, and there is no funnel between the two. A species' average
// log λ is also sheared: its ε sets the seeds at the usual crowding, which no α then moves.
//
// The h and the shear are the *guide*. A poor guide slows the chain, but changes no posterior. It
// follows φ, which no trajectory moves.
#pragma once

#include <cstdint>
#include <vector>

#include "arithmetic.hpp"
#include "sympatry/fecundity.hpp"

namespace sympatry::fecundity {

struct Point {
  Values position;
  std::vector<std::uint8_t> on;  // [hyperparameter]

  // What Density::evaluate finds.
  double log_density = 0;
  Values gradient;
  Values effects;   // [effect]: u
  Values width;     // [effect]: s
  Values pull;      // [effect]: the gradient of the likelihood by s·ε
  Values sd;        // [group]: σ
  Values log_mean;  // [plant]
};

class Density {
 public:
  explicit Density(const Model& model);

  // A point at the model's start, with the guide set there.
  Point start();

  // Fills in a point from its position. Within a trajectory the density itself is not needed.
  void evaluate(Point& point, bool with_density = true);

  // Sets the position from the point's effects and hyperparameters, and evaluates it.
  void locate(Point& point);

  // Moves the guide by `share` of the way to that of this point, which must be the last evaluated.
  void learn(const Point& point, double share);

  // Sets `sd` and `width` alone.
  void find_widths(Point& point);

  // Changes the guide, so a point must then be located again.
  void set_phi(const Values& phi);

  // The log probability of each plant's seeds, given each species' φ.
  void log_probabilities(const Point& point, const Values& phi, Values& result);

  Index species_of(std::size_t plant) const { return model_.owner[model_.rate[plant]]; }

 private:
  void find_coefficients(const Values& effects);
  void find_means(Point& point);
  void find_slopes(Point& point);
  void find_gradient(Point& point);
  double log_density(const Point& point);
  void sum_information();
  // Of a species' usual plant, φ·μ/(φ + μ).
  double weight_of(std::size_t i) const { return 1 / (1 / species_phi_[i] + 1 / usual_mean_[i]); }

  const Model& model_;
  const Elementwise& each_;
  std::size_t plants_, effects_, hypers_;

  // [species, effect]: what the species' plants add to h, in units of `weight_of`.
  SparseRows shares_;
  Values species_phi_, usual_mean_;  // [species]
  Values information_;               // [effect]: h
  Values shear_;                     // [coefficient]: how far it moves its species' mean log seeds

  std::vector<Index> plant_of_;              // [entry of the neighbours]
  Values log_count_, pressure_slope_;        // likewise; the second is by α
  Values phi_, log_factorial_;               // [plant]
  Values mean_, fall_, residual_, scratch_;  // [plant]: μ, −∂log μ/∂C, ∂log p/∂log μ
  Values theta_, alpha_, rise_, slope_;      // [coefficient]: θ, α, ∂α/∂θ, ∂log p/∂θ
  Values level_;                             // [species]
  Values shrink_;                            // [effect]: s/σ
  Values narrow_share_, group_slope_;        // [group]: of σ², and ∂log p/∂log σ
  Values grown_;                             // [hyperparameter, and a last 1]: y
};

}  // namespace sympatry::fecundity
