"""Step 5: the CP-SAT chain model. Importing this package's modules imports ortools."""
