"""The way out, from a circuit to jobs on a backend."""
