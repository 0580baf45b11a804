"""Steps 3 and 4: prices on the bottlenecks give a bound, a guide and a way to prune. Imports numpy."""
