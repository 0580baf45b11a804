"""The CP-SAT chain model. Importing this package's modules imports ortools."""
