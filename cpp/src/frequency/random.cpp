#include "sympatry/random.hpp"

#include <algorithm>
#include <cmath>

#include "kernels.hpp"
#include "sympatry/error.hpp"

namespace sympatry {

std::vector<double> sample_counts(std::span<const double> means, std::span<const double> sizes,
                                  Seeds seeds, unsigned threads, Monitor& monitor) {
  const auto is_size = [](double k) {
    return k >= kSmallestSize && (k <= kLargestSize || std::isinf(k));
  };
  require(!sizes.empty() && means.size() % sizes.size() == 0,
          "Each item needs one mean for each size.");
  require(within(means, 0, kLargestMean), "Means must lie between 0 and 1e15.");
  require(std::ranges::all_of(sizes, is_size),
          "Sizes must lie between 1e-9 and 1e9, or be infinite for Poisson counts.");
  const frequency::Kernels& kernels = frequency::active_kernels();
  std::vector<double> counts(means.size());
  frequency::share_out(means.size() / sizes.size(), seeds, threads, monitor,
                       [&](frequency::Share share, frequency::Scratch&) {
                         kernels.sample_counts(means, sizes, share, counts, monitor);
                       });
  return counts;
}

}  // namespace sympatry
