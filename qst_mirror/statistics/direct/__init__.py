"""Figures of qubits straight from their shots, with no fit and at any width."""
