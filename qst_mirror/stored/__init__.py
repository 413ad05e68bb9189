"""Data and fits as a header and plain arrays, which is how they are saved."""
