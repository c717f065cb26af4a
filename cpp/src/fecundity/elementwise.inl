// The body of arithmetic.cpp, for one vector path.

constexpr Elementwise kElementwise{apply<exponential>, apply<logarithm>};
