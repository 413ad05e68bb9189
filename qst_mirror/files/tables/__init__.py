"""What all plain tables share, from their cells to the tidy table that they come to."""
