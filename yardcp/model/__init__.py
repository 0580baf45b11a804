"""Frozen data that knows no solver and no file."""
