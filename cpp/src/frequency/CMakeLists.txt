target_sources(sympatry PRIVATE cancelling.cpp frequency.cpp immigration.cpp kernels.cpp plan.cpp random.cpp)
sympatry_test(frequency)
sympatry_test(random)
sympatry_bench(frequency)
