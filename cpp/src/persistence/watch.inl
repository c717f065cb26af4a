// The growth that every species of the landscape has, or would have if rare, among a run's species.

// With so few environments, a year counts as each of them in turn, by its weight. That leaves the
// means as they are, since seeds do not foresee their year, and removes most of their error.
constexpr std::size_t kMostEnvironmentsTried = 8;

inline void add_to(double* sum, Reals value) { store(load(sum) + value, sum); }

inline void watch_in(Batch& b, std::size_t slot, std::size_t environment, double weight) {
  const Plan& plan = b.plan;
  const Focals& focals = plan.watched;
  const double shape = plan.model.shape;
  crowd_one(b, focals, environment, 0, slot, b.watched_crowding.data());
  for (std::size_t i = 0; i < focals.count; i += kLanes) {
    const Reals crowding = load(&b.watched_crowding[i]);
    Reals share, beyond{};  // 1/F is share·2^beyond
    if (shape == 1) {
      share = 1 / denominator(crowding);
    } else {
      const Reals power =
          (shape == kInfinity ? crowding : log_reduction(crowding, shape)) * -kLog2e;
      share = power_of_two(held(power));
      beyond = power - held(power);
    }
    if (shape != kInfinity) {
      beyond = crowding > -shape ? beyond : all(std::numeric_limits<double>::quiet_NaN());
    }
    const Reals beyond_with_bank = max(Reals{}, beyond);
    double* const sums = &b.sums[slot * kAverages * focals.pitch + i];
    Reals independent{};
    for (std::size_t e = 0; e <= plan.environments; ++e) {
      const Reals bank = load(&focals.bank[e * focals.pitch + i]);
      const Reals yield = load(&focals.yield[e * focals.pitch + i]);
      const Reals growth = log_two(bank + yield * share) + (bank > 0 ? beyond_with_bank : beyond);
      if (e == environment) add_to(sums + kTogether * focals.pitch, weight * growth);
      if (e < plan.environments) {
        independent += plan.climate.weights[e] * growth;
      } else {
        add_to(sums + kAtMean * focals.pitch, weight * growth);
      }
    }
    add_to(sums + kIndependent * focals.pitch, weight * independent);
    add_to(sums + kCrowding * focals.pitch, weight * crowding);
  }
}

inline void watch(Batch& b) {
  const Plan& plan = b.plan;
  const bool each = plan.climate.order.empty() && plan.environments <= kMostEnvironmentsTried;
  for (std::size_t slot = 0; slot < b.runs.size(); ++slot) {
    if (each) {
      for (std::size_t e = 0; e < plan.environments; ++e) {
        watch_in(b, slot, e, plan.climate.weights[e]);
      }
    } else {
      watch_in(b, slot, b.runs[slot].environment, 1);
    }
  }
}
