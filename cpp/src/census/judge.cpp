#include "judge.hpp"

#include <string>

#include "sympatry/error.hpp"

namespace sympatry::census {
namespace {

// Beyond this, searching the list costs more than finding a family again.
constexpr std::size_t kMaxRemembered = 256;

const System& checked(const System& system) {
  const Eigen::Index n = system.r.size();
  if (system.A.rows() != n || system.A.cols() != n ||
      (system.renewal.size() != 0 && system.renewal.size() != n)) {
    throw InputError("A must be square, with one row for each growth rate.");
  }
  if (n > kMaxSpecies) {
    throw InputError("A census takes at most " + std::to_string(kMaxSpecies) + " species.");
  }
  if (!system.A.allFinite() || !system.r.allFinite() || !system.renewal.allFinite()) {
    throw InputError("Every interaction and growth rate must be a finite number.");
  }
  return system;
}

}  // namespace

Prepared::Prepared(const System& source, Simd path)
    : system(checked(source)),
      simd(path),
      fast(kernels(path)),
      balanced(source),
      pattern(source.A) {}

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

Verdict Judge::verdict(Set set) {
  if (const auto family = plainly_singular(set)) return {family};
  std::optional<Signs> signs = certain_signs(set, set);
  if (!signs) {
    if (const auto family = exactly_singular(set)) return {family};
  }
  const Set others = first(prepared_.balanced.n) & ~set;
  if (signs && signs->positive == set) signs = certain_signs(set, set | others);
  const bool settled =
      signs && ((signs->negative & set) != 0 ||
                ((signs->positive & set) == set &&
                 ((signs->positive & others) != 0 || (signs->negative & others) == others)));
  if (!settled) signs = exact().signs(set);
  return {std::nullopt, (signs->positive & set) == set, signs->positive == set};
}

std::optional<Signs> Judge::signs(Set set) {
  const std::optional<Signs> signs = certain_signs(set, first(prepared_.balanced.n));
  if (signs && (signs->positive | signs->negative) == first(prepared_.balanced.n)) return signs;
  if (!signs && exactly_singular(set)) return std::nullopt;
  return exact().signs(set);
}

}  // namespace sympatry::census
