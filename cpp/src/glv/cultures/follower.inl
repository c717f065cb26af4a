// Takes cultures into lanes, follows them from sample to sample, and hands back what was asked.

#include "steps.inl"

class LaneFollower final : public Follower {
 public:
  LaneFollower(const Job& job, Monitor& monitor)
      : job_(job), sowing_(job.sowing), out_(job.outcome), steps_(job.trial, monitor) {}

  void follow(std::span<const std::size_t> cultures, Sums& sums) override {
    for (std::size_t first = 0; first < cultures.size(); first += kLanes) {
      take(cultures.subspan(first, std::min<std::size_t>(kLanes, cultures.size() - first)));
      forwards();
      if (job_.records) backwards(sums);
      for (std::size_t lane = 0; lane < count_; ++lane) {
        sums.steps += static_cast<std::size_t>(steps_.tried[lane]);
      }
    }
  }

 private:
  struct Lane {
    std::size_t culture, size, samples;
    const std::size_t* members;
    Place place;

    std::size_t cell(std::size_t sample, std::size_t i) const {
      return place.cell + sample * size + i;
    }
  };

  std::size_t width() const { return 1 + sowing_.species + sowing_.drivers; }

  const double* row_of(std::size_t species) const {
    return job_.trial.coefficients.data() + species * width();
  }

  const double* levels(const Lane& own, std::size_t sample) const {
    return sowing_.levels.data() + (own.place.sample + sample) * sowing_.drivers;
  }

  void take(std::span<const std::size_t> cultures) {
    count_ = cultures.size();
    k_ = samples_ = 0;
    for (std::size_t lane = 0; lane < count_; ++lane) {
      const std::size_t c = cultures[lane];
      const Place& place = job_.places[c];
      lanes_[lane] = {c, sowing_.sizes[c], sowing_.samples[c],
                      sowing_.members.data() + place.member, place};
      k_ = std::max(k_, sowing_.sizes[c]);
      samples_ = std::max(samples_, sowing_.samples[c]);
    }
    steps_.reset(k_);
    for (std::size_t lane = 0; lane < count_; ++lane) {
      const Lane own = lanes_[lane];
      for (std::size_t i = 0; i < own.size; ++i) {
        const double* const effects = row_of(own.members[i]) + 1;
        double* const row = &steps_.matrix.at(i * k_, lane);
        for (std::size_t j = 0; j < own.size; ++j) row[j * kLanes] = effects[own.members[j]];
        steps_.logs.at(i, lane) = job_.trial.starts[own.place.member + i];
      }
    }
    steps_.prepare();
  }

  // Sets g = r + D·d for the interval that ends at a sample, and gives its length.
  Reals open_interval(std::size_t sample) {
    Reals length = {};
    for (std::size_t lane = 0; lane < count_; ++lane) {
      const Lane& own = lanes_[lane];
      if (sample >= own.samples) continue;
      length[lane] = sowing_.lengths[own.place.sample + sample];
      for (std::size_t i = 0; i < own.size; ++i) {
        const double* const row = row_of(own.members[i]);
        double growth = row[0];
        for (std::size_t d = 0; d < sowing_.drivers; ++d) {
          growth += row[1 + sowing_.species + d] * levels(own, sample)[d];
        }
        steps_.growth.at(i, lane) = growth;
      }
    }
    return length;
  }

  void forwards() {
    Reals most = {};
    for (std::size_t lane = 0; lane < count_; ++lane) {
      most[lane] = static_cast<double>(job_.trial.most_steps + 10 * lanes_[lane].samples);
    }
    const bool sloped = !out_.slopes.empty();
    marks_.assign(1, 0);
    loss_ = Reals{};
    for (std::size_t sample = 0; sample < samples_; ++sample) {
      const Reals left = steps_.advance(open_interval(sample), most, sloped || job_.records);
      for (std::size_t lane = 0; lane < count_; ++lane) {
        if (left[lane] > 0) out_.unfinished[lanes_[lane].culture] = 1;
      }
      marks_.push_back(steps_.taken());
      if (!out_.logs.empty()) write_logs(sample);
      if (job_.records) compare(sample);
      if (sloped) write_slopes(sample);
    }
  }

  void write_logs(std::size_t sample) {
    for (std::size_t lane = 0; lane < count_; ++lane) {
      const Lane& own = lanes_[lane];
      for (std::size_t i = 0; sample < own.samples && i < own.size; ++i) {
        out_.logs[own.cell(sample, i)] = steps_.logs.at(i, lane);
      }
    }
  }

  // Adds a sample to the loss, and keeps the loss's derivatives by u there.
  void compare(std::size_t sample) {
    const Records& records = *job_.records;
    by_samples_.reserve((sample + 1) * k_);
    for (std::size_t i = 0; i < k_; ++i) {
      Reals target = {}, weight = {}, offset = all(1), least = {};
      for (std::size_t lane = 0; lane < count_; ++lane) {
        const Lane& own = lanes_[lane];
        if (sample >= own.samples || i >= own.size) continue;
        target[lane] = records.targets[own.cell(sample, i)];
        weight[lane] = records.weights[own.cell(sample, i)];
        least[lane] = records.at_most[own.cell(sample, i)] ? 0 : -1e300;
        offset[lane] = records.offsets[own.members[i]];
      }
      // Far above the offset, ln(x + offset) is u itself, and x need not be finite.
      const Reals u = steps_.logs[i], held = min(max(u, all(-600)), all(600));
      const Reals x = exponential(held);
      const Reals scaled = logarithm(x + offset) + max(u - held, Reals{});
      const Reals error = max(weight * (scaled - target), least);
      const Reals bent = error / records.bend, spread = root(1 + bent * bent);
      loss_ += error * error / (1 + spread);
      const Reals slope = error / spread * weight * (x / (x + offset));
      by_samples_[sample * k_ + i] = keep(greater(abs(slope), all(1e-100)), slope);
    }
  }

  void backwards(Sums& sums) {
    // For each member: the derivatives by r, and by its row of D.
    const std::size_t rates = 1 + sowing_.drivers;
    by_rates_.zero(k_ * rates);
    for (std::size_t sample = samples_; sample-- > 0;) {
      for (std::size_t i = 0; i < k_; ++i) steps_.by_logs[i] += by_samples_[sample * k_ + i];
      steps_.by_growth.zero(k_);
      steps_.retreat(marks_[sample], marks_[sample + 1]);
      for (std::size_t d = 0; d < rates; ++d) {
        Reals level = all(1);
        for (std::size_t lane = 0; d > 0 && lane < count_; ++lane) {
          if (sample < lanes_[lane].samples) level[lane] = levels(lanes_[lane], sample)[d - 1];
        }
        for (std::size_t i = 0; i < k_; ++i)
          by_rates_[i * rates + d] += steps_.by_growth[i] * level;
      }
    }
    for (std::size_t lane = 0; lane < count_; ++lane) {
      const Lane own = lanes_[lane];
      sums.loss += loss_[lane];
      for (std::size_t i = 0; i < own.size; ++i) {
        double* const row = &sums.by_coefficients[own.members[i] * width()];
        const double* const effects = &steps_.by_matrix.at(i * k_, lane);
        row[0] += by_rates_.at(i * rates, lane);
        for (std::size_t j = 0; j < own.size; ++j) row[1 + own.members[j]] += effects[j * kLanes];
        for (std::size_t d = 1; d < rates; ++d) {
          row[sowing_.species + d] += by_rates_.at(i * rates + d, lane);
        }
        out_.by_starts[own.place.member + i] = steps_.by_logs.at(i, lane);
      }
    }
  }

  // One adjoint for each member, back over the interval just taken.
  void write_slopes(std::size_t sample) {
    for (std::size_t end = 0; end < k_; ++end) {
      steps_.by_logs.zero(k_);
      steps_.by_growth.zero(k_);
      steps_.by_matrix.zero(k_ * k_);
      steps_.by_logs[end] = all(1);
      steps_.retreat(0, steps_.taken());
      for (std::size_t lane = 0; lane < count_; ++lane) {
        const Lane& own = lanes_[lane];
        if (sample >= own.samples || end >= own.size) continue;
        const std::size_t each = own.size * (2 + own.size + sowing_.drivers);
        double* to = &out_.slopes[own.place.slope + (sample * own.size + end) * each];
        for (std::size_t i = 0; i < own.size; ++i) *to++ = steps_.by_logs.at(i, lane);
        for (std::size_t i = 0; i < own.size; ++i) {
          const double by_growth = steps_.by_growth.at(i, lane);
          *to++ = by_growth;
          for (std::size_t j = 0; j < own.size; ++j) *to++ = steps_.by_matrix.at(i * k_ + j, lane);
          for (std::size_t d = 0; d < sowing_.drivers; ++d) {
            *to++ = by_growth * levels(own, sample)[d];
          }
        }
      }
    }
    steps_.forget();
  }

  const Job& job_;
  const Sowing& sowing_;
  Outcome& out_;
  Steps steps_;
  Reals loss_ = {};
  std::array<Lane, kLanes> lanes_ = {};
  std::size_t count_ = 0, k_ = 0, samples_ = 0;  // the lanes in use, and the most that any holds
  std::vector<std::size_t> marks_;               // where each interval begins on the tape
  Vectors by_samples_, by_rates_;
};

std::unique_ptr<Follower> new_follower(const Job& job, Monitor& monitor) {
  return std::make_unique<LaneFollower>(job, monitor);
}
