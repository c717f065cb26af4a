// The linear systems of Newton's method: (eigenvalue - hJ) d = b, for four complex eigenvalues
// side by side in the lanes.

// Row and column i of hJ: its diagonal entry is `own`, and entry (i, j) is
// response_i * others(i, j) * effect_j.
struct Sensitivity {
  double own, response, effect;
  double mean;  // of row i of `others`, weighted by abundance
};

// The approximate solver, with no factorisation. A community is stiff through each species' own
// density and through the total, so its matrix is taken as a diagonal plus rank one, which the
// Sherman-Morrison formula solves. In a sparse community the total stands less well for a species'
// neighbours, and Gauss-Seidel sweeps follow: two where neighbours are few, and otherwise one.
class Approximation {
 public:
  explicit Approximation(const Interactions& others)
      : others_(others),
        sweeps_(!others.sparse                                 ? 0
                : kGroup * others.links.size() < 40 * others.n ? 2
                                                               : 1),
        inverse_(others.n),
        own_inverse_(sweeps_ > 0 ? others.n : 0),
        effects_(own_inverse_.size()) {}

  // Returns the cost.
  double prepare(std::span<const Sensitivity> rows) {
    const Lanes eigenvalues = load_lanes(radau().eigenvalues.data());
    Lanes feedback = pairs(1, 0);
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const Sensitivity& row = rows[i];
      const double shared = row.response * row.mean * row.effect;
      const Lanes diagonal = eigenvalues - pairs(1, 0) * row.own;
      const Lanes inverse = reciprocal(diagonal + pairs(1, 0) * shared);
      inverse_[i] = factor(inverse);
      if (sweeps_ > 0) own_inverse_[i] = factor(reciprocal(diagonal));
      feedback = feedback - inverse * shared;
    }
    feedback_ = factor(reciprocal(feedback));
    return 10 * static_cast<double>(rows.size());
  }

  // Replaces b by the solution, and returns the cost.
  double solve(std::span<const Sensitivity> rows, Lanes* b) {
    const std::size_t n = rows.size();
    Lanes total = broadcast(0);
    for (std::size_t i = 0; i < n; ++i) total = total + inverse_[i] * b[i] * rows[i].effect;
    total = feedback_ * total;
    for (std::size_t i = 0; i < n; ++i) {
      const Lanes d = inverse_[i] * (b[i] + total * (rows[i].response * rows[i].mean));
      if (sweeps_ > 0) {
        effects_[i] = d * rows[i].effect;
      } else {
        b[i] = d;
      }
    }
    for (int left = sweeps_; left > 0; --left) sweep(rows, b, left == 1);
    return sweeps_ * product_cost(others_, n);
  }

 private:
  void sweep(std::span<const Sensitivity> rows, Lanes* b, bool last) {
    for (std::size_t group = 0; group < others_.padded / kGroup; ++group) {
      const GroupSums felt = group_product(others_, group, effects_.data());
      for (std::size_t k = 0; k < kGroup; ++k) {
        const std::size_t i = others_.rows[group * kGroup + k];
        if (i >= rows.size()) continue;
        const Lanes d = own_inverse_[i] * (b[i] + felt.of[k] * rows[i].response);
        effects_[i] = d * rows[i].effect;
        if (last) b[i] = d;
      }
    }
  }

  const Interactions& others_;
  const int sweeps_;
  std::vector<Factor> inverse_, own_inverse_;
  std::vector<Lanes> effects_;
  Factor feedback_;
};

// The exact solver: LU with row pivoting on the core, the species common enough to affect others.
// The rest follow by substitution, so the work shrinks as species fade.
class Factorisation {
 public:
  // The factors take 64 bytes for each pair of species in the core.
  static constexpr std::size_t kLargestCore = 2000;

  Factorisation(const Interactions& others, Monitor& monitor)
      : others_(others), monitor_(monitor) {}

  // `reach` is the largest entry in a species' column of hJ.
  static bool in_core(double reach, std::size_t n) { return reach * static_cast<double>(n) > 0.1; }

  static double cost(double core) { return core * core * core * 0.8; }

  // Returns the cost.
  double prepare(std::span<const Sensitivity> rows, double response) {
    const std::size_t n = rows.size();
    const Lanes eigenvalues = load_lanes(radau().eigenvalues.data());
    core_.clear();
    rest_.clear();
    inverse_.resize(n);
    for (std::uint32_t i = 0; i < n; ++i) {
      const bool wanted = in_core(std::abs(response * others_.largest[i] * rows[i].effect), n);
      (wanted && core_.size() < kLargestCore ? core_ : rest_).push_back(i);
    }
    for (const std::size_t i : rest_) {
      inverse_[i] = factor(reciprocal(eigenvalues - pairs(rows[i].own, 0)));
    }
    const std::size_t size = core_.size();
    order_ = core_;
    lu_.resize(size * size);
    column_.resize(size);
    effects_.resize(others_.padded);
    felt_.resize(others_.padded);
    // Left-looking, by blocks of columns, so that a finished column is fetched once per block.
    for (std::size_t first = 0; first < size; first += kBlock) {
      const std::size_t last = std::min(size, first + kBlock);
      if (size > 64) monitor_.check();
      for (std::size_t c = first; c < last; ++c) {
        const std::size_t j = core_[c];
        for (std::size_t k = 0; k < size; ++k) {
          const std::size_t i = order_[k];
          lu_[c * size + k] =
              i == j ? eigenvalues - pairs(rows[i].own, 0)
                     : pairs(-1, 0) * (rows[i].response * others_(i, j) * rows[j].effect);
        }
      }
      for (std::size_t k = 0; k < last; ++k) {
        if (k >= first) pivot(k, last);
        for (std::size_t c = std::max(first, k + 1); c < last; ++c) {
          eliminate(k, k + 1, size, &lu_[c * size]);
        }
      }
    }
    return cost(static_cast<double>(size));
  }

  // Replaces b by the solution, and returns the cost.
  double solve(std::span<const Sensitivity> rows, Lanes* b) {
    const std::size_t size = core_.size();
    for (std::size_t k = 0; k < size; ++k) column_[k] = b[order_[k]];
    for (std::size_t k = 0; k < size; ++k) eliminate(k, k + 1, size, column_.data());
    for (std::size_t k = size; k-- > 0;) {
      column_[k] = inverse_[core_[k]] * column_[k];
      eliminate(k, 0, k, column_.data());
      b[core_[k]] = column_[k];
    }
    const double cost = 2.5 * static_cast<double>(size * size);
    if (rest_.empty()) return cost;
    for (std::size_t i = 0; i < others_.padded; ++i) effects_[i] = felt_[i] = broadcast(0);
    for (const std::size_t j : core_) effects_[j] = b[j] * rows[j].effect;
    add_product(others_, effects_.data(), core_, felt_.data());
    for (const std::size_t i : rest_) b[i] = inverse_[i] * (b[i] + felt_[i] * rows[i].response);
    return cost + product_cost(others_, size);
  }

 private:
  static constexpr std::size_t kBlock = 8;

  // target[from:to] -= target[k] * column k of the factors.
  void eliminate(std::size_t k, std::size_t from, std::size_t to, Lanes* target) const {
    if (target[k][0] == 0 && largest(abs(target[k])) == 0) return;
    const Factor multiple = factor(target[k]);
    const Lanes* column = &lu_[k * core_.size()];
    for (std::size_t i = from; i < to; ++i) target[i] = target[i] - multiple * column[i];
  }

  // The four systems share one order of rows: the pivot is the entry that is best at its worst.
  void pivot(std::size_t k, std::size_t filled) {
    const std::size_t size = core_.size();
    Lanes* column = &lu_[k * size];
    std::size_t best = k;
    double to_beat = 4 * smallest(squared_modulus(column[k]));
    for (std::size_t i = k + 1; i < size; ++i) {
      const Lanes modulus = squared_modulus(column[i]);
      if (modulus[0] > to_beat && smallest(modulus) > to_beat) {
        to_beat = smallest(modulus);
        best = i;
      }
    }
    if (best != k) {
      std::swap(order_[k], order_[best]);
      for (std::size_t c = 0; c < filled; ++c) std::swap(lu_[c * size + k], lu_[c * size + best]);
    }
    const Factor inverse = inverse_[core_[k]] = factor(reciprocal(column[k]));
    for (std::size_t i = k + 1; i < size; ++i) column[i] = inverse * column[i];
  }

  const Interactions& others_;
  Monitor& monitor_;
  std::vector<std::uint32_t> core_, rest_, order_;
  std::vector<Factor> inverse_;  // of the diagonal of U, by species
  std::vector<Lanes> lu_, column_, effects_, felt_;
};
