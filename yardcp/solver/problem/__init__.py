"""An instance as numbers, and a schedule back as a plan."""
