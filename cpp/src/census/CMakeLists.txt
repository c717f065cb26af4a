# Sources, tests and benchmarks of the census kernel.
