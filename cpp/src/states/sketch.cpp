#include "sketch.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>
#include <utility>

#include "sympatry/vectors.hpp"

namespace sympatry::states {
namespace {

// A value this small, or a slope, may be a 0 blurred by rounding.
constexpr float kNothing = 2e-6f, kLeastSlope = 1e-4f;
// A proof is tried first if a row's slope is below this share of its way to 0. Ceilings can make
// one succeed where the row could reach 0, but only far away.
constexpr float kGentle = 0.01f, kGentleWithCeilings = 0.2f;
// Members are kept this far above 0, so that one that cannot be positive raises a doubt.
constexpr float kLeastAbundance = 2e-5f;
// A proof lowers Aᵀy on the basis's columns by this share of y, more than rounding raises it.
constexpr float kMargin = 2e-5f;
constexpr float kTiny = 1e-12f, kHuge = 1e12f;
// Pivots over this many entries in all take about the time of one node.
constexpr int kEntriesPerNode = 1 << 14;

// Positive floats sort as their bits do. So with an index in place of the last bits, one maximum
// finds both a value and where it is, without a branch.
constexpr std::int32_t kIndexBits = 255, kSign = INT32_MIN;
std::int32_t tagged(float value, int index) {
  return (std::bit_cast<std::int32_t>(value) & ~kIndexBits) | index;
}

// Entry j·n + i is the share of rᵢ that species j takes when it is alone. Where that has no meaning
// for some species, the matrix is the identity, which favours none.
std::vector<float> burdens(const Problem& problem) {
  const int n = problem.n;
  const Strided rows = problem.rows();
  bool meaningful = true;
  for (int i = 0; i < n; ++i) meaningful &= rows[i][n] > 0 && rows[i][i] > 0;
  std::vector<float> shares(n * n);
  for (int j = 0; j < n; ++j) {
    for (int i = 0; i < n; ++i) {
      const double share = meaningful ? rows[i][j] / rows[i][n] * rows[j][n] / rows[j][j] : i == j;
      shares[j * n + i] = static_cast<float>(std::clamp(share, 0.0, 10.0));
    }
  }
  return shares;
}

#define SYMPATRY_KERNELS "states/sketch.inl"
#include "sympatry/each_path.inl"

}  // namespace

Sketcher::Sketcher(const Problem& problem, Watch& watch)
    : problem_(problem),
      fast_(SYMPATRY_ON_PATH(problem.path, kKernels)),
      watch_(watch),
      n_(problem.n),
      length_((n_ / fast_.padding + 1) * fast_.padding),
      bounded_(std::ranges::count(problem.ceilings, HUGE_VAL) == 0),
      burdens_(burdens(problem)),
      farkas_(problem, Sought::saturated, watch),
      entries_(length_),
      distances_(2 * length_),
      scratch_(length_),
      rows_(n_ + 1),
      multipliers_(n_ + 1) {}

SketchKernels::View Sketcher::view(Sketch& sketch) const {
  const int n_columns = static_cast<int>(sketch.nonbasic.size());
  return {sketch.matrix.data(), sketch.scales.data(), n_, length_, sketch.n_members, n_columns};
}

// An open species' w enters the basis reluctantly, which leads to better vertices to branch on.
float Sketcher::weight(const Sketch& sketch, int variable) const {
  const bool is_w = variable >= n_;
  constexpr float kWeights[] = {1, 0.5};
  return kWeights[is_w & (sketch.fates[variable - is_w * n_] == Fate::open)];
}

Finding Sketcher::start(Sketch& root) {
  root.fates.assign(n_, Fate::open), root.n_members = 0;
  root.basic.resize(n_), root.nonbasic.resize(n_), root.places.resize(2 * n_);
  root.scales.assign(n_, 1), root.pressures.assign(n_, 0);
  root.matrix.assign((n_ + 1) * length_, 0);
  for (int i = 0; i < n_; ++i) {
    root.basic[i] = n_ + i, root.places[n_ + i] = i;
    root.nonbasic[i] = i, root.places[i] = ~i;
    for (int j = 0; j < n_; ++j) root.pressures[j] += burdens_[i * n_ + j];
    const double* const row = problem_.rows()[i];
    if (!(std::fabs(row[n_]) < kHuge)) return Finding::doubt;
    root.matrix[i] = static_cast<float>(-row[n_]);
    // Products of tiny entries would be subnormal, which is slow.
    for (int j = 0; j < n_; ++j)
      column(root, j)[i] = std::fabs(row[j]) < kTiny ? 0 : static_cast<float>(row[j]);
    column(root, i)[n_] = bounded_ ? 0 : 1;
  }
  return repair(root, lowest_row(root));
}

Finding Sketcher::decide(const Sketch& parent, int decision, Sketch& child) {
  if (watch_.nodes++ % 64 == 0 || n_ > 100) watch_.check();
  if (&child != &parent) {
    child.fates = parent.fates, child.scales = parent.scales, child.n_members = parent.n_members;
    child.basic = parent.basic, child.nonbasic = parent.nonbasic, child.places = parent.places;
    child.pressures = parent.pressures;
    child.matrix.resize(parent.matrix.size());
    std::copy_n(parent.matrix.data(), (parent.nonbasic.size() + 1) * length_, child.matrix.data());
  }
  const int species = species_of(decision);
  const Fate fate = child.fates[species] = fate_of(decision);
  if (fate == Fate::member) {
    keep_positive(child, species);
  } else {
    for (int i = 0; i < n_; ++i) child.pressures[i] -= burdens_[species * n_ + i];
  }

  const int place = child.places[fate == Fate::member ? n_ + species : species];
  if (place < 0) {
    set_aside(child, ~place, fate);
    return repair(child, fate == Fate::member ? lowest_row(child) : -1);
  }
  const float sign = child.matrix[place] > 0 ? -1 : 1;
  const Edge edge = steepest(child, place, sign);
  if (const Finding found = verdict(child, place, sign, edge); found != Finding::alive)
    return found;
  const int entering = child.nonbasic[edge.column];
  child.nonbasic[edge.column] = child.basic[place];
  return repair(child, pivot(child, place, set_aside(child, edge.column, fate), entering));
}

void Sketcher::keep_positive(Sketch& sketch, int species) {
  const int place = sketch.places[species];
  float* const values = sketch.matrix.data();
  if (place >= 0) {
    values[place] -= kLeastAbundance;
    return;
  }
  const float* const direction = column(sketch, ~place);
  for (int i = 0; i < length_; ++i) values[i] += kLeastAbundance * direction[i];
}

// Moves the column of a variable that stays at 0 among the members', or past the end. Gives where.
int Sketcher::set_aside(Sketch& sketch, int c, Fate fate) {
  const int last = static_cast<int>(sketch.nonbasic.size()) - 1;
  const int to = fate == Fate::member ? sketch.n_members++ : last;
  if (to != c) {
    std::swap_ranges(column(sketch, c), column(sketch, c + 1), column(sketch, to));
    std::swap(entries_[c], entries_[to]);
    std::swap(sketch.nonbasic[c], sketch.nonbasic[to]);
    sketch.scales[c] = sketch.scales[to];
    sketch.places[sketch.nonbasic[c]] = ~c;
  }
  if (fate == Fate::absent) sketch.nonbasic.pop_back();
  return to;
}

int Sketcher::lowest_row(const Sketch& sketch) const {
  const float* const lowest = std::min_element(sketch.matrix.data(), sketch.matrix.data() + n_);
  return *lowest < -kNothing ? static_cast<int>(lowest - sketch.matrix.data()) : -1;
}

// Prices a row: finds the column that moves it fastest in the direction of `sign`.
Sketcher::Edge Sketcher::steepest(Sketch& sketch, int row, float sign) {
  const int n_columns = static_cast<int>(sketch.nonbasic.size());
  const float* entry = column(sketch, 0) + row;
  for (int c = 0; c < sketch.n_members; ++c, entry += length_) entries_[c] = *entry;
  const std::int32_t flip = sign < 0 ? kSign : 0;
  std::int32_t best = 0;
  for (int c = sketch.n_members; c < n_columns; ++c, entry += length_) {
    entries_[c] = *entry;
    best = std::max(best, tagged(entries_[c] * sketch.scales[c], c) ^ flip);
  }
  return {best & kIndexBits, std::bit_cast<float>(best)};
}

// For the row last priced, which must move along an edge to 0. It is `alive` if that is safe.
Finding Sketcher::verdict(Sketch& sketch, int row, float sign, Edge edge) {
  const float gap = std::fabs(sketch.matrix[row]);
  if (!(edge.slope < kHuge && gap < kHuge)) return Finding::doubt;
  const float gentle = bounded_ ? kGentleWithCeilings : kGentle;
  if (edge.slope > kLeastSlope + gentle * gap) return Finding::alive;
  if (refutes(sketch, row, sign)) return Finding::empty;
  if (edge.slope > kLeastSlope * (1 + gap)) return Finding::alive;
  return farkas_.refutes(vertex(sketch), row) ? Finding::empty : Finding::doubt;
}

// Gives the row last priced to the variable that had column c. Gives the lowest row, or −1.
int Sketcher::pivot(Sketch& sketch, int row, int c, int entering) {
  pivoted_ += n_ * static_cast<int>(sketch.nonbasic.size());
  watch_.nodes += pivoted_ / kEntriesPerNode, pivoted_ %= kEntriesPerNode;
  sketch.places[sketch.basic[row]] = ~c;
  sketch.basic[row] = entering, sketch.places[entering] = row;
  return fast_.exchange(view(sketch), row, c, entries_.data(), scratch_.data());
}

// Raises the lowest row, and then whichever is lowest. Nothing keeps this from cycling but a limit.
Finding Sketcher::repair(Sketch& sketch, int row) {
  for (int count = 0; row >= 0; ++count) {
    if (count > 4 * n_) return Finding::doubt;
    const Edge edge = steepest(sketch, row, 1);
    if (const Finding found = verdict(sketch, row, 1, edge); found != Finding::alive) return found;
    const int c = edge.column, leaving = sketch.basic[row];
    const int entering = std::exchange(sketch.nonbasic[c], leaving);
    sketch.scales[c] = edge.slope * weight(sketch, leaving) / weight(sketch, entering);
    row = pivot(sketch, row, c, entering);
  }
  for (int c = sketch.n_members; c < std::ssize(sketch.nonbasic); ++c)
    sketch.scales[c] = weight(sketch, sketch.nonbasic[c]);
  fast_.rescale(view(sketch));
  return Finding::alive;
}

// For the row last priced. Its entries in the columns of w are the multipliers. Those of row n
// lower Aᵀy by 1 on each of the basis's columns, which is needed where no ceiling bounds the
// rounding.
bool Sketcher::refutes(Sketch& sketch, int row, float sign) {
  const int n_columns = static_cast<int>(sketch.nonbasic.size());
  float largest = 1;
  for (int c = 0; c < n_columns && !bounded_; ++c)
    largest = std::max(largest, std::fabs(entries_[c]));
  std::size_t count = 0;
  for (int c = 0; c < n_columns; ++c) {
    rows_[count] = sketch.nonbasic[c] - n_;
    multipliers_[count] = -sign * entries_[c] - kMargin * largest * column(sketch, c)[n_];
    count += sketch.nonbasic[c] >= n_;
  }
  rows_[count] = sketch.basic[row] - n_, multipliers_[count] = sign;
  count += sketch.basic[row] >= n_;
  return farkas_.refutes(sketch.fates, {rows_.data(), count}, {multipliers_.data(), count});
}

// The species whose x and w are both far from 0, so that both children shrink, and whom the others
// press hard, so that it has few states as a member. The allowances were tuned on random
// competitive, mixed and sparse matrices.
int Sketcher::choose(Sketch& sketch) {
  float* const distances = distances_.data() + length_;
  fast_.measure(view(sketch), distances);
  std::int32_t best = -1;
  for (int i = 0; i < n_; ++i) {
    const float x = distances[sketch.places[i]] + 0.06f;
    const float w = distances[sketch.places[n_ + i]] + 0.05f;
    const std::int32_t score = tagged(x * w * sketch.pressures[i], i) & ~kSign;
    best = std::max(best, score | -std::int32_t{sketch.fates[i] != Fate::open});
  }
  return best & kIndexBits;
}

const Vertex& Sketcher::vertex(const Sketch& sketch) {
  vertex_.fates = sketch.fates, vertex_.basic = sketch.basic;
  vertex_.values.assign(sketch.matrix.begin(), sketch.matrix.begin() + n_);
  return vertex_;
}

}  // namespace sympatry::states
