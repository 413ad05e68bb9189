"""The states and count tables that the benchmarks share."""

import re

import numpy as np
from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import (
    Choi,
    Kraus,
    Operator,
    random_density_matrix,
    random_statevector,
    random_unitary,
)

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


def twisted_ghz(num_qubits: int, rng: np.random.Generator) -> QuantumCircuit:
    """A chain of CX gates, then a random rotation of each qubit, so that nothing is symmetric."""
    circuit = QuantumCircuit(num_qubits)
    circuit.h(0)
    for qubit in range(num_qubits - 1):
        circuit.cx(qubit, qubit + 1)
    for qubit in range(num_qubits):
        circuit.u(*rng.uniform(0, np.pi, 3), qubit)
    return circuit


def under_gate_noise(circuit: QuantumCircuit, error: float = 0.02) -> Array:
    """The state that Aer gives with depolarising noise on each CX."""
    from qiskit_aer import AerSimulator
    from qiskit_aer.noise import NoiseModel, depolarizing_error

    noise, saved = NoiseModel(), circuit.copy()
    noise.add_all_qubit_quantum_error(depolarizing_error(error, 2), "cx")
    saved.save_density_matrix()
    simulator = AerSimulator(method="density_matrix", noise_model=noise, max_parallel_threads=1)
    return simulator.run(saved, shots=1).result().data()["density_matrix"].data


def trial_state(kind: str, num_qubits: int, rng: np.random.Generator) -> Array:
    """A new state of one of the kinds on which the statistics are judged."""
    d = 2**num_qubits
    match kind:
        case "pure":
            return state("pure", num_qubits, rng)
        case "rank 2":
            return random_density_matrix(d, rank=2, seed=rng).data
        case "white noise":
            return state("w", num_qubits, rng)
        case "gate noise":
            return under_gate_noise(twisted_ghz(num_qubits, rng))
        case "full rank":
            return state("mixed", num_qubits, rng)
        case "decaying":
            spectrum = 0.4 ** np.arange(d)
            return from_spectrum(spectrum / spectrum.sum(), random_unitary(d, seed=rng).data)
        case "mostly pure":
            return 0.9 * state("pure", num_qubits, rng) + 0.1 * state("mixed", num_qubits, rng)
    raise SystemExit(f"unknown kind of state {kind!r}")


CHANNELS = ("unitary", "depolarised", "device")


def trial_channel(kind: str, n: int, seed: int) -> tuple[Operator, Choi]:
    """A random gate, and it with no noise, 5% depolarising noise, or decay and a small rotation."""
    gate, d = random_unitary(2**n, seed=seed), 2**n
    channel = Choi(gate)
    if kind == "depolarised":
        channel = Choi(0.95 * channel.data + 0.05 * np.eye(d * d) / d)
    if kind == "device":
        decay = Kraus([np.diag([1, 0.97**0.5]), np.array([[0, 0.03**0.5], [0, 0]])])
        noise = decay.compose(Kraus([0.99**0.5 * np.diag([1, np.exp(0.1j)]), np.diag([0.1, -0.1])]))
        for qubit in range(n):
            channel = Choi(Kraus(channel).compose(noise, [qubit]))
    return gate, channel
