"""What the desk shows, and what is typed into it."""
