// The course of one run, from its first step to its status.
#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "control.hpp"
#include "equilibrium.hpp"
#include "recorder.hpp"
#include "stability.hpp"
#include "stepper.hpp"
#include "sympatry/numbers.hpp"

namespace sympatry::glv {
namespace {

// Net rates, relative to gross ones, at which a state is called an equilibrium; at which a run
// that was asked to reach one stops; and below which only rounding moves the community.
constexpr double kSteady = 1e-6, kSettled = 1e-10, kFrozen = 1e-13;

// Cycles never settle, so a run until equilibrium gives up after this many steps, or this many
// multiples of the slowest species' time scale.
constexpr std::uint64_t kPatientSteps = 10'000;
constexpr double kPatientTime = 1e13;

class Run {
 public:
  Run(const Model& model, Values start, const Options& options, Simd path, bool thorough,
      Monitor& monitor)
      : model_(model),
        start_(start),
        options_(options),
        monitor_(monitor),
        stepper_(make_stepper(model, start, options.rtol, path, monitor)),
        state_(stepper_->state()),
        recorder_(start, options, solution_, monitor),
        runaway_(model, start),
        watch_(model, state_, options.rtol, thorough, monitor) {
    for (std::size_t i = 0; i < model.size(); ++i) {
      fastest_ = std::max(fastest_, state_.gross[i]);
      if (state_.gross[i] > 0) slowest_ = std::min(slowest_, state_.gross[i]);
    }
    if (fastest_ == 0) fastest_ = slowest_ = 1;
    h_ = std::min(2 / fastest_, 1e300);
  }

  // Nothing, if the steps may have passed over a lasting mode: the run must be made `thorough`.
  std::optional<Solution> finish() && {
    while (time_ < options_.time && !diverged_ && advance()) monitor_.check();

    bool resting = !diverged_ && steady(kSteady) && !runaway_.climbing();
    if (resting) solution_.stability = stability();
    if (!diverged_ && watch_.needs_last_check() && passed_over_a_mode()) return std::nullopt;
    // However close it is to an unstable equilibrium, a community that moves at all will leave.
    if (solution_.stability == Stability::unstable && !steady(kFrozen)) {
      solution_.stability = Stability::undetermined;
      resting = false;
    }
    solution_.status = diverged_ ? Status::diverged
                       : resting ? Status::equilibrium
                                 : Status::changing;
    solution_.time = time_;
    solution_.abundance.assign(start_.begin(), start_.end());
    for (std::size_t i = 0; i < model_.size() && solution_.work.steps > 0; ++i) {
      solution_.abundance[i] = std::exp(state_.log_abundance[i]);
    }
    recorder_.finish();
    return std::move(solution_);
  }

 private:
  // Tries one step, or gives false if the run is over.
  bool advance() {
    const bool open_ended = std::isinf(options_.time);
    const bool settling = open_ended && steady(std::max(kSteady, options_.rtol));
    if (open_ended && recorder_.complete() && (exhausted() || (settling && settled()))) {
      return false;
    }
    // Nothing is left to happen; and along a line of equilibria, rounding would go on drifting.
    const bool vast =
        (h_ * fastest_ > 1e6 || watch_.binding()) && at_equilibrium(model_, state_, kSteady, 0);
    if (vast && at_equilibrium(model_, state_, kFrozen, 0)) {
      recorder_.hold(state_);
      if (!open_ended) time_ = options_.time;
      return false;
    }
    try_step(settling || vast);
    return true;
  }

  bool settled() {
    if (!steady(kSettled)) return false;
    return steady(kFrozen) || (!watch_.growing() && stability() != Stability::unstable);
  }

  Stability stability() {
    if (judged_at_ != solution_.work.steps) {
      verdict_ = judge_stability(model_, state_, kSteady, monitor_);
      judged_at_ = solution_.work.steps;
    }
    return verdict_;
  }

  // Whether the last steps were too long for the community as it has ended.
  bool passed_over_a_mode() const {
    const double h = std::max(last_step_, step_before_);
    if (h * std::ranges::max(state_.gross) < 1) return false;
    const Stability verdict = solution_.stability;
    const bool known = verdict == Stability::unstable || verdict == Stability::neutral;
    return h > 1.5 * lasting_modes(model_, state_, options_.rtol, known, monitor_).longest_step;
  }

  bool steady(double tolerance) const {
    return at_equilibrium(model_, state_, tolerance, options_.threshold);
  }

  bool exhausted() const {
    return solution_.work.steps >= kPatientSteps ||
           time_ > std::min(kPatientTime / slowest_, 1e300);
  }

  // While a community settles, later steps damp the errors of earlier ones. In cycles they add up,
  // so long runs take more care, and so do small ones, where it costs little.
  bool careful() const { return model_.size() <= 16 || watch_.on() || solution_.work.steps > 50; }

  // How closely to solve a step's equations. Nothing damps the error of a final state.
  double accuracy(bool last, bool settling) const {
    if (settling) return kFrozen / 10;
    return (last ? 5e-5 : careful() ? 2e-4 : 1) * options_.rtol;
  }

  void try_step(bool settling) {
    const double wanted = watch_.longest_step(stepper_->longest_step(h_), time_);
    const double left = options_.time - time_ - lost_;
    const bool last = 1.05 * wanted >= left;
    const double h = last ? left : std::min(wanted, left / 2);
    const bool exact = choice_.exact(stepper_->exact_cost(h));
    Attempt attempt = stepper_->attempt(h, exact, accuracy(last, settling || watch_.binding()));
    if (careful()) attempt.error *= 4;
    choice_.learn(attempt, h, exact);
    h_ = std::min(length_.after(attempt, h), 1e300);

    Work& work = solution_.work;
    work.iterations += static_cast<std::uint64_t>(attempt.iterations);
    work.factorisations += exact;
    if (!attempt.acceptable()) {
      ++work.rejected;
      diverged_ = !(h_ > 1e-300);  // only rates that overflow make so short a step fail
      return;
    }
    const double end = last ? options_.time : time_ + (h + lost_);
    recorder_.observe(*stepper_, time_, end, h);
    stepper_->accept();
    lost_ = (h + lost_) - (end - time_);
    time_ = end;
    step_before_ = std::exchange(last_step_, h);
    diverged_ =
        runaway_.seen(state_, h, time_, ++work.steps) || (runaway_.climbing() && steady(kSettled));
  }

  const Model& model_;
  const Values start_;
  const Options& options_;
  Monitor& monitor_;
  Solution solution_;
  const std::unique_ptr<Stepper> stepper_;
  const State& state_;
  Recorder recorder_;
  Runaway runaway_;
  Watch watch_;
  SolverChoice choice_;
  StepLength length_;
  double fastest_ = 0, slowest_ = kInfinity;  // gross rates at the start
  // `lost` keeps what rounding drops from the time, so that steps far shorter than its last digit
  // still count: a fast species may invade late.
  double time_ = 0, lost_ = 0, h_ = 0;
  double last_step_ = 0, step_before_ = 0;
  bool diverged_ = false;
  Stability verdict_ = Stability::undetermined;
  std::optional<std::uint64_t> judged_at_;  // the step after which `verdict` was reached
};

}  // namespace

Solution solve(const Model& model, Values start, const Options& options, Simd path,
               Monitor& monitor) {
  if (std::isinf(options.time) && options.record.empty() && !options.extinction_times) {
    if (auto abundance = certain_equilibrium(model, start, monitor)) {
      return {Status::equilibrium, kInfinity, std::move(*abundance), {}, {}, {}, Stability::stable};
    }
  }
  if (auto solution = Run(model, start, options, path, false, monitor).finish()) {
    return std::move(*solution);
  }
  return *Run(model, start, options, path, true, monitor).finish();
}

}  // namespace sympatry::glv
