#include "simplex.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

namespace sympatry::states {
namespace {

// Pivots in columns with this many entries in all take about the time of one node.
constexpr int kEntriesPerNode = 1024;

// The ratio test lets a row fall this far below its floor, and so prefers large pivots in a tie. It
// also passes over entries this small, which in a sparse matrix are zeros blurred by rounding.
constexpr double kSlack = 1e-10;
constexpr double kFlat = 1e-10;

int position(const Indices& variables, int variable) {
  const auto found = std::ranges::find(variables, variable);
  return found == variables.end() ? -1 : static_cast<int>(found - variables.begin());
}

// Floors are a little above 0, and unequal, so that every step gains and the method cannot cycle.
double floor_of(int variable) { return 1e-13 * (1 + (variable * 40503u % 65536) / 65536.0); }

}  // namespace

int Vertex::row_of(int variable) const { return position(basic, variable); }
int Vertex::column_of(int variable) const { return position(nonbasic, variable); }

Simplex::Simplex(const Problem& problem, Watch& watch)
    : problem_(problem),
      fast_(problem.fast),
      watch_(watch),
      length_(padded(problem.n)),
      matrix_(problem.fast, watch.monitor),
      slopes_(length_),
      scratch_(length_) {}

void Simplex::origin(Tableau& tableau) const {
  const int n = problem_.n;
  tableau.fates.assign(n, Fate::open);
  tableau.basic.resize(n), tableau.nonbasic.resize(n);
  std::iota(tableau.basic.begin(), tableau.basic.end(), n);
  std::iota(tableau.nonbasic.begin(), tableau.nonbasic.end(), 0);
  tableau.values.assign(length_, 0), tableau.floors.assign(length_, -HUGE_VAL);
  tableau.matrix.assign(std::size_t(n) * length_, 0);
  for (int i = 0; i < n; ++i) {
    const double* const row = problem_.rows()[i];
    for (int j = 0; j < n; ++j) tableau.matrix[std::size_t(j) * length_ + i] = row[j];
    tableau.values[i] = -row[n];
  }
  measure(tableau);
}

void Simplex::measure(Tableau& tableau) const {
  const int columns = static_cast<int>(tableau.nonbasic.size());
  tableau.scales.assign(padded(columns), 0);
  tableau.distances.resize(length_);
  for (int i = 0; i < length_; ++i)
    tableau.distances[i] = std::max(tableau.values[i] - kNothing, 0.0);
  fast_.measure({tableau.matrix.data(), length_}, length_, columns, tableau.scales.data(),
                tableau.distances.data());
}

void Simplex::begin(const Tableau& from) {
  vertex = from;
  dropped_.clear(), least_pivot = 1;
  matrix_.begin(from.matrix.data(), length_, static_cast<int>(from.nonbasic.size()));
}

void Simplex::write(Tableau& to) {
  const std::size_t columns = vertex.nonbasic.size();
  grow_to(to.matrix, columns * length_);
  matrix_.write(to.matrix.data());
  watch_.nodes += columns * length_ >> 14;
  std::ranges::sort(dropped_, std::greater{});
  for (const std::size_t column : dropped_) {
    const std::size_t last = vertex.nonbasic.size() - 1;
    if (column != last)
      std::copy_n(&to.matrix[last * length_], length_, &to.matrix[column * length_]);
    vertex.nonbasic[column] = vertex.nonbasic[last];
    vertex.nonbasic.pop_back();
  }
  std::swap(static_cast<Vertex&>(to), vertex);
  measure(to);
}

void Simplex::bound(int row) {
  vertex.floors[row] = floor_of(vertex.basic[row]);
  vertex.values[row] = std::max(vertex.floors[row], vertex.values[row]);
}

const double* Simplex::pivot(int row, int column, const double* direction) {
  const double step = -vertex.values[row] / direction[row];
  pivoted_ += length_;
  watch_.nodes += pivoted_ / kEntriesPerNode, pivoted_ %= kEntriesPerNode;
  matrix_.row(row);
  fast_.move(vertex.values.data(), length_, direction, step, vertex.floors.data());
  vertex.values[row] = step;
  vertex.scales[column] *= std::fabs(direction[row]);
  least_pivot = std::min(least_pivot, std::fabs(direction[row]));
  std::swap(vertex.basic[row], vertex.nonbasic[column]);
  return matrix_.exchange(row, column);
}

// Edges are priced by their lengths at the last `write`. Keeping those exact would save a quarter
// of the pivots, but would need the whole matrix at each.
bool Simplex::drive(int row) {
  const int width = padded(static_cast<int>(vertex.nonbasic.size()));
  const double sign = vertex.values[row] > 0 ? 1 : -1;
  vertex.floors[row] = -HUGE_VAL;
  std::copy_n(matrix_.row(row), width, slopes_.data());
  for (int count = 1; count < 20 * length_ && sign * vertex.values[row] > kNothing; ++count) {
    if (count % 64 == 0) watch_.check();
    const Largest edge =
        fast_.steepest(slopes_.data(), vertex.scales.data(), -sign, width, scratch_.data());
    if (!(edge.value > kFlat)) break;
    const double* const direction = matrix_.column(edge.index);
    const double slope = direction[row];
    if (!(-sign * slope > kFlat)) {
      slopes_[edge.index] = 0;
      continue;
    }
    const Largest block = fast_.blocking(direction, vertex.values.data(), vertex.floors.data(),
                                         kSlack, length_, scratch_.data());
    if (!(block.value * sign * vertex.values[row] > -sign * slope)) {
      pivot(row, edge.index, direction);
      bound(row);
      return true;
    }
    const double* const subtracted = pivot(block.index, edge.index, direction);
    bound(block.index);
    fast_.combine(slopes_.data(), slopes_.data(), width, {subtracted, 0}, {&slope, 0}, 1);
  }
  return false;
}

bool Simplex::expel(int row) {
  const int width = padded(static_cast<int>(vertex.nonbasic.size()));
  const double* const slopes = matrix_.row(row);
  const Largest up = fast_.steepest(slopes, vertex.scales.data(), 1, width, scratch_.data());
  const Largest down = fast_.steepest(slopes, vertex.scales.data(), -1, width, scratch_.data());
  const Largest edge = up.value > down.value ? up : down;
  vertex.floors[row] = -HUGE_VAL;
  if (!(edge.value > kNothing)) return false;
  pivot(row, edge.index, matrix_.column(edge.index));
  return true;
}

bool Simplex::raise(int column, double by) {
  const double* const direction = matrix_.column(column);
  const Largest block = fast_.blocking(direction, vertex.values.data(), vertex.floors.data(),
                                       kSlack, length_, scratch_.data());
  if (block.value * by > 1) {
    pivot(block.index, column, direction);
    bound(block.index);
    return false;
  }
  fast_.move(vertex.values.data(), length_, direction, by, vertex.floors.data());
  return true;
}

}  // namespace sympatry::states
