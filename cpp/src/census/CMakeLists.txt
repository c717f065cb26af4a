target_sources(
  sympatry PRIVATE bounded.cpp census.cpp counter.cpp exact.cpp judge.cpp lots.cpp modular.cpp
                   pattern.cpp sensitivity.cpp settler.cpp sized.cpp stability.cpp walker.cpp)
sympatry_test(census)
sympatry_bench(census)
