#include "judge.hpp"

#include <cmath>
#include <string>

#include "sensitivity.hpp"
#include "sympatry/error.hpp"

namespace sympatry::census {
namespace {

// Beyond this, searching the list costs more than finding a family again.
constexpr std::size_t kMaxRemembered = 256;

const System& small_enough(const System& system) {
  if (system.r.size() > kMaxSpecies) {
    throw InputError("A census takes at most " + std::to_string(kMaxSpecies) + " species.");
  }
  return system;
}

}  // namespace

const System& checked(const System& system, double tolerance) {
  const Eigen::Index n = system.r.size();
  if (system.A.rows() != n || system.A.cols() != n ||
      (system.renewal.size() != 0 && system.renewal.size() != n)) {
    throw InputError("A must be square, with one row for each growth rate.");
  }
  if (!system.A.allFinite() || !system.r.allFinite() || !system.renewal.allFinite()) {
    throw InputError("Every interaction and growth rate must be a finite number.");
  }
  if (tolerance != 0 && !(tolerance >= kRoundingTolerance && tolerance < 1)) {
    throw InputError("The tolerance must be 0, or from 1e-14 to below 1.");
  }
  return system;
}

System restricted(const System& system, Members species) {
  const Eigen::Map<const Eigen::ArrayXi> at(species.data(), std::ssize(species));
  System part{system.A(at, at), system.r(at), {}};
  if (system.renewal.size() != 0) part.renewal = system.renewal(at);
  return part;
}

Prepared::Prepared(const System& source, Simd path, double given_tolerance)
    : system(small_enough(checked(source, given_tolerance))),
      simd(path),
      fast(kernels(path)),
      balanced(source),
      pattern(source.A),
      tolerance(given_tolerance),
      rank(rank_within(balanced, tolerance, balanced.n)) {}

Exact& Judge::exact() {
  if (!exact_) exact_.emplace(prepared_.system, prepared_.balanced, monitor_);
  return *exact_;
}

std::optional<Family> Judge::remembered(std::optional<Family> family) {
  if (family) {
    if (singular_.size() == kMaxRemembered) singular_.resize(kMaxRemembered / 2);
    singular_.push_back(*family);
  }
  return family;
}

std::optional<Family> Judge::plainly_singular(Set set) {
  for (std::size_t k = 0; k < singular_.size(); ++k) {
    if (!singular_[k].holds(set)) continue;
    std::swap(singular_[k], singular_[k / 2]);  // useful families drift to the front
    return singular_[k / 2];
  }
  return remembered(prepared_.pattern.singular_family(set));
}

std::optional<Family> Judge::exactly_singular(Set set) {
  return remembered(exact().singular_family(set));
}

// The signs among `species` that the error bounds prove, if they prove the set solvable.
std::optional<Signs> Judge::certain_signs(Set set, Set species) {
  if (!prepared_.fast.eliminate(prepared_.balanced, set, {}, species, tableau_))
    return std::nullopt;
  Signs signs;
  for (const int i : Bits{species}) {
    const double value = *tableau_.value(i), error = kUnit * *tableau_.size(i);
    signs.positive |= Set{value > error} << i;
    signs.negative |= Set{value < -error} << i;
  }
  return signs;
}

// Adds the signs of the invasion rates that follow from the abundances in the tableau, as far as
// the first that is positive.
void Judge::add_certain_invasions(Set set, Signs& signs) const {
  const int n = prepared_.balanced.n;
  for (const int i : Bits{first(n) & ~set}) {
    const double* row = prepared_.balanced.row(i);
    double rate = row[n], size = std::fabs(rate) + kTiny;
    for (const int j : Bits{set}) {
      const double x = *tableau_.value(j);
      rate -= row[j] * x;
      // A size is at least its value's magnitude, so it pays for the product's rounding too.
      size += 2 * (std::fabs(row[j]) + kTiny) * *tableau_.size(j) + std::fabs(rate);
    }
    signs.positive |= Set{rate > kUnit * size} << i;
    signs.negative |= Set{rate < -kUnit * size} << i;
    if (has(signs.positive, i)) return;
  }
}

Verdict Judge::verdict(Set set) {
  if (const auto family = plainly_singular(set)) return {family};
  std::optional<Signs> signs = certain_signs(set, set);
  if (!signs) {
    if (const auto family = exactly_singular(set)) return {family};
  }
  const Set others = first(prepared_.balanced.n) & ~set;
  if (signs && signs->positive == set) add_certain_invasions(set, *signs);
  const bool settled =
      signs && ((signs->negative & set) != 0 ||
                ((signs->positive & set) == set &&
                 ((signs->positive & others) != 0 || (signs->negative & others) == others)));
  if (!settled) signs = exact().signs(set);
  return {std::nullopt, (signs->positive & set) == set, signs->positive == set, !settled};
}

std::optional<Signs> Judge::signs(Set set) {
  const std::optional<Signs> signs = certain_signs(set, first(prepared_.balanced.n));
  if (signs && (signs->positive | signs->negative) == first(prepared_.balanced.n)) return signs;
  if (!signs && exactly_singular(set)) return std::nullopt;
  return exact().signs(set);
}

}  // namespace sympatry::census
