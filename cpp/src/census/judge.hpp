// The verdict on one subset, by the cheapest means that is certain.
#pragma once

#include <optional>
#include <vector>

#include "bounded.hpp"
#include "exact.hpp"
#include "pattern.hpp"

namespace sympatry::census {

// Throws InputError unless the system is square and finite, and the tolerance is one that Options
// allows.
const System& checked(const System& system, double tolerance);

// The system of these species alone, in this order.
System restricted(const System& system, Members species);

// What is worked out once for a system and then shared between threads.
struct Prepared {
  // Throws InputError unless the system is square, finite and small enough.
  Prepared(const System& source, Simd path, double given_tolerance = 0);

  bool is_community(Set feasible) const {
    const int size = std::popcount(feasible);
    return size > 2 || (size == 2 && (pattern.partners(lowest(feasible)) & feasible) != 0);
  }

  const System& system;
  Simd simd;
  const Kernels& fast;
  Balanced balanced;
  Pattern pattern;
  double tolerance;
  int rank;  // larger subsets are singular within the tolerance
};

struct Verdict {
  std::optional<Family> singular;  // a family of singular subsets that holds this one
  bool feasible = false;
  bool saturated = false;
  bool laborious = false;  // whether it took exact arithmetic
};

// For one thread. It remembers why subsets were singular, since one reason covers many.
class Judge {
 public:
  Judge(const Prepared& prepared, Monitor& monitor) : prepared_(prepared), monitor_(monitor) {}

  Verdict verdict(Set set);

  // Every sign, or nothing if the set is singular.
  std::optional<Signs> signs(Set set);

  // A family found earlier or from the pattern of zeros. Nothing does not mean solvable.
  std::optional<Family> plainly_singular(Set set);
  std::optional<Family> exactly_singular(Set set);

 private:
  std::optional<Signs> certain_signs(Set set, Set species);
  void add_certain_invasions(Set set, Signs& signs) const;
  std::optional<Family> remembered(std::optional<Family> family);
  Exact& exact();

  const Prepared& prepared_;
  Monitor& monitor_;
  Tableau tableau_;
  std::vector<Family> singular_;
  std::optional<Exact> exact_;
};

}  // namespace sympatry::census
