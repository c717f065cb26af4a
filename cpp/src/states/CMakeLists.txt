target_sources(
  sympatry PRIVATE brancher.cpp certificate.cpp dense.cpp descent.cpp exact.cpp farkas.cpp
                   forecast.cpp judge.cpp polyhedron.cpp problem.cpp rivals.cpp roles.cpp search.cpp
                   simplex.cpp sketch.cpp)
sympatry_test(states)
