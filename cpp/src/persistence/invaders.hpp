// The growth that every species of a landscape has, or would have if rare, among a run's residents.
//
// In a plot, a seed becomes w(E, C) = (1 − g)·s + g·λ / F(C) seeds, where E = (λ, g, s). Plots are
// averaged inside the logarithm, and years outside it. As w is linear in 1/F, E can be parted from
// C without a shuffle. `Average` lists the ways. Lanes are species, and no sum crosses lanes, so
// every path gives the same bits.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "plan.hpp"
#include "sympatry/persistence.hpp"

namespace sympatry::persistence {

// The parameters of every species in a group's plots, and room for one year's work. A patch is a
// plot in one environment, and `pitch` is the number of species, padded to whole vectors.
struct Ground {
  Model model;
  std::span<const double> weights;
  std::span<const double> arrivals;  // K, as [to][from]; empty for the even spread
  std::size_t environments, plots, residents, species, pitch;

  std::vector<double> plants;  // [patch][resident]: g / area
  Doubles alpha;               // [patch][resident][pitch]; linear pressure has `plants` folded in
  Doubles bank, yield;         // [patch][pitch]: (1 − g)·s and g·λ
  // [environment][pitch]: their means over the plots. A last row has them for the mean E.
  Doubles mean_bank, mean_yield;

  std::vector<double> sizes;  // [plot][resident]: log₂ of the plants, for pressure by powers
  Doubles relief;             // [plot][pitch]: 1/F, less the power of two in `beyond`
  Doubles beyond;             // [pitch]: NaN where 1 + C/b reached 0
  Doubles crowding;           // [pitch]: C, averaged over the plots
  Doubles made;               // [plot][pitch]: the new seeds, before they move
};

class Invaders {
 public:
  // For `runs` runs, numbered from 0, of the group's species `residents`.
  Invaders(const Model&, const Landscape&, const Climate&, const Group&,
           std::span<const std::size_t> residents, std::span<const double> arrivals,
           const Schedule&, std::size_t runs);

  // How many years each run is to show: those in which the invaders' seeds find their places among
  // the plots, and then those that are averaged.
  std::size_t years() const { return settling_ + watched_; }
  // Roughly the multiplications that one of them takes.
  std::size_t products() const;

  // Shows a run's next year. `seeds` is [plot][resident].
  void see(std::size_t run, std::size_t environment, std::span<const double> seeds);
  // Once it has shown them all, gives its averages as [average][species].
  void average(std::size_t run, std::span<double> out);

 private:
  struct Followed {
    std::size_t year = 0;
    Doubles sums;                 // [average][pitch], with growth in powers of two
    Doubles shares;               // ν, as [plot][pitch]
    Doubles scores;               // what the last year added to `sums`
    std::vector<double> seeds;    // the residents' in that year
    bool at_rest = false;         // whether that year left ν as it was
    std::vector<double> waiting;  // a lone resident's seeds, in years that are not yet scored
  };

  void score(std::size_t environment, const double* seeds, double weight, const double* shares,
             Doubles& sums);
  void score_waiting(Followed&);
  void follow(Followed&, std::size_t environment, std::span<const double> seeds);
  void place_residents(Followed&, std::span<const double> seeds) const;

  Ground ground_;
  std::span<const std::size_t> residents_;
  std::size_t settling_, watched_;
  bool tries_each_;  // whether a year counts as each environment in turn
  bool condenses_;   // whether years with like seeds are scored together
  std::vector<Followed> runs_;
};

}  // namespace sympatry::persistence
