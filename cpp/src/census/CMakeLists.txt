target_sources(
  sympatry PRIVATE bounded.cpp census.cpp counter.cpp exact.cpp judge.cpp modular.cpp pattern.cpp
                   stability.cpp walker.cpp)
sympatry_test(census)
sympatry_bench(census)
