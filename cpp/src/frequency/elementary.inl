// The elementary functions that only these kernels need.

// NaN where the count is 0.
inline Reals log_count(Reals count) { return count > 0 ? logarithm(count) : all(kNan); }

void take_logs(std::span<const double> counts, std::span<double> logs) {
  for (std::size_t i = 0; i < counts.size(); i += kLanes) {
    const std::size_t bytes = std::min(kLanes, counts.size() - i) * sizeof(double);
    Reals values{};
    std::memcpy(&values, &counts[i], bytes);
    values = log_count(values);
    std::memcpy(&logs[i], &values, bytes);
  }
}
