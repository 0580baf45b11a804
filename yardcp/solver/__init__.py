"""From an instance to a checked plan. docs/method.md explains the steps; `search.py` is the way in."""
