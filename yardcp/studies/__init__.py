"""Many solves at once: criticality, benchmarks, and the executors that run them."""
