// Growth regressed on frequency, and the pattern across species. The observed table and both null
// kernels go through this one piece of arithmetic.

// A sum of products counts as 0 below this share of its terms' size: some 450 roundings.
constexpr double kRounding = 1e-13;
// An equilibrium this close to 0 (relative to the mean frequency) or to 1 lies on that bound.
constexpr double kOnBound = 1e-9;

// NaN where the count is 0.
inline Reals log_count(Reals count) { return count > 0 ? logarithm(count) : all(kNan); }

// What turns a row's count into the regressor: 1/total to multiply it by, or −log(total) to add to
// its logarithm. NaN where the row starts no pair.
inline Reals row_scale(Reals total, bool paired, bool log_frequency) {
  if (!paired) return all(kNan);
  return log_frequency ? -logarithm(total) : 1 / total;
}

struct Moments {
  Reals pairs, mean_x, mean_y, xx, xy;
};

struct Point {
  Reals x, y;
};

// Least squares in two passes. One pass would leave rounding noise where frequency is constant.
class Regression {
 public:
  explicit Regression(Point* storage) : begin_(storage), end_(storage) {}

  // A lane in which x or y is NaN has no pair here.
  void add(Reals x, Reals y) {
    const Flags is_pair = both_numbers(x, y);
    pairs_ = add_if(is_pair, pairs_, all(1));
    sum_x_ = add_if(is_pair, sum_x_, x);
    sum_y_ = add_if(is_pair, sum_y_, y);
    *end_++ = {x, y};
  }

  Moments moments() const {
    const Reals share = 1 / pairs_, mean_x = sum_x_ * share;
    Reals xx{}, xy{};
    for (const Point* point = begin_; point != end_; ++point) {
      const Flags is_pair = both_numbers(point->x, point->y);
      const Reals dx = point->x - mean_x;
      xx = add_if(is_pair, xx, dx * dx);
      xy = add_if(is_pair, xy, dx * point->y);
    }
    return {pairs_, mean_x, sum_y_ * share, xx, xy};
  }

 private:
  Point* begin_;
  Point* end_;
  Reals pairs_{}, sum_x_{}, sum_y_{};
};

struct Fit {
  Reals slope, crossing;
  Reals x_size;  // what the rounding error in x is relative to
  Truths sloped, above_zero, persistent;
};

// The species' log counts lie between `lowest` and `highest`.
inline Fit fit_line(const Moments& m, Reals lowest, Reals highest, bool log_frequency) {
  Fit fit;
  fit.slope = m.xy / m.xx;
  fit.crossing = m.mean_x - m.mean_y / fit.slope;
  const Reals log_size = 1 + (highest > -lowest ? highest : -lowest);
  fit.x_size = log_frequency ? log_size - m.mean_x : m.mean_x;
  // Σ dx·y must exceed what rounding in x could make of it, and what rounding in y could. Under two
  // pairs, a constant frequency and a slope that is 0 but for rounding all fail here.
  const Reals x_error = kRounding * fit.x_size, y_error = kRounding * log_size;
  fit.sloped = (abs(m.xy) > m.pairs * x_error * (highest - lowest)) &
               (m.xy * m.xy > m.pairs * m.xx * (y_error * y_error));
  fit.above_zero = log_frequency ? fit.sloped : fit.crossing > kOnBound * m.mean_x;
  const double whole = log_frequency ? 0 : 1;
  fit.persistent =
      fit.sloped & (fit.slope < 0) & fit.above_zero & (fit.crossing <= whole + kOnBound);
  fit.crossing = abs(fit.crossing - whole) <= kOnBound ? all(whole) : fit.crossing;
  return fit;
}

// The lanes that are persistent, but to be skipped. Only those whose growth sums to 0 within
// rounding are worth the exact test, cancels(lane).
template <class Cancels>
inline Truths cancelling(const Moments& m, const Fit& fit, Cancels cancels) {
  constexpr double kNearZero = 1e-9;
  Truths found = fit.persistent & (abs(m.mean_y) < kNearZero);
  if (!any(found)) return found;
  for (std::size_t lane = 0; lane < kLanes; ++lane) {
    if (found[lane] && !cancels(lane)) found[lane] = 0;
  }
  return found;
}

// The covariance of u = log(equilibrium) and v = log(−slope), one species at a time.
struct Pattern {
  Reals species, u, v, uv;

  void add(Truths persistent, Reals slope, Reals crossing, bool log_frequency) {
    const Reals log_f = persistent ? log_frequency ? crossing : logarithm(crossing) : Reals{};
    const Reals log_b = persistent ? logarithm(-slope) : Reals{};
    species = persistent ? species + 1 : species;
    u += log_f;
    v += log_b;
    uv += log_f * log_b;
  }

  template <class Cancels>
  void add(const Moments& moments, const Column& column, const Design& design, Cancels cancels) {
    const bool log_frequency = design.log_frequency;
    Fit fit = fit_line(moments, all(column.lowest_log), all(column.highest_log), log_frequency);
    if (design.skip_cancelling) [[unlikely]] {
      fit.persistent &= ~cancelling(moments, fit, cancels);
    }
    add(fit.persistent, fit.slope, fit.crossing, log_frequency);
  }

  Reals covariance() const {
    return species >= 2 ? (uv - u * v / species) / (species - 1) : all(kNan);
  }

  // Writes as many lanes as fit into `patterns`, from `offset` on.
  void write(std::span<double> patterns, std::size_t offset) const {
    const Reals values = covariance();
    for (std::size_t i = 0; i < kLanes && offset + i < patterns.size(); ++i) {
      patterns[offset + i] = values[i];
    }
  }
};

inline Line describe(const Moments& m, const Fit& fit, std::size_t lane) {
  const auto pairs = static_cast<std::size_t>(m.pairs[lane]);
  if (pairs < 2) return {pairs, kNan, kNan, kNan, Verdict::too_few_pairs};
  if (!fit.sloped[lane]) {
    if (std::sqrt(m.xx[lane] / m.pairs[lane]) <= kRounding * fit.x_size[lane]) {
      return {pairs, kNan, kNan, kNan, Verdict::constant_frequency};
    }
    return {pairs, m.mean_y[lane], 0, kNan, Verdict::zero_slope};
  }
  const double slope = fit.slope[lane];
  const Verdict verdict = fit.persistent[lane]   ? Verdict::persistent
                          : slope > 0            ? Verdict::positive_slope
                          : fit.above_zero[lane] ? Verdict::equilibrium_above_one
                                                 : Verdict::equilibrium_not_positive;
  return {pairs, m.mean_y[lane] - slope * m.mean_x[lane], slope, fit.crossing[lane], verdict};
}

// Here the lanes are species.
Estimate estimate(std::span<const double> counts, const Design& design, Scratch& scratch) {
  const std::size_t rows = design.rows(), species = design.species;
  Carver carver(scratch, 3 * rows);
  Point* const points = carver.take<Point>(rows);
  double* const scales = carver.take<double>(rows);
  for (std::size_t row = 0; row < rows; ++row) {
    double total = 0;
    for (const double count : counts.subspan(row * species, species)) total += count;
    scales[row] = row_scale(all(total), design.paired[row], design.log_frequency)[0];
  }

  Estimate result;
  result.lines.reserve(species);
  Pattern pattern{};
  for (std::size_t first = 0; first < species; first += kLanes) {
    const std::size_t lanes = std::min(kLanes, species - first);
    Regression regression(points);
    Reals x = all(kNan), last_log = all(kNan), lowest = all(kLargestCount), highest = -lowest;
    for (std::size_t row = 0; row < rows; ++row) {
      Reals count{};
      std::memcpy(&count, &counts[row * species + first], lanes * sizeof(double));
      const Reals log = log_count(count);
      lowest = log < lowest ? log : lowest;
      highest = log > highest ? log : highest;
      regression.add(x, log - last_log);
      x = design.log_frequency ? log + scales[row] : count * scales[row];
      last_log = log;
    }
    const Moments moments = regression.moments();
    const Fit fit = fit_line(moments, lowest, highest, design.log_frequency);
    const Truths skipped = cancelling(moments, fit, [&](std::size_t lane) {
      const auto count_in = [&](std::size_t row) { return counts[row * species + first + lane]; };
      return design.skip_cancelling && growth_cancels(design, count_in);
    });
    const Truths kept = fit.persistent & ~skipped;
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      result.lines.push_back(describe(moments, fit, lane));
      if (skipped[lane]) result.lines.back().verdict = Verdict::growth_cancels;
      pattern.add(Truths{} + kept[lane], all(fit.slope[lane]), all(fit.crossing[lane]),
                  design.log_frequency);
    }
  }
  result.pattern = pattern.covariance()[0];
  return result;
}
