// Many small Lotka–Volterra communities that share their coefficients: their course, and how well
// it matches samples.
//
// In a culture, the log abundances u = ln x of its members follow u' = r − A·x + D·d, where the
// levels d of the drivers hold from one sample to the next. `coefficients` has a row for each
// species: its r, its row of A, and its row of D. A *cell* is one member at one sample; cells are
// in order of culture, sample and member. Results have the same bits on every vector path and with
// any number of threads.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "sympatry/parallel.hpp"

namespace sympatry::cultures {

using Values = std::span<const double>;

// Who was sown, and when they were sampled. The cultures' lists lie end to end.
struct Sowing {
  std::size_t species = 0, drivers = 0;
  std::vector<std::size_t> sizes, members;  // each culture's count of members, and those species
  std::vector<std::size_t> samples;         // each culture's count of samples after its start
  std::vector<double> lengths, levels;      // for each sample: the time since the last, and d
};

struct Trial {
  Values coefficients;
  Values starts;  // u, for each member of each culture
  // The error that one step may add to any u.
  double tolerance = 1e-6;
  // A u above this counts as this in A·x, so that no rate is infinite however a culture runs away.
  double ceiling = 20;
  // A culture that needs more steps, beyond ten for each sample, is unfinished: it stays as it is.
  std::size_t most_steps = 2000;
  unsigned threads = 1;
};

// What was seen in each cell. Its error is e = weight·(ln(x + offset) − target), or with `at_most`
// only the positive part of that. The loss is Σ e²/(1 + √(1 + (e/bend)²)), which is e²/2 for small
// errors and grows only in proportion to those beyond `bend` (the pseudo-Huber loss).
struct Records {
  Values targets, weights;
  std::span<const std::uint8_t> at_most;
  Values offsets;  // for each species
  double bend;
};

// Each call fills the parts that it names, and the last two.
struct Outcome {
  std::vector<double> logs;
  double loss = 0;
  std::vector<double> by_coefficients, by_starts;
  std::vector<double> slopes;
  std::vector<std::uint8_t> unfinished;  // for each culture
  std::size_t steps = 0;
};

// Where a culture's entries begin in the lists.
struct Place {
  std::size_t member = 0, sample = 0, cell = 0, slope = 0;
};

class Cultures {
 public:
  explicit Cultures(Sowing sowing);

  // `logs`: u in each cell.
  Outcome predict(const Trial& trial, Monitor& monitor) const;

  // `loss`, and its gradient `by_coefficients` and `by_starts`.
  Outcome loss(const Trial& trial, const Records& records, Monitor& monitor) const;

  // `logs`, and `slopes` over single intervals. For each cell of a culture of k members, these are
  // the derivatives of its u by the k values of u at the sample before, and then, with those held,
  // by each member's r, its k entries of A and its row of D.
  Outcome slopes(const Trial& trial, Monitor& monitor) const;

 private:
  enum class Goal { logs, loss, slopes };
  Outcome run(Goal goal, const Trial& trial, const Records* records, Monitor& monitor) const;

  Sowing sowing_;
  std::vector<Place> places_;       // one for each culture, and one for the end
  std::vector<std::size_t> order_;  // alike cultures side by side, the largest first
};

}  // namespace sympatry::cultures
