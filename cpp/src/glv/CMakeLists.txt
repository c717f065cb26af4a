# Sources, tests and benchmarks of the glv kernel.
