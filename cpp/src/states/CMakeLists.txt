target_sources(
  sympatry PRIVATE brancher.cpp certificate.cpp dense.cpp exact.cpp farkas.cpp judge.cpp
                   polyhedron.cpp problem.cpp rivals.cpp roles.cpp search.cpp simplex.cpp)
sympatry_test(states)
