// Each species' form for the step in hand (see path.hpp), and the first guess at its path.

constexpr double kAbsent = -std::numeric_limits<double>::infinity();
constexpr std::size_t kEnd = kStages - 1;

struct Species : Frame {
  double log_immigration;
  double reach;      // the largest effect of one individual on another species' rate
  double influence;  // the same, counting its own rate too

  // Left by the last step. The slope and curvature are of exp(level + z)'s logarithm.
  double slope, curvature;
  double share;  // of immigrants and their offspring in a split species; otherwise 0

  // For the step in hand. `scale` is the abundance that one unit of a linear z or of v stands
  // for, and `inflow` is the step's immigration in that unit.
  double scale, inflow;
  bool supplied;                   // logarithmic, and with immigration
  double weight, rounding_weight;  // turn a change in z into the two sizes of a Correction

  // Chooses the form for a step of length h from abundance x = exp(u) and per-capita `rate`, and
  // returns a guess at z. The guess levels off: extrapolating the last step's whole polynomial
  // would magnify its errors a millionfold.
  Lanes begin(double u, double x, double rate, double gross, double h, double log_h) {
    const double arrivals = log_immigration + log_h, growth = h * rate;
    double rise = h * slope, bend = slope != 0 ? h * curvature / slope : 0;
    level = u;
    if (const double part = immigrant_share(arrivals - u, growth, rise);
        part > 0 && h * influence * x * part < 0.01) {
      form = Form::split;
      level = u + std::log1p(-part);
      floor = u + std::log(part);
      scale = x * part;
      inflow = std::exp(arrivals - floor);
      rise = growth;
      if (share == 0) bend = 0;
    } else if (arrivals > u + std::min(rise, 0.0) - 2) {
      form = Form::linear;
      const bool empty = u < arrivals - 3 && u < arrivals - std::log1p(h * gross) - 3;
      if (empty) level = arrivals;
      origin = empty ? std::exp(u - level) : 1;
      scale = empty ? std::exp(level) : x;
      inflow = std::exp(arrivals - level);
      bend = empty ? growth : bend + rise;
      rise = empty ? 1 : rise;
    } else {
      form = Form::logarithmic;
    }
    supplied = form == Form::logarithmic && arrivals != kAbsent;
    const Lanes nodes = load_lanes(radau().nodes.data());
    const Lanes guess = nodes * rise / (nodes * (-0.5 * std::min(bend, 0.5)) + 1.0);
    return form == Form::linear ? max(guess, broadcast(-0.9 * origin)) : guess;
  }

  // The share of the abundance to follow apart, or 0. A declining species is split shortly before
  // it reaches the level that immigration sustains, and stays split while it declines.
  double immigrant_share(double log_arrivals_per_head, double growth, double rise) const {
    if (!(growth < 0)) return 0;
    if (share > 0) return share;
    if (growth > -1 || rise > 0.5 * growth || !(log_arrivals_per_head > growth - 10)) return 0;
    const double sustained = std::exp(log_arrivals_per_head) / -growth;
    return sustained < 0.5 ? sustained : 0;
  }

  // Ends an accepted step, given z and v at its end and the Radau::summary of each. A split ends
  // once the residents' share is `negligible`. Returns the new log abundance.
  double end(double z, double v, const Lanes& of_z, const Lanes& of_v, double h,
             double negligible) {
    const double u = log_abundance(z, v);
    share = form == Form::split ? (1 + v) * std::exp(floor - u) : 0;
    const bool landed = share > 1 - negligible;
    if (landed) share = 0;
    const Lanes& summary = landed ? of_v : of_z;
    const double unit = h * (landed ? 1 + v : form == Form::linear ? origin + z : 1);
    slope = summary[Radau::kSlope] / unit;
    curvature = summary[Radau::kCurvature] / unit / h;
    if (landed || form == Form::linear) curvature -= slope * slope;
    return u;
  }
};
