"""What all plain tables share: cells, rows, columns, labels, and the tidy table that they come to."""
