target_sources(sympatry PRIVATE arithmetic.cpp density.cpp fecundity.cpp sampler.cpp)
sympatry_test(fecundity)
