"""An independent route to every answer: plain Kronecker products, and a convex solver."""

import itertools
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import random_unitary, state_fidelity

import qst_mirror as qm

SAMPLES = Path(__file__).parent / "files" / "samples"
KETS = {
    "X": np.array([[1, 1], [1, -1]]) / np.sqrt(2),
    "Y": np.array([[1, 1j], [1, -1j]]) / np.sqrt(2),
    "Z": np.eye(2),
}
READOUT = np.array(
    [[[0.95, 0.2], [0.05, 0.8]], [[0.85, 0.02], [0.15, 0.98]], [[0.99, 0.1], [0.01, 0.9]]]
)
rngs = st.integers(0, 2**32).map(np.random.default_rng)


_SIX_TURNS = [
    np.cos(turn * np.pi / 2) * np.eye(2) - 1j * np.sin(turn * np.pi / 2) * np.array(axis)
    for axis, turns in (
        ([[0, 1], [1, 0]], (0, 1)),
        ([[0, -1j], [1j, 0]], (0.5, -0.5)),
        ([[0, 1], [1, 0]], (0.5, -0.5)),
    )
    for turn in turns
]
#: I, X180, Y90, -Y90, X90 and -X90 on two qubits, with qubit 0 the fastest.
SIX_TURNS_OF_TWO = [[a, b] for b in _SIX_TURNS for a in _SIX_TURNS]


def public_data(name):
    path = Path(__file__).parents[2] / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the public data set {name} is not distributed with the project")
    return path


def from_extra(module, *names):
    """Stand-ins for classes of an extra, which skip the test that calls them where it is absent."""

    def stand_in(name):
        return lambda *args, **options: getattr(pytest.importorskip(module), name)(*args, **options)

    return [stand_in(name) for name in names]


def random_state(d, rng, rank=None):
    root = rng.normal(size=(d, rank or d)) + 1j * rng.normal(size=(d, rank or d))
    return root @ root.conj().T / np.linalg.norm(root) ** 2


def random_ket(d, rng):
    ket = rng.normal(size=d) + 1j * rng.normal(size=d)
    return ket / np.linalg.norm(ket)


def random_readout(n, rng):
    return np.array([[[1 - a, b], [a, 1 - b]] for a, b in rng.uniform(0, 0.2, (n, 2))])


def random_unitaries(settings, n, rng):
    return np.array([[random_unitary(2, seed=rng).data for _ in range(n)] for _ in range(settings)])


def asymmetric_circuit(n, seed=0):
    """Complex amplitudes, no symmetry, and gates between distant qubits."""
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(n)
    for a, b in [*itertools.combinations(range(n), 2), (None, None)]:
        for qubit in range(n):
            circuit.u(*rng.uniform(0.3, 2.8, 3), qubit)
        if a is not None:
            circuit.cx(a, b)
    return circuit


def labels(n):
    return ["".join(letters) for letters in itertools.product("XYZ", repeat=n)]


def product_effects(kets_by_qubit, readout=None):
    """One setting's effects. Each qubit, from qubit 0, has its two kets as rows."""
    by_qubit = [np.array([np.outer(k, k.conj()) for k in kets]) for kets in kets_by_qubit]
    if readout is not None:
        by_qubit = [np.tensordot(a, pair, 1) for a, pair in zip(readout, by_qubit)]
    return np.array([reduce(np.kron, factors) for factors in itertools.product(*by_qubit[::-1])])


def pauli_effects(n, readout=None, settings=None):
    return np.array(
        [
            product_effects([KETS[c] for c in label[::-1]], readout)
            for label in settings or labels(n)
        ]
    )


def probabilities(effects, state):
    return np.einsum("...ij,ji->...", effects, state).real


def sample(effects, state, shots, rng):
    p = probabilities(effects, state).clip(0)
    return rng.multinomial(shots, p / p.sum(axis=-1, keepdims=True))


def value_and_ascent(effects, counts, state):
    seen = counts > 0
    weights, p = counts[seen] / counts.sum(), probabilities(effects[seen], state)
    return -weights @ np.log(p), np.tensordot(weights / p, effects[seen], 1)


def gap(effects, counts, state):
    return np.log(np.linalg.eigvalsh(value_and_ascent(effects, counts, state)[1])[-1])


def convex_optimum(effects, counts, hedge=0.0):
    import cvxpy

    d, seen = effects.shape[-1], counts > 0
    rho = cvxpy.Variable((d, d), hermitian=True)
    p = cvxpy.real(effects[seen].reshape(-1, d * d) @ cvxpy.vec(rho, order="F"))
    objective = counts[seen] / counts.sum() @ cvxpy.log(p)
    if hedge:
        objective += hedge / counts.sum() * cvxpy.log_det(rho)
    problem = cvxpy.Problem(
        cvxpy.Maximize(objective), [rho >> 0, cvxpy.real(cvxpy.trace(rho)) == 1]
    )
    problem.solve(solver="SCS", eps=1e-9)
    return rho.value


def trace_distance(a, b):
    return abs(np.linalg.eigvalsh(np.asarray(a) - np.asarray(b))).sum() / 2


def fitted_fidelity(data, truth):
    return state_fidelity(qm.fit(data).state.data, np.asarray(truth), validate=False)


KINDS = ("grid", "listed", "kets", "matrices", "observables", "pooled")


def make_case(kind, n, rng, shots=200, rank=None, state=None):
    """Data of one kind, with its effects built independently and its counts in the same shape."""
    d = 2**n
    state = random_state(d, rng, rank) if state is None else state
    if kind == "pooled":
        parts = [make_case(part, n, rng, shots, state=state) for part in ("grid", "listed")]
        effects = np.concatenate([part[1].reshape(-1, d, d) for part in parts])
        return (
            parts[0][0] + parts[1][0],
            effects,
            np.concatenate([part[2].ravel() for part in parts]),
        )
    if kind == "grid":
        readout = random_readout(n, rng)
        effects = pauli_effects(n, readout)
        counts = sample(effects, state, shots, rng)
        return qm.from_array(counts, readout=readout), effects, counts
    if kind == "listed":
        unitaries, readout = random_unitaries(2 * 3**n, n, rng), random_readout(n, rng)
        effects = np.array([product_effects(row.conj(), readout) for row in unitaries])
        counts = sample(effects, state, shots, rng)
        return qm.from_unitaries(unitaries, counts, readout=readout), effects, counts
    if kind == "observables":
        from qiskit.quantum_info import Pauli

        names = ["".join(letters) for letters in itertools.product("IXYZ", repeat=n)][1:]
        effects = (
            np.array([[np.eye(d) + s * Pauli(p).to_matrix() for s in (1, -1)] for p in names]) / 2
        )
        counts = sample(effects, state, shots, rng)
        return (
            qm.from_expectations(dict(zip(names, counts @ [1, -1] / shots)), shots),
            effects,
            counts,
        )
    kets = np.array([random_unitary(d, seed=rng).data for _ in range(2 * d + 2)])
    effects = np.einsum("ski,skj->skij", kets, kets.conj())
    if kind == "matrices":
        effects = 0.9 * effects + 0.1 * np.roll(effects, 1, axis=1)
    counts, effects = sample(effects, state, shots, rng).ravel(), effects.reshape(-1, d, d)
    return qm.from_povm(kets.reshape(-1, d) if kind == "kets" else effects, counts), effects, counts


def noisy_chain(n, error=0.02):
    """A GHZ chain with depolarising noise after each CX, turned so that nothing is symmetric."""
    from qiskit.quantum_info import DensityMatrix
    from qiskit_aer.noise import depolarizing_error

    circuit = QuantumCircuit(n)
    circuit.h(0)
    for qubit in range(n - 1):
        circuit.cx(qubit, qubit + 1)
        circuit.append(depolarizing_error(error, 2).to_quantumchannel(), [qubit, qubit + 1])
    for qubit in range(n):
        circuit.u(0.4 + qubit, 1.1, 0.3 * qubit, qubit)
    return DensityMatrix(circuit)
