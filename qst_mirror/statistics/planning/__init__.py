"""Choosing settings and shots for one figure, as `direct` will estimate it."""
