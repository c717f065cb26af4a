target_sources(sympatry PRIVATE batch.cpp kernels.cpp plan.cpp simulate.cpp verdict.cpp)
sympatry_test(persistence)
