target_sources(
  sympatry PRIVATE census.cpp exact.cpp judge.cpp pattern.cpp sensitivity.cpp
                   lots/lots.cpp lots/sized.cpp lots/stability.cpp
                   walk/bounded.cpp walk/counter.cpp walk/settler.cpp walk/walker.cpp)
sympatry_test(census)
sympatry_bench(census)
