"""This package's own format."""
