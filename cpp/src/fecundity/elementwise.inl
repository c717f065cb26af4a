// The body of arithmetic.cpp, for one vector path.

template <Reals (*function)(Reals)>
void apply(std::span<double> values) {
  const std::size_t whole = values.size() / kLanes * kLanes;
  for (std::size_t i = 0; i < whole; i += kLanes) store(function(load(&values[i])), &values[i]);
  if (whole == values.size()) return;
  Reals rest = all(1);
  for (std::size_t i = whole; i < values.size(); ++i) rest[i - whole] = values[i];
  rest = function(rest);
  for (std::size_t i = whole; i < values.size(); ++i) values[i] = rest[i - whole];
}

constexpr Elementwise kElementwise{apply<exponential>, apply<logarithm>};
