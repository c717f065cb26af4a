target_sources(sympatry PRIVATE assemble.cpp equilibrium.cpp integrate.cpp model.cpp radau.cpp
                                recorder.cpp spectrum.cpp stability.cpp stepper.cpp
                                cultures/cultures.cpp cultures/follower.cpp)
sympatry_test(glv)
sympatry_test(cultures)
sympatry_bench(glv)
