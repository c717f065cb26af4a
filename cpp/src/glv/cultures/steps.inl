// Runge–Kutta steps of u' = g − A·exp(u) and their exact adjoint, with a culture in each lane.
//
// Each lane has its own step length. One that has arrived, or whose step was rejected, takes a step
// of length 0, and a small culture is padded with species whose coefficients are 0. Both only add
// zeros, so a culture's numbers do not depend on the company that it is in.

// An array of vectors.
class Vectors {
 public:
  // Makes room for `count`, keeping what it holds.
  void reserve(std::size_t count) {
    const std::size_t size = values_.size();
    if (count * kLanes > size) values_.resize(std::max(count * kLanes, 2 * size));
  }
  void zero(std::size_t count) {
    reserve(count);
    if (count > 0) std::memset(data(), 0, count * kBytes);
  }
  Reals* data() { return reinterpret_cast<Reals*>(values_.data()); }
  Reals& operator[](std::size_t i) { return data()[i]; }
  double& at(std::size_t i, std::size_t lane) { return values_[i * kLanes + lane]; }

 private:
  Doubles values_;
};

inline Flags greater(Reals a, Reals b) { return above(every_lane(), a, b); }

template <std::size_t kRows, class Finish>
inline void some_rows(const Reals* matrix, const Reals* x, std::size_t k, std::size_t first,
                      Finish& finish) {
  Reals sums[kRows] = {};
  for (std::size_t j = 0; j < k; ++j) {
    for (std::size_t i = 0; i < kRows; ++i) sums[i] += matrix[(first + i) * k + j] * x[j];
  }
  for (std::size_t i = 0; i < kRows; ++i) finish(first + i, sums[i]);
}

// Calls finish(i, Σ matrix[i][j]·x[j]) for each of k rows. Rows taken together share the loads of
// x.
template <class Finish>
inline void product(const Reals* matrix, const Reals* x, std::size_t k, Finish finish) {
  std::size_t i = 0;
  for (; i + 4 <= k; i += 4) some_rows<4>(matrix, x, k, i, finish);
  if (k - i == 3) some_rows<3>(matrix, x, k, i, finish);
  if (k - i == 2) some_rows<2>(matrix, x, k, i, finish);
  if (k - i == 1) some_rows<1>(matrix, x, k, i, finish);
}

class Steps {
 public:
  // The caller sets these: A, and for each member g and u.
  Vectors matrix, growth, logs;
  // The derivatives of some quantity by u, and those by A and g that `retreat` adds up.
  Vectors by_logs, by_matrix, by_growth;
  // The steps that each lane has tried.
  Reals tried = {};

  Steps(const Trial& trial, Monitor& monitor) : trial_(trial), monitor_(monitor) {}

  // Clears everything, for cultures of up to k members.
  void reset(std::size_t k) {
    k_ = k;
    for (Vectors* square : {&matrix, &by_matrix}) square->zero(k * k);
    for (Vectors* row : {&growth, &logs, &by_logs, &by_growth, &ends_}) row->zero(k);
    for (Vectors* stages : {&rates_, &pulls_, &pushes_}) stages->reserve((kStages + 1) * k);
    tried = Reals{};
    length_ = all(1e300);
    taken_ = 0;
  }

  // Call once `matrix` is set.
  void prepare() {
    transposed_.reserve(k_ * k_);
    squares_.reserve(k_ * k_);
    for (std::size_t i = 0; i < k_; ++i) {
      for (std::size_t j = 0; j < k_; ++j) {
        transposed_[j * k_ + i] = matrix[i * k_ + j];
        squares_[i * k_ + j] = matrix[i * k_ + j] * matrix[i * k_ + j];
      }
    }
  }

  // The steps on the tape.
  std::size_t taken() const { return taken_; }
  void forget() { taken_ = 0; }

  // Moves `logs` on by the time `left`, and gives what is left of it where `most` steps ran out.
  // With `taped`, it keeps the steps for `retreat`.
  Reals advance(Reals left, Reals most, bool taped) {
    Reals* x = next_record();
    for (std::size_t i = 0; i < k_; ++i) x[i] = abundance(logs[i]);
    find_rates(x, rates_.data());
    for (Flags going; any(going = above(greater(left, Reals{}), most, tried));) {
      if (++unchecked_ % 1024 == 0) monitor_.check();
      const Reals longest = min(length_, stable_length(x));
      // Two even steps are better than a long one and a sliver.
      const Reals shared = choose(greater(longest + longest, left), left * 0.5, longest);
      const Reals h = keep(going, choose(greater(left, longest), shared, left));
      const Reals error = try_step(h, x) / trial_.tolerance;
      const Flags accepted = above(going, all(1), error);
      length_ = choose(going, next_length(h, error, accepted), length_);
      tried = add_if(going, tried, all(1));
      left -= keep(accepted, h);
      if (!any(accepted)) continue;
      // The step's first abundances are kept on the tape, and its last go on to the next step.
      x[-1] = keep(accepted, h);
      taken_ += taped;
      Reals* const next = next_record();
      const Reals* const record = taped ? next - record_size() : next;
      for (std::size_t i = 0; i < k_; ++i) {
        logs[i] = choose(accepted, ends_[i], logs[i]);
        rates_[i] = choose(accepted, rates_[kStages * k_ + i], rates_[i]);
        next[i] = choose(accepted, record[kStages * k_ + i], record[i]);
      }
      x = next;
    }
    return left;
  }

  // Takes `by_logs` back through the steps from `last` − 1 down to `first`.
  //
  // With λ = by_logs and the tableau a, the derivative by stage s's rate is the pull
  // μ[s] = h·(a[6][s]·λ + Σ a[l][s]·ν[l]) over later stages l, and that by its u is the push
  // ν[s] = −x[s]∘(Aᵀ·μ[s]). Then λ gains Σ ν[s], g gains Σ μ[s], and A loses Σ μ[s]·x[s]ᵀ.
  void retreat(std::size_t first, std::size_t last) {
    for (std::size_t step = last; step-- > first;) {
      const Reals* x = &tape_[step * record_size() + 1];
      retreat_stage<kStages - 1>(x[-1], x);
      for (std::size_t i = 0; i < k_; ++i) {
        Reals pulls[kStages];
        for (std::size_t s = 0; s < kStages; ++s) {
          pulls[s] = pulls_[s * k_ + i];
          by_growth[i] += pulls[s];
          by_logs[i] += pushes_[s * k_ + i];
        }
        Reals* const row = &by_matrix[i * k_];
        for (std::size_t j = 0; j < k_; ++j) {
          Reals sum = pulls[0] * x[j];
          for (std::size_t s = 1; s < kStages; ++s) sum += pulls[s] * x[s * k_ + j];
          row[j] -= sum;
        }
      }
    }
  }

 private:
  // A step on the tape is its length, then the abundances at each stage and at its end.
  std::size_t record_size() const { return 1 + (kStages + 1) * k_; }

  Reals* next_record() {
    tape_.reserve((taken_ + 1) * record_size());
    return &tape_[taken_ * record_size() + 1];
  }

  Reals abundance(Reals u) const { return exponential(max(min(u, ceiling_), depth_)); }

  void find_rates(const Reals* x, Reals* rates) {
    const Reals* const g = growth.data();
    product(matrix.data(), x, k_, [=](std::size_t i, Reals sum) { rates[i] = g[i] - sum; });
  }

  // The Jacobian −A·diag(x) has the eigenvalues of −√x·A·√x, whose Frobenius norm bounds them.
  Reals stable_length(const Reals* x) {
    Reals* const moving = ends_.data();
    for (std::size_t i = 0; i < k_; ++i) moving[i] = keep(greater(highest_, x[i]), x[i]);
    Reals norm = {};
    product(squares_.data(), moving, k_,
            [&](std::size_t i, Reals sum) { norm += moving[i] * sum; });
    return kStable / root(norm + 1e-300);
  }

  template <std::size_t kStage>
  void take_stage(Reals h, Reals* x) {
    const std::size_t k = k_;
    const Reals *const rates = rates_.data(), *const u = logs.data();
    Reals* const ends = ends_.data();
    for (std::size_t i = 0; i < k; ++i) {
      Reals slope = kTableau[kStage][0] * rates[i];
      for (std::size_t l = 1; l < kStage; ++l) slope += kTableau[kStage][l] * rates[l * k + i];
      ends[i] = u[i] + h * slope;
    }
    for (std::size_t i = 0; i < k; ++i) x[kStage * k + i] = abundance(ends[i]);
    find_rates(x + kStage * k, &rates_[kStage * k]);
    if constexpr (kStage < kStages) take_stage<kStage + 1>(h, x);
  }

  // Leaves the step's end in `ends_`, and gives the largest error in it.
  Reals try_step(Reals h, Reals* x) {
    take_stage<1>(h, x);
    Reals largest = {};
    for (std::size_t i = 0; i < k_; ++i) {
      Reals error = kError[0] * rates_[i];
      for (std::size_t s = 2; s <= kStages; ++s) error += kError[s] * rates_[s * k_ + i];
      largest = max_abs(largest, error);
    }
    return h * largest;
  }

  // The error goes as h⁵. The power 3/16 is near 1/5, and square roots round alike everywhere.
  Reals next_length(Reals h, Reals error, Flags accepted) const {
    const Reals eighth = root(root(root(error + 1e-30)));
    const Reals change = min(max(0.85 / (eighth * root(eighth)), all(0.1)), all(5));
    // A step that was cut short to meet a sample says nothing against longer ones.
    const Flags easy = above(accepted, change, all(4));
    return choose(easy, max(h * change, length_), h * change);
  }

  template <std::size_t kStage>
  void retreat_stage(Reals h, const Reals* record) {
    const std::size_t k = k_;
    const Reals *const x = record + kStage * k, *const lambda = by_logs.data();
    Reals *const pulls = &pulls_[kStage * k], *const pushes = pushes_.data();
    for (std::size_t i = 0; i < k; ++i) {
      Reals sum = kTableau[kStages][kStage] * lambda[i];
      for (std::size_t l = kStage + 1; l < kStages; ++l) {
        sum += kTableau[l][kStage] * pushes[l * k + i];
      }
      pulls[i] = h * sum;
    }
    const Reals highest = highest_;
    product(transposed_.data(), pulls, k, [=](std::size_t j, Reals sum) {
      pushes[kStage * k + j] = keep(greater(highest, x[j]), -(x[j] * sum));
    });
    if constexpr (kStage > 0) retreat_stage<kStage - 1>(h, record);
  }

  const Trial& trial_;
  Monitor& monitor_;
  const Reals ceiling_ = all(trial_.ceiling), depth_ = ceiling_ - kDepth;
  const Reals highest_ = exponential(ceiling_);
  Reals length_ = {};  // the step that each lane would like to take next
  std::size_t k_ = 0, taken_ = 0, unchecked_ = 0;
  Vectors transposed_, squares_, rates_, ends_, pulls_, pushes_, tape_;
};
