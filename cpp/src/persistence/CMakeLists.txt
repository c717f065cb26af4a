target_sources(sympatry PRIVATE batch.cpp chance.cpp invaders.cpp kernels.cpp plan.cpp runner.cpp
                                simulate.cpp track.cpp trial.cpp verdict.cpp)
sympatry_test(persistence)
