#include "sympatry/immigration.hpp"

#include <algorithm>
#include <cmath>
#include <span>

#include "kernels.hpp"
#include "sympatry/error.hpp"

namespace sympatry::frequency {
namespace {

void check(const Model& model) {
  constexpr double kLargest = 1e100;
  const std::size_t cells = model.start.size();
  require(
      cells > 0 && cells % 2 == 0 && model.growth.size() == cells && model.slope.size() == cells,
      "Both communities need a start, a growth rate and a slope for every species.");
  require(within(model.growth, -kLargest, kLargest) && within(model.slope, -kLargest, kLargest) &&
              std::abs(model.alpha_within) <= kLargest && std::abs(model.alpha_between) <= kLargest,
          "Growth rates, slopes and alphas must lie between -1e100 and 1e100.");
  require(within(model.start, 0, kExplosion), "Starting abundances must lie between 0 and 1e12.");
  require(model.immigration >= 0 && model.immigration <= 1,
          "Immigration must lie between 0 and 1.");
}

}  // namespace

Runs simulate(const Model& model, std::size_t runs, Seeds seeds, unsigned threads,
              Monitor& monitor) {
  check(model);
  const Kernels& kernels = active_kernels();
  const std::size_t species = model.species(), cells = 2 * species;
  Runs result{std::vector<double>(runs * (model.steps + 1) * cells),
              std::vector<double>(runs * cells), std::vector<double>(runs * cells)};
  share_out(runs, seeds, threads, monitor, [&](Share share, Scratch& scratch) {
    for (std::size_t run = share.begin; run < share.end; ++run) {
      Stream stream(child_seed(seeds.of(run), 0));
      const auto assign = [&](const std::vector<double>& given, std::vector<double>& all) {
        const auto own = std::span(all).subspan(run * cells, cells);
        std::ranges::copy(given, own.begin());
        if (!model.shuffled) return;
        stream.shuffle(own.first(species));
        stream.shuffle(own.last(species));
      };
      assign(model.growth, result.growth);
      assign(model.slope, result.slope);
    }
    kernels.simulate(model, share, result, scratch, monitor);
  });
  return result;
}

}  // namespace sympatry::frequency
