"""What the tables of the Kwiat group's Quantum-Tomography mean."""
