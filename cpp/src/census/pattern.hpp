// Singularity that follows from where the zeros are.
#pragma once

#include <array>
#include <optional>

#include "sets.hpp"

namespace sympatry::census {

class Pattern {
 public:
  explicit Pattern(const Eigen::MatrixXd& A);

  // The other species that affect this one or that it affects.
  Set partners(int species) const { return (rows_[species] | columns_[species]) & ~only(species); }

  // If the zeros alone make `set` singular, a family that holds it and is singular for that reason.
  std::optional<Family> singular_family(Set set) const;

 private:
  std::array<Set, kMaxSpecies> rows_{}, columns_{};
  Set diagonal_ = 0;
};

}  // namespace sympatry::census
