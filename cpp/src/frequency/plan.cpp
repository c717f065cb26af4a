#include "plan.hpp"

#include <algorithm>
#include <numeric>

#include "kernels.hpp"

namespace sympatry::frequency {
namespace {

// The dense kernel's costs grow with the cells, and with the rows in each cell's shuffle; the
// sparse kernel's with the positive counts. The weights are processor cycles, roughly.
bool suits_dense(std::size_t rows, std::size_t species, std::size_t positive) {
  constexpr std::size_t kMostDenseCells = std::size_t{1} << 18;
  const std::size_t cells = rows * species;
  return rows <= kMostDenseRows && cells <= kMostDenseCells &&
         cells * (2 * 80 + rows) <= positive * 13 * 80;
}

Levels find_levels(std::span<const double> count, std::span<const double> log) {
  Levels levels{};
  for (std::size_t slot = 0; slot < count.size(); ++slot) {
    const auto level = static_cast<std::size_t>(
        std::find(levels.count, levels.count + levels.size, count[slot]) - levels.count);
    if (level == levels.size && ++levels.size > Levels::kMost) break;
    levels.count[level] = count[slot];
    levels.log[level] = log[slot];
    levels.of_slot[slot] = static_cast<std::uint8_t>(level);
  }
  return levels;
}

}  // namespace

Layout::Layout(const Design& design) : row_of_slot(design.rows()) {
  const auto group = [&](std::uint32_t row) { return design.group[row]; };
  std::iota(row_of_slot.begin(), row_of_slot.end(), 0);
  std::ranges::stable_sort(row_of_slot, {}, group);
  for (std::uint32_t end = 1; end <= row_of_slot.size(); ++end) {
    if (end == row_of_slot.size() || group(row_of_slot[end]) != group(row_of_slot[end - 1])) {
      group_ends.push_back(end);
    }
  }
}

Plan make_plan(std::span<const double> counts, const Layout& layout, const Kernels& kernels) {
  const std::size_t rows = layout.row_of_slot.size();
  const std::size_t species = counts.size() / rows;
  std::vector<std::size_t> positive(species);
  for (std::size_t row = 0; row < rows; ++row) {
    for (std::size_t s = 0; s < species; ++s) positive[s] += counts[row * species + s] > 0;
  }

  Plan plan;
  const auto unseen = static_cast<std::size_t>(std::ranges::count(positive, 0u));
  plan.dense = suits_dense(rows, species - unseen, std::reduce(positive.begin(), positive.end()));
  for (std::size_t s = 0; s < species; ++s) {
    if (positive[s] == 0) continue;
    const std::size_t begin = plan.count.size();
    std::uint32_t slot = 0;
    for (const std::uint32_t end : layout.group_ends) {
      for (std::uint32_t unfilled = slot; slot < end; ++slot) {
        const double count = counts[layout.row_of_slot[slot] * species + s];
        if (plan.dense || count > 0) plan.count.push_back(count);
        if (!plan.dense && count > 0) {
          const std::uint32_t choices = end - unfilled;
          plan.swaps.push_back({unfilled++, choices, -choices % choices});
        }
      }
    }
    plan.columns.push_back({begin, plan.count.size(), kInfinity, -kInfinity, positive[s] >= 3});
  }

  plan.log = plan.count;
  kernels.take_logs(plan.log);
  if (plan.dense) {
    plan.levels.reserve(plan.columns.size());
    plan.entries.resize(plan.count.size());
    for (std::size_t i = 0; i < plan.count.size(); ++i)
      plan.entries[i] = {plan.count[i], plan.log[i]};
  }
  for (Column& column : plan.columns) {
    const auto log = std::span(plan.log).subspan(column.begin, column.end - column.begin);
    for (const double value : log) {
      // A NaN in second place loses both comparisons.
      column.lowest_log = std::min(column.lowest_log, value);
      column.highest_log = std::max(column.highest_log, value);
    }
    if (plan.dense) {
      plan.levels.push_back(find_levels(std::span(plan.count).subspan(column.begin, rows), log));
    }
  }
  return plan;
}

}  // namespace sympatry::frequency
