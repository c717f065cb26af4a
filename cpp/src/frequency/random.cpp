#include "sympatry/random.hpp"

#include <algorithm>
#include <cmath>

#include "kernels.hpp"
#include "sympatry/error.hpp"

namespace sympatry {

std::vector<double> sample_counts(std::span<const double> means, std::span<const double> sizes,
                                  Seeds seeds, unsigned threads, Monitor& monitor) {
  if (sizes.empty() || means.size() % sizes.size() != 0) {
    throw InputError("Each item needs one mean for each size.");
  }
  if (!std::ranges::all_of(means, [](double m) { return m >= 0 && m <= kLargestMean; })) {
    throw InputError("Means must lie between 0 and 1e15.");
  }
  if (!std::ranges::all_of(sizes, [](double k) {
        return k >= kSmallestSize && (k <= kLargestSize || std::isinf(k));
      })) {
    throw InputError("Sizes must lie between 1e-9 and 1e9, or be infinite for Poisson counts.");
  }
  const frequency::Kernels& kernels = frequency::active_kernels();
  std::vector<double> counts(means.size());
  frequency::share_out(means.size() / sizes.size(), seeds, threads, monitor,
                       [&](frequency::Share share, frequency::Scratch&) {
                         kernels.sample_counts(means, sizes, share, counts, monitor);
                       });
  return counts;
}

}  // namespace sympatry
