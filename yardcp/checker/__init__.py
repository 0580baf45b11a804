"""The rules, read literally. This package imports the model alone and shares no code with the solver."""
