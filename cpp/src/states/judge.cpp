#include "judge.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "sympatry/error.hpp"
#include "sympatry/numbers.hpp"

namespace sympatry::states {
namespace {

constexpr double kUnderflow = 0x1p-900;
// Abundances that may be further out than this are found exactly, while that is cheap.
constexpr double kMostDoubt = 1e-9;
constexpr int kCheaplyExact = 40;

double greatest(const Numbers& values) {
  double most = 0;
  for (const double value : values) most = value > most || std::isnan(value) ? value : most;
  return most;
}

// Adds a term to a sum, with both as logarithms to base 2.
void add_log(double& sum, double term) {
  if (term == -HUGE_VAL) return;
  sum = std::max(sum, term) + std::log2(1 + std::exp2(-std::fabs(sum - term)));
}

}  // namespace

Judge::Judge(const Problem& problem, LazyExact& exact, Watch& watch, unsigned threads)
    : problem_(problem),
      exact_(exact),
      watch_(watch),
      threads_(threads),
      tolerance_(std::max(problem.source.tolerance, kRoundingTolerance)),
      deferred_(problem.fast, watch.monitor, threads) {}

const Equilibrium& Judge::operator()(const Indices& members, Wanted wanted) {
  size_ = static_cast<int>(members.size()), length_ = padded(size_);
  watch_.nodes += std::uint64_t(size_) * size_ * size_ >> 15;
  result_.values.assign(problem_.n, 0), result_.signs.assign(problem_.n, 0);
  result_.solvable = result_.fragile = true, result_.tied = near_ = false;
  const bool inverted = invert(members);
  if (inverted) solve(members);
  contracts_ = inverted && bound_errors(members);
  const bool bounded = contracts_ && take_bounded(members, wanted);
  if (!bounded) take_exact(members, wanted);
  const auto positive = [&](int i) { return result_.signs[i] > 0; };
  if (!std::ranges::all_of(members, positive)) return result_;
  if (wanted == Wanted::everything && !result_.fragile) find_ties(members);
  const bool suspect = !bounded || near_ || result_.fragile || result_.tied;
  if (suspect && size_ <= kCheaplyExact && is_wide(members)) weigh_exactly(members, wanted);
  return result_;
}

bool Judge::feasible(const Indices& members) const {
  if (!result_.solvable || (result_.fragile && problem_.source.tolerance > 0)) return false;
  return std::ranges::all_of(members, [&](int i) { return result_.signs[i] > 0; });
}

// The bounds on rounding errors, times this, are bounds on the effects of the tolerance.
double Judge::widening() const { return 2 + 2 * tolerance_ / rounding(size_); }

// The census's test, that G = t·|B⁻¹||B| has a spectral radius below 1. It does if I − G can be
// eliminated with positive pivots, which is done here in logarithms.
bool Judge::firmly_solvable(const Indices& members) {
  if (!result_.solvable || problem_.source.tolerance == 0) return result_.solvable;
  if (feasible(members) || (contracts_ && widening() * greatest(contraction_) < 1)) return true;
  const int k = size_;
  Numbers g(std::size_t(k) * k, -HUGE_VAL);
  for (int a = 0; a < k; ++a) {
    const auto inverse =
        exact_->express({members, members}, Side::row, problem_.n + members[a], {}).value();
    for (int b = 0; b < k; ++b) {
      const double weight = std::log2(tolerance_) + inverse[b].log_size();
      for (int c = 0; c < k; ++c)
        add_log(g[a * k + c], weight + exact_->log_size(members[b], members[c]));
    }
    if (g[a * k + a] >= 0) return false;
  }
  for (int c = 0; c < k; ++c) {
    if (g[c * k + c] >= 0) return false;
    const double pivot = std::log2(-std::expm1(g[c * k + c] * std::numbers::ln2));
    for (int a = c + 1; a < k; ++a) {
      for (int b = c + 1; b < k; ++b) add_log(g[a * k + b], g[a * k + c] + g[c * k + b] - pivot);
    }
  }
  return true;
}

// Whether the entries in the members' columns are too unequal for R to show what is fragile.
bool Judge::is_wide(const Indices& members) const {
  const auto extreme = [](double size) { return size != 0 && (size < 0x1p-30 || size > 0x1p30); };
  for (int i = 0; i < problem_.n; ++i) {
    const double* const sizes = problem_.row_sizes()[i];
    if (extreme(sizes[problem_.n])) return true;
    if (std::ranges::any_of(members, [&](int j) { return extreme(sizes[j]); })) return true;
  }
  return false;
}

// What `solve` and `find_ties` do, from exact inverses, and in logarithms so that nothing
// overflows.
void Judge::weigh_exactly(const Indices& members, Wanted wanted) {
  const int n = problem_.n;
  take_exact(members, wanted);
  const Basis basis{members, members};
  const std::vector<Rounded> x = exact_->express(basis, Side::column, n, {}).value();
  const auto terms = [&](int i, double log_scale) {
    double sum = std::exp2(exact_->log_size(i, n) + log_scale);
    for (int a = 0; a < size_; ++a)
      sum += std::exp2(exact_->log_size(i, members[a]) + x[a].log_size() + log_scale);
    return sum;
  };
  const auto could_vanish = [&](int line) {
    const std::vector<Rounded> responses = exact_->express(basis, Side::row, line, {n}).value();
    if (responses.back().sign() == 0) return terms(line, 0) > 0;
    const double log_value = responses.back().log_size();
    double reach = line < n ? terms(line, -log_value) : 0;
    for (int b = 0; b < size_; ++b) reach += terms(members[b], responses[b].log_size() - log_value);
    return tolerance_ * reach >= 1;
  };
  result_.fragile = std::ranges::any_of(members, [&](int j) { return could_vanish(n + j); });
  result_.tied = false;
  for (int i = 0; i < n && wanted == Wanted::everything && !result_.fragile; ++i) {
    if (std::ranges::find(members, i) == members.end() && could_vanish(i)) tie(i);
  }
}

void Judge::tie(int species) {
  result_.tied = true;
  if (problem_.source.tolerance > 0) result_.signs[species] = 0, result_.values[species] = 0;
}

// To first order, an invasion rate moves through its own row and through each member's equation.
void Judge::find_ties(const Indices& members) {
  const int n = problem_.n;
  Flags present(n);
  for (const int i : members) present[i] = true;
  for (int i = 0; i < n; ++i) {
    if (present[i]) continue;
    const double* const row = problem_.rows()[i];
    double rate = row[n], reach = std::fabs(rate), most = 0;
    for (int a = 0; a < size_; ++a) {
      const double effect = row[members[a]] * x_[a];
      rate -= effect, reach += std::fabs(effect), most += std::fabs(row[members[a]]) * reaches_[a];
    }
    if (!(std::fabs(rate) < tolerance_ * (reach + most))) continue;
    watch_.check();
    for (int b = 0; b < size_; ++b) {
      const double* const column = &inverse_[std::size_t(b) * length_];
      double response = 0;
      for (int a = 0; a < size_; ++a) response += row[members[a]] * column[a];
      reach += std::fabs(response) * terms_[b];
    }
    if (std::fabs(rate) <= tolerance_ * reach) tie(i);
  }
}

bool Judge::invert(const Indices& members) {
  const std::size_t length = length_;
  for (Matrix* matrix : {&rows_, &inverse_, &work_}) matrix->assign(size_ * length, 0);
  for (int a = 0; a < size_; ++a) {
    const double* const row = problem_.rows()[members[a]];
    for (int b = 0; b < size_; ++b) work_[b * length + a] = rows_[a * length + b] = row[members[b]];
  }
  deferred_.begin(work_.data(), length_, size_);
  row_of_.resize(size_);
  spread_.assign(size_, 1);  // 0 once a row has been used
  for (int b = 0; b < size_; ++b) {
    const double* const column = deferred_.column(b);
    double best = 0;
    for (int a = 0; a < size_; ++a) {
      const double candidate = std::fabs(column[a]) * spread_[a];
      if (candidate > best) best = candidate, row_of_[b] = a;
    }
    if (best == 0) return false;
    spread_[row_of_[b]] = 0;
    deferred_.row(row_of_[b]);
    deferred_.exchange(row_of_[b], b);
  }
  deferred_.write(work_.data());
  for (int b = 0; b < size_; ++b) {
    for (int a = 0; a < size_; ++a)
      inverse_[row_of_[b] * length + a] = work_[b * length + row_of_[a]];
  }
  return true;
}

// out = R·vector, or |R|·vector.
void Judge::apply(const Numbers& vector, Numbers& out, bool magnitudes) const {
  out.assign(size_, 0);
  for (int b = 0; b < size_; ++b) {
    const double* const column = &inverse_[std::size_t(b) * length_];
    const double weight = vector[b];
    for (int a = 0; a < size_; ++a)
      out[a] += (magnitudes ? std::fabs(column[a]) : column[a]) * weight;
  }
}

// Leaves x_, its residuals_, the sizes of their terms_, the reaches_ of x for each unit of
// tolerance, and whether it is fragile.
void Judge::solve(const Indices& members) {
  x_.assign(size_, 0), residuals_.resize(size_), terms_.resize(size_);
  for (int round = 0;; ++round) {
    for (int a = 0; a < size_; ++a) {
      const double* const row = &rows_[std::size_t(a) * length_];
      double residual = problem_.rows()[members[a]][problem_.n];
      for (int b = 0; b < size_; ++b) residual -= row[b] * x_[b];
      residuals_[a] = residual;
    }
    if (round == 2) break;
    apply(residuals_, errors_, false);
    for (int a = 0; a < size_; ++a) x_[a] += errors_[a];
  }
  for (int a = 0; a < size_; ++a) {
    const double* const sizes = problem_.row_sizes()[members[a]];
    terms_[a] = sizes[problem_.n];
    for (int b = 0; b < size_; ++b) terms_[a] += sizes[members[b]] * std::fabs(x_[b]);
  }
  apply(terms_, reaches_, true);
  result_.fragile = false;
  for (int a = 0; a < size_; ++a) result_.fragile |= !(std::fabs(x_[a]) > tolerance_ * reaches_[a]);
}

bool Judge::bound_errors(const Indices& members) {
  const double error = rounding(size_);
  const std::size_t length = length_;
  std::fill(work_.begin(), work_.end(), 0.0);
  for (int a = 0; a < size_; ++a) work_[a * length + a] = 1;
  for (int b = 0; b < size_; b += 32) {
    update(problem_.fast, work_.data(), {work_.data(), length_}, length_, size_,
           {&inverse_[b * length], length_}, {&rows_[b * length], length_}, std::min(32, size_ - b),
           threads_, watch_.monitor);
  }
  spread_.assign(size_, 0);
  for (int a = 0; a < size_; ++a) {
    for (const int j : members) spread_[a] += problem_.row_sizes()[members[a]][j];
  }
  apply(spread_, contraction_, true);
  for (double& sum : contraction_) sum = error * (sum + 1);
  for (int b = 0; b < size_; ++b) {
    for (int a = 0; a < size_; ++a) contraction_[a] += std::fabs(work_[b * length + a]);
  }
  if (!(greatest(contraction_) < 0.5)) return false;

  for (int a = 0; a < size_; ++a)
    spread_[a] = std::fabs(residuals_[a]) + error * terms_[a] + kUnderflow;
  apply(spread_, errors_, true);
  const double most = greatest(errors_) + kUnderflow;
  for (int a = 0; a < size_; ++a)
    errors_[a] = (errors_[a] + 3 * contraction_[a] * most + kUnderflow) * (1 + error);
  return true;
}

double Judge::abundance(int species, double scaled, int exponent) const {
  const Indices& shift = problem_.column_shift;
  return std::ldexp(scaled, exponent + shift[species] - shift[problem_.n]);
}

// False if a sign that is wanted is in doubt.
bool Judge::take_bounded(const Indices& members, Wanted wanted) {
  const int n = problem_.n;
  bool sure = true;
  result_.doubt = 0;
  for (int a = 0; a < size_; ++a) {
    const int sign = (x_[a] > errors_[a]) - (x_[a] < -errors_[a]);
    result_.signs[members[a]] = static_cast<std::int8_t>(sign);
    if (sign < 0 && wanted == Wanted::feasibility) return true;
    result_.values[members[a]] = abundance(members[a], x_[a]);
    result_.doubt = std::max(result_.doubt, errors_[a] / std::fabs(x_[a]));
    sure &= sign != 0;
    near_ |= !(std::fabs(x_[a]) > widening() * errors_[a]);
  }
  if (!sure || wanted == Wanted::feasibility) return sure;
  if (result_.doubt > kMostDoubt && size_ <= kCheaplyExact) return false;
  for (int i = 0; i < n; ++i) {
    if (result_.signs[i] != 0) continue;
    const double *const row = problem_.rows()[i], *const sizes = problem_.row_sizes()[i];
    double rate = row[n], terms = sizes[n], inherited = 0, touched = sizes[n];
    for (int a = 0; a < size_; ++a) {
      const double size = sizes[members[a]];
      rate -= row[members[a]] * x_[a];
      terms += size * std::fabs(x_[a]), inherited += size * errors_[a], touched += size;
    }
    if (touched == 0) continue;
    near_ |= !(std::fabs(rate) > 2 * tolerance_ * terms + widening() * (inherited + kUnderflow));
    const bool tied = problem_.source.tolerance > 0 && std::fabs(rate) < tolerance_ * terms;
    if (!tied && !(std::fabs(rate) > rounding(size_) * terms + 2 * inherited + kUnderflow))
      return false;
    result_.signs[i] = rate > 0 ? 1 : -1;
    result_.values[i] = std::ldexp(rate, -problem_.row_shift[i] - problem_.column_shift[n]);
  }
  return true;
}

void Judge::take_exact(const Indices& members, Wanted wanted) {
  const int n = problem_.n;
  Fates fates(n, Fate::absent);
  for (const int i : members) fates[i] = Fate::member;
  const Indices others = wanted == Wanted::everything ? with(fates, Fate::absent) : Indices{};
  // Column n is −r, so these are the negatives of the abundances and of the invasion rates.
  const auto values = exact_->express({members, members}, Side::column, n, others);
  result_.solvable = values.has_value(), result_.doubt = 0;
  std::ranges::fill(result_.signs, 0), std::ranges::fill(result_.values, 0);
  for (int k = 0; values && k < std::ssize(*values); ++k) {
    const Rounded value = (*values)[k];
    const int i = k < size_ ? members[k] : others[k - size_];
    result_.signs[i] = static_cast<std::int8_t>(-value.sign());
    result_.values[i] = 0 - (k < size_ ? abundance(i, value.fraction, value.exponent)
                                       : exact_->as_given(value, i, n));
  }
}

std::optional<std::vector<Equilibrium>> equilibria(const System& system,
                                                   std::span<const Flags> subsets, unsigned threads,
                                                   double seconds, Monitor& monitor) {
  const auto deadline = Watch::after(seconds);
  const Problem problem(system);
  for (const Flags& subset : subsets) {
    if (std::ssize(subset) != problem.n)
      throw InputError("A subset needs a flag for each species.");
  }
  const unsigned workers = worker_count((subsets.size() + 15) / 16, threads);
  std::vector<Equilibrium> found(subsets.size());
  std::atomic<std::size_t> next{0};
  std::atomic<bool> late{false};
  parallel_for(workers, workers, monitor, [&](std::size_t, unsigned) {
    Watch watch(monitor, deadline);
    LazyExact exact(problem, watch);
    Judge judge(problem, exact, watch, workers == 1 ? threads : 1);
    try {
      for (std::size_t k = next++; k < subsets.size(); k = next++) {
        watch.check();
        Indices members;
        for (int i = 0; i < problem.n; ++i) {
          if (subsets[k][i]) members.push_back(i);
        }
        found[k] = judge(members);
        monitor.advance(1);
      }
    } catch (const OutOfTime&) {
      late = true;
    }
  });
  if (late) return std::nullopt;
  return found;
}

}  // namespace sympatry::states
