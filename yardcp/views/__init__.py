"""Plans and studies for people: in the terminal, as charts, as pages and as tables."""
