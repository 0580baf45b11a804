"""The time-indexed MILPs that yardcp is compared with."""
