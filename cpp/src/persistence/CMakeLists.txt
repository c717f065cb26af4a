target_sources(sympatry PRIVATE batch.cpp invaders.cpp kernels.cpp plan.cpp simulate.cpp verdict.cpp)
sympatry_test(persistence)
