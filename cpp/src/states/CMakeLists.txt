target_sources(
  sympatry PRIVATE brancher.cpp certificate.cpp dense.cpp exact.cpp farkas.cpp judge.cpp
                   polyhedron.cpp problem.cpp rivals.cpp roles.cpp search.cpp simplex.cpp
                   ../modular.cpp)
target_include_directories(sympatry PRIVATE "${PROJECT_SOURCE_DIR}/cpp/src")
sympatry_test(states)
