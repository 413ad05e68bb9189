"""The way back, from Qiskit's results to data."""
