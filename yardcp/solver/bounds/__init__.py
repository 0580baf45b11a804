"""Proves lower bounds, and rules out runs that cannot be in a better schedule."""
