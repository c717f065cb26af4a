# Sources, tests and benchmarks of the frequency kernel.
