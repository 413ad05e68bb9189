"""What one node of a tree is, by its content and by what stands beside it."""
