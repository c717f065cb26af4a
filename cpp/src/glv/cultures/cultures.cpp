// Checks a call, and shares its cultures between threads.
#include "sympatry/cultures.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "follower.hpp"
#include "sympatry/error.hpp"

namespace sympatry::cultures {
namespace {

// Cultures go in groups that fill the widest vectors, and groups are dealt to tasks, each with sums
// of its own. Neither number depends on the machine, so nor does the order of any addition.
constexpr std::size_t kGroup = 8, kMostTasks = 64;

// Less work than this, in cells times members, does not repay the waking of a thread.
constexpr std::size_t kWorkForThreads = 5000;

// Beyond these, a rate or an abundance could overflow.
constexpr double kLargest = 1e50, kHighestCeiling = 150;

bool are_moderate(Values values) {
  return std::all_of(values.begin(), values.end(), [](double x) { return std::abs(x) < kLargest; });
}

}  // namespace

Cultures::Cultures(Sowing sowing) : sowing_(std::move(sowing)), places_(1) {
  const Sowing& s = sowing_;
  require(s.sizes.size() == s.samples.size(),
          "The cultures need a count of members and of samples for each.");
  for (std::size_t c = 0; c < s.sizes.size(); ++c) {
    const std::size_t k = s.sizes[c], cells = k * s.samples[c];
    require(k <= s.species && s.samples[c] <= s.lengths.size(),
            "The cultures need counts that match their lists.");
    const Place last = places_.back();
    places_.push_back({last.member + k, last.sample + s.samples[c], last.cell + cells,
                       last.slope + cells * k * (2 + k + s.drivers)});
  }
  const Place& end = places_.back();
  require(end.member == s.members.size() && end.sample == s.lengths.size(),
          "The cultures need counts that match their lists.");
  require(s.levels.size() == end.sample * s.drivers && are_moderate(s.levels),
          "The cultures need a finite level of each driver for each sample.");
  for (const std::size_t member : s.members)
    require(member < s.species, "The cultures need members that exist.");
  for (const double length : s.lengths)
    require(length >= 0 && length < kLargest, "The cultures need times in order.");

  order_.resize(s.sizes.size());
  std::iota(order_.begin(), order_.end(), 0);
  std::stable_sort(order_.begin(), order_.end(), [&s](std::size_t a, std::size_t b) {
    return std::pair(s.sizes[a], s.samples[a]) > std::pair(s.sizes[b], s.samples[b]);
  });
}

Outcome Cultures::predict(const Trial& trial, Monitor& monitor) const {
  return run(Goal::logs, trial, nullptr, monitor);
}

Outcome Cultures::slopes(const Trial& trial, Monitor& monitor) const {
  return run(Goal::slopes, trial, nullptr, monitor);
}

Outcome Cultures::loss(const Trial& trial, const Records& records, Monitor& monitor) const {
  const std::size_t cells = places_.back().cell;
  require(records.targets.size() == cells && records.weights.size() == cells &&
              records.at_most.size() == cells && records.offsets.size() == sowing_.species,
          "The cultures need a record for each cell and an offset for each species.");
  require(are_moderate(records.targets) && are_moderate(records.weights) && records.bend > 0,
          "The cultures need finite records.");
  for (const double offset : records.offsets)
    require(offset >= 0, "The cultures need offsets of 0 or more.");
  return run(Goal::loss, trial, &records, monitor);
}

Outcome Cultures::run(Goal goal, const Trial& trial, const Records* records,
                      Monitor& monitor) const {
  const Place& end = places_.back();
  const std::size_t coefficients = sowing_.species * (1 + sowing_.species + sowing_.drivers);
  require(trial.coefficients.size() == coefficients && are_moderate(trial.coefficients),
          "The cultures need a row of finite coefficients for each species.");
  require(trial.starts.size() == end.member && are_moderate(trial.starts),
          "The cultures need a finite start for each member.");
  require(trial.tolerance > 0 && std::abs(trial.ceiling) <= kHighestCeiling,
          "The cultures need a positive tolerance and a moderate ceiling.");

  Outcome outcome;
  outcome.unfinished.resize(order_.size());
  if (goal == Goal::slopes) outcome.slopes.resize(end.slope);
  if (goal == Goal::loss) {
    outcome.by_coefficients.resize(coefficients);
    outcome.by_starts.resize(end.member);
  } else {
    outcome.logs.resize(end.cell);
  }

  const Job job{sowing_, places_, trial, records, outcome};
  const Simd path = active_simd();
  const std::size_t tasks = std::min((order_.size() + kGroup - 1) / kGroup, kMostTasks);
  const bool is_small = end.cell * end.member < kWorkForThreads * order_.size();
  const unsigned threads = is_small ? 1 : trial.threads;
  std::vector<std::unique_ptr<Follower>> followers(worker_count(tasks, threads));
  std::vector<Sums> sums(tasks);
  parallel_for(tasks, threads, monitor, [&](std::size_t task, unsigned worker) {
    if (!followers[worker]) followers[worker] = make_follower(job, path, monitor);
    Sums own{0, std::vector<double>(outcome.by_coefficients.size()), 0};
    for (std::size_t first = task * kGroup; first < order_.size(); first += tasks * kGroup) {
      const std::size_t count = std::min(kGroup, order_.size() - first);
      followers[worker]->follow(std::span(order_).subspan(first, count), own);
    }
    sums[task] = std::move(own);
  });
  for (const Sums& own : sums) {
    outcome.loss += own.loss;
    outcome.steps += own.steps;
    for (std::size_t i = 0; i < own.by_coefficients.size(); ++i) {
      outcome.by_coefficients[i] += own.by_coefficients[i];
    }
  }
  return outcome;
}

}  // namespace sympatry::cultures
