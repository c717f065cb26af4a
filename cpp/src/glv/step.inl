// One collocation step, solved by a simplified Newton iteration. Each species' eight stages lie in
// the lanes of one vector.

// clang-format off
#include "lanes.inl"
#include "products.inl"
#include "newton.inl"
#include "forms.inl"
// clang-format on

class Step final : public Stepper {
 public:
  Step(const Model& model, Values start, double rtol, Monitor& monitor)
      : model_(model),
        others_(model.others),
        n_(model.size()),
        monitor_(monitor),
        // The error test is on a term of degree 8, while the error at a step's end is of degree 16.
        tolerance_(8 * std::pow(rtol, 0.85)),
        faint_tolerance_(std::max(tolerance_, 0.1 * std::sqrt(rtol))),
        newton_tolerance_(std::max(0.05 * rtol, 1e-13)),
        species_(n_),
        rows_(n_),
        columns_(n_),
        net_(others_.padded),
        approximation_(others_),
        factorisation_(others_, monitor) {
    for (auto* values : {&state_.log_abundance, &state_.abundance, &state_.rate, &state_.gross}) {
      values->resize(others_.padded);
    }
    for (auto* values : {&z_, &eigen_z_, &v_, &eigen_v_, &x_, &applied_, &felt_, &work_}) {
      values->resize(others_.padded);
    }
    for (std::size_t i = 0; i < n_; ++i) state_.log_abundance[i] = std::log(start[i]);
    update_state();
    for (std::size_t i = 0; i < n_; ++i) {
      Species& s = species_[i];
      s.log_immigration = std::log(model.immigration[i]);
      s.reach = std::abs(model.coupling) * others_.largest[i];
      s.influence = std::max(s.reach, std::abs(model.self[i]));
      s.slope = state_.rate[i];
    }
  }

  const State& state() const override { return state_; }

  Attempt attempt(double h, bool exact, double accuracy) override {
    begin(h);
    const double goal = std::min(accuracy / newton_tolerance_, 1.0);
    unfelt_ = 0.1 * (accuracy < kFinest ? accuracy : newton_tolerance_);
    Attempt result{};
    double previous = 0, before_that = 0;
    for (int k = 1; k <= kMostIterations; ++k) {
      const auto [size, over_rounding] = iterate(exact, k == 1);
      result.iterations = k;
      // The corrections do not fall evenly, so the slower of two estimates is believed.
      const double latest = k == 1 ? 0.9 : size / previous;
      const double rate = k <= 2 ? latest : std::sqrt(size / before_that);
      const double cautious = std::clamp(std::max(rate, latest), 0.05, 0.9);
      const double remaining = size * cautious / (1 - cautious);
      const bool at_rounding = size == 0 || (k > 1 && latest > 0.5 && over_rounding < 1);
      if (k > 3 && !at_rounding && !result.converged) result.contraction = rate;
      result.converged = remaining < 1 || at_rounding;
      if (remaining < goal || at_rounding || !(size < 1e30)) break;
      if (k > 3 && size * std::pow(rate, kMostIterations - k) > 1e3) break;
      before_that = std::exchange(previous, size);
    }
    if (result.converged) result.error = error();
    result.cost = cost_;
    return result;
  }

  double longest_step(double wanted) const override {
    for (std::size_t i = 0; i < n_; ++i) {
      const double rate = state_.rate[i], u = state_.log_abundance[i];
      if (!(std::min(species_[i].slope, rate) * wanted > 3) || u == kAbsent) continue;
      const double felt = std::min(std::log(rate / species_[i].influence) - 4, std::log(kCeiling));
      wanted = std::min(wanted, std::max(0.9999 * (felt - u), 3.0) / rate);
    }
    return wanted;
  }

  double exact_cost(double h) const override {
    double core = 0;
    for (std::size_t i = 0; i < n_; ++i) {
      core += Factorisation::in_core(h * species_[i].reach * state_.abundance[i], n_);
    }
    if (core > Factorisation::kLargestCore) return std::numeric_limits<double>::infinity();
    return Factorisation::cost(core) + 20 * core * core;
  }

  Path path(std::size_t i) const override {
    Path result{species_[i], {}, {}};
    store(z_[i], result.z.data());
    store(v_[i], result.v.data());
    return result;
  }

  void accept() override {
    const double negligible = std::max(10 * newton_tolerance_, 1e-10);
    for (std::size_t i = 0; i < n_; ++i) {
      state_.log_abundance[i] =
          species_[i].end(z_[i][kEnd], v_[i][kEnd], eigen_z_[i], eigen_v_[i], h_, negligible);
    }
    update_state();
  }

 private:
  static constexpr int kMostIterations = 24;
  static constexpr double kFinest = 1e-13;   // an accuracy beyond which every effect counts
  static constexpr std::size_t kMiddle = 4;  // the stage whose Jacobian serves them all

  // Sizes of Newton's correction: against the tolerance, and against what rounding may cause.
  struct Correction {
    double size, over_rounding;
  };

  void update_state() {
    for (std::size_t i = 0; i < n_; i += kStages) {
      store(exp(load_lanes(&state_.log_abundance[i])), &state_.abundance[i]);
    }
    net_and_gross(others_, state_.abundance.data(), net_.data(), state_.gross.data());
    double total = 0;
    for (std::size_t i = 0; i < n_; ++i) total += state_.abundance[i];
    for (std::size_t i = 0; i < n_; ++i) {
      const double x = state_.abundance[i], own = model_.self[i] * x;
      state_.rate[i] = model_.growth[i] + own + model_.coupling * net_[i];
      state_.gross[i] =
          std::abs(model_.growth[i]) + std::abs(own) + std::abs(model_.coupling) * state_.gross[i];
      rows_[i].mean = total - x > 1e-9 * total ? net_[i] / (total - x) : 0;
    }
  }

  void begin(double h) {
    h_ = h;
    cost_ = 0;
    split_.clear();
    const double log_h = std::log(h);
    for (std::uint32_t i = 0; i < n_; ++i) {
      z_[i] = species_[i].begin(state_.log_abundance[i], state_.abundance[i], state_.rate[i],
                                state_.gross[i], h, log_h);
      if (species_[i].form == Form::split) split_.push_back(i);
      applied_[i] = broadcast(state_.abundance[i]);
      felt_[i] = broadcast(0);
    }
    for (const std::size_t i : split_) v_[i] = eigen_v_[i] = broadcast(0);
    const StageMatrix to = radau().to_eigenbasis;
    for (std::size_t i = 0; i < n_; ++i) eigen_z_[i] = transform(to, z_[i]);
  }

  Correction iterate(bool exact, bool first) {
    if (n_ > 256) monitor_.check();
    evaluate();
    if (first) {
      linearise();
      cost_ += exact ? factorisation_.prepare(rows_, h_ * model_.coupling)
                     : approximation_.prepare(rows_);
    }
    const double floors = correct_floors();
    residual();
    cost_ += exact ? factorisation_.solve(rows_, work_.data())
                   : approximation_.solve(rows_, work_.data());
    const Correction paths = correct();
    return {std::max(paths.size, floors), std::max(paths.over_rounding, floors)};
  }

  // Finds the abundances at the stages, and `felt`: what their change since the start of the step
  // does to other species' rates. Species that have faded or stopped moving are left out.
  void evaluate() {
    for (std::size_t i = 0; i < n_; ++i) {
      const Species& s = species_[i];
      x_[i] = s.form == Form::linear ? (z_[i] + s.origin) * s.scale : exp(z_[i] + s.level);
    }
    for (const std::size_t i : split_) x_[i] = x_[i] + (v_[i] + 1.0) * species_[i].scale;
    const double negligible = unfelt_ / (h_ * static_cast<double>(n_));
    std::size_t count = 0;
    for (std::uint32_t i = 0; i < n_; ++i) {
      work_[i] = x_[i] - applied_[i];
      if (others_.sparse || largest(abs(work_[i])) * species_[i].reach > negligible) {
        applied_[i] = x_[i];
        columns_[count++] = i;
      }
    }
    add_product(others_, work_.data(), {columns_.data(), count}, felt_.data());
    cost_ += product_cost(others_, count) + 60 * static_cast<double>(n_);
  }

  // h (r + Mx) at the stages.
  Lanes growth(std::size_t i) const {
    const Lanes own = (x_[i] + -state_.abundance[i]) * model_.self[i];
    return (own + felt_[i] * model_.coupling + state_.rate[i]) * h_;
  }

  // h m / x at the stages, for a logarithmic species.
  Lanes arrivals(std::size_t i) const {
    return exp(broadcast(species_[i].log_immigration - species_[i].level) - z_[i]) * h_;
  }

  // Whether a species is too rare, throughout the step, to affect itself or any other.
  bool faint(std::size_t i) const {
    return h_ * species_[i].influence * std::max(largest(x_[i]), state_.abundance[i]) < 1e-4;
  }

  void linearise() {
    for (std::size_t i = 0; i < n_; ++i) {
      Species& s = species_[i];
      Sensitivity& row = rows_[i];
      const bool linear = s.form == Form::linear;
      row.own = h_ * model_.self[i] * x_[i][kMiddle];
      if (linear) row.own += growth(i)[kMiddle];
      if (s.supplied) row.own -= arrivals(i)[kMiddle];
      row.response = h_ * model_.coupling * (linear ? s.origin + z_[i][kMiddle] : 1);
      row.effect = linear ? s.scale : x_[i][kMiddle];
      // Too small to matter, and products with it would be subnormal, which is slow.
      if (std::abs(row.effect) * s.reach * h_ < 1e-30) row.effect = 0;

      // Rounding in a species' rate adds up over the step, unless something pulls it back.
      double rounding = 2e-14 * h_ * state_.gross[i] / (1 + 0.1 * std::abs(row.own));
      if (linear || !faint(i)) rounding = std::min(rounding, 0.1 * tolerance_);
      const double end = z_[i][kEnd];
      const double size =
          linear ? std::max(std::abs(s.origin + end), 1e-3 * s.origin) : 1 + std::abs(end);
      const double present = s.level != kAbsent;
      s.weight = present / (size * newton_tolerance_);
      s.rounding_weight = present / (size * 2e-12 + (linear ? size : 1) * rounding);
    }
  }

  // Newton's correction to the immigrants of split species, who are too few to need the coupling.
  double correct_floors() {
    const Radau& method = radau();
    const Lanes eigenvalues = load_lanes(method.eigenvalues.data());
    for (const std::size_t i : split_) {
      const Lanes rate = growth(i);
      work_[i] = rate * (v_[i] + 1.0) + species_[i].inflow;
      const Lanes lack =
          transform(method.to_eigenbasis, work_[i]) - factor(eigenvalues) * eigen_v_[i];
      work_[i] = factor(reciprocal(eigenvalues - pairs(1, 0) * rate[kMiddle])) * lack;
    }
    double size = 0;
    for (const std::size_t i : split_) {
      const Lanes d = transform(method.from_eigenbasis, work_[i]);
      eigen_v_[i] = eigen_v_[i] + work_[i];
      v_[i] = v_[i] + d;
      size =
          std::max(size, largest(abs(d)) * (x_[i][kEnd] > 0 ? species_[i].scale / x_[i][kEnd] : 1));
    }
    // These corrections lag the others by an iteration, and then converge much faster.
    return 0.1 * size / newton_tolerance_;
  }

  // Puts what the collocation equations lack, in the eigenbasis, into `work`.
  void residual() {
    for (std::size_t i = 0; i < n_; ++i) {
      const Species& s = species_[i];
      work_[i] = s.form == Form::linear ? growth(i) * (z_[i] + s.origin) + s.inflow
                 : s.supplied           ? growth(i) + arrivals(i)
                                        : growth(i);
    }
    const StageMatrix to = radau().to_eigenbasis;
    const Factor derivative = factor(load_lanes(radau().eigenvalues.data()));
    for (std::size_t i = 0; i < n_; ++i) {
      work_[i] = transform(to, work_[i]) - derivative * eigen_z_[i];
    }
  }

  // Applies the correction in `work`. Its size is NaN if anything has overflowed.
  Correction correct() {
    const StageMatrix from = radau().from_eigenbasis;
    Lanes size = broadcast(0), over_rounding = broadcast(0), overflow = broadcast(0);
    for (std::size_t i = 0; i < n_; ++i) {
      const Lanes d = transform(from, work_[i]);
      eigen_z_[i] = eigen_z_[i] + work_[i];
      z_[i] = z_[i] + d;
      size = max(abs(d) * species_[i].weight, size);
      over_rounding = max(abs(d) * species_[i].rounding_weight, over_rounding);
      overflow = overflow + d * 0.0;
    }
    for (std::size_t k = 0; k < kStages; ++k) {
      if (std::isnan(overflow[k])) return {overflow[k], overflow[k]};
    }
    return {largest(size), largest(over_rounding)};
  }

  // A path is resolved if its highest Legendre coefficients are small. That bounds the error
  // between the nodes too, for stiff and other species alike.
  // The coordinates in the eigenbasis are done with, and each Radau::summary takes their place.
  double error() {
    constexpr double kNegative = 1e4;  // the error put on a path that goes below zero
    const StageMatrix summary = radau().summary;
    double worst = 0;
    for (std::size_t i = 0; i < n_; ++i) {
      const Species& s = species_[i];
      eigen_z_[i] = transform(summary, z_[i]);
      const double end = z_[i][kEnd];
      if (s.form != Form::linear) {
        worst = std::max(worst, tail(eigen_z_[i]) / (tolerance_ + 1 / s.rounding_weight));
      } else if (smallest(z_[i]) + s.origin > 0) {
        // A faint species that cannot grow affects nothing, and soon forgets its errors.
        const double tolerance = state_.rate[i] < 0 && faint(i) ? faint_tolerance_ : tolerance_;
        const double size = s.origin + std::min(end, z_[i][2]);
        worst = std::max(worst, tail(eigen_z_[i]) / (tolerance * size));
      } else {
        worst = std::max(worst, kNegative);
      }
      if (s.form == Form::split) {
        eigen_v_[i] = transform(summary, v_[i]);
        const double share = 1 / (1 + std::exp(s.level + end - s.floor));
        const double rough = std::abs(eigen_v_[i][Radau::kDegree8]) * share / faint_tolerance_;
        worst = std::max(worst, smallest(v_[i]) > -1 ? rough : kNegative);
      }
    }
    return worst;
  }

  // Two coefficients, since symmetry can make either vanish.
  static double tail(const Lanes& summary) {
    return std::max(std::abs(summary[Radau::kDegree8]), 0.05 * std::abs(summary[Radau::kDegree7]));
  }

  const Model& model_;
  const Interactions& others_;
  const std::size_t n_;
  Monitor& monitor_;
  const double tolerance_, faint_tolerance_, newton_tolerance_;
  double h_ = 0, cost_ = 0;
  double unfelt_ = 0;  // the sum of the effects on a species that a step may leave out
  State state_;
  std::vector<Species> species_;
  std::vector<Sensitivity> rows_;
  std::vector<std::uint32_t> columns_, split_;
  std::vector<double> net_;
  std::vector<Lanes> z_, eigen_z_, v_, eigen_v_;  // the paths, and the same in the eigenbasis
  std::vector<Lanes> x_, applied_;  // the abundances, and those that `felt` accounts for
  std::vector<Lanes> felt_, work_;
  Approximation approximation_;
  Factorisation factorisation_;
};

std::unique_ptr<Stepper> new_stepper(const Model& model, Values start, double rtol,
                                     Monitor& monitor) {
  return std::make_unique<Step>(model, start, rtol, monitor);
}
