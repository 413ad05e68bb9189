"""Fast linear maps on products of qubits."""
