"""What users ask of the solver: a plan with its reasons, and the studies built on that."""
