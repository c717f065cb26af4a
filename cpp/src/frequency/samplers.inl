// Counts for a batch of items, a lane each.

#include "sympatry/samplers.inl"

// Steps of a sampling loop between two looks at the monitor.
constexpr std::size_t kStepsPerCheck = 4096;

void sample_counts(std::span<const double> means, std::span<const double> sizes, Share share,
                   std::span<double> counts, Monitor& monitor) {
  const std::size_t cells = sizes.size();
  for (std::size_t item = share.begin; item < share.end; item += kLanes) {
    const std::size_t lanes = std::min(kLanes, share.end - item);
    Streams streams(share.seeds, item);
    for (std::size_t cell = 0; cell < cells; ++cell) {
      if ((cell + 1) % kStepsPerCheck == 0) monitor.check();
      Reals mean{};
      for (std::size_t i = 0; i < lanes; ++i) mean[i] = means[(item + i) * cells + cell];
      if (std::isfinite(sizes[cell])) mean *= unit_gamma(streams, sizes[cell], mean > 0);
      const Reals count = poisson(streams, mean);
      for (std::size_t i = 0; i < lanes; ++i) counts[(item + i) * cells + cell] = count[i];
    }
  }
}
