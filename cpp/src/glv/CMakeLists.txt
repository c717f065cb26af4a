target_sources(sympatry PRIVATE assemble.cpp equilibrium.cpp integrate.cpp model.cpp radau.cpp
                                recorder.cpp spectrum.cpp stability.cpp stepper.cpp)
sympatry_test(glv)
sympatry_bench(glv)
