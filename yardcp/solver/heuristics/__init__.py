"""Finds schedules, and proves nothing of the whole."""
