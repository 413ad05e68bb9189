"""Third step: what the cells of a table mean."""
