"""The states and count tables that the benchmarks share."""

import re

import numpy as np
from qiskit.quantum_info import random_density_matrix, random_statevector, random_unitary

import qst_mirror as qm
from qst_mirror.support.arrays import Array, from_spectrum, tensor

#: Each kind of state with its shots a setting.
SHOTS = {"w": 100, "ghz": 1000, "pure": 100, "mixed": 1000, "decaying": 1000, "thermal": 1000}


def ket(kind: str, num_qubits: int, rng: np.random.Generator) -> Array:
    """A W state, a GHZ state, or else a Haar-random one."""
    if kind not in ("w", "ghz"):
        return random_statevector(2**num_qubits, seed=rng).data
    amplitudes = np.zeros(2**num_qubits, dtype=complex)
    amplitudes[[1 << qubit for qubit in range(num_qubits)] if kind == "w" else [0, -1]] = 1
    return amplitudes / np.linalg.norm(amplitudes)


def depolarised(pure: Array, noise: float) -> Array:
    """A pure state with a share of white noise."""
    return (1 - noise) * np.outer(pure, pure.conj()) + noise * np.eye(len(pure)) / len(pure)


def state(kind: str, num_qubits: int, rng: np.random.Generator) -> Array:
    """One of the kinds in `SHOTS`. W and GHZ states carry 10% white noise."""
    d = 2**num_qubits
    if kind == "mixed":
        return random_density_matrix(d, seed=rng).data
    if kind == "decaying":
        spectrum = 0.7 ** np.arange(d)
        return from_spectrum(spectrum / spectrum.sum(), random_unitary(d, seed=rng).data)
    if kind == "thermal":
        return tensor([np.diag([0.9, 0.1])] * num_qubits)
    return depolarised(ket(kind, num_qubits, rng), 0.0 if kind == "pure" else 0.1)


def count_table(name: str, seed: int = 0) -> Array:
    """The (3^n, 2^n) counts of a workload such as "w8": a kind, then a number of qubits."""
    if not (match := re.fullmatch(f"({'|'.join(SHOTS)})([0-9]+)", name)):
        raise SystemExit(f"unknown workload {name!r}: use one of {[*SHOTS]} and a number of qubits")
    rng = np.random.default_rng(seed)
    return qm.simulate(state(match[1], int(match[2]), rng), shots=SHOTS[match[1]], seed=rng).counts
