# Benchmarks are built with the tests and run by hand.
