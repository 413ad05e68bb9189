"""Shots of wide registers under gate noise, with their true figures, by plain NumPy."""

from functools import cache, reduce

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Operator, SparsePauliOp, partial_trace

import qst_mirror as qm
from qst_mirror.data.wide import ShotRows, wide_data, wide_of_unitaries
from qst_mirror.support.arrays import Array

from .workloads import twisted_ghz, under_gate_noise

TURNS = np.array([[[1, 1], [1, -1]], [[1, -1j], [1, 1j]], 2**0.5 * np.eye(2)]) / 2**0.5
#: I, X, Z and XZ.
_FRAMES = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[1, 0], [0, -1]], [[0, -1], [1, 0]]])
BLOCK = 5


class Chain:
    """A GHZ or a cluster state whose two-qubit gates each depolarise their qubits.

    A cluster state ends in one-qubit Cliffords, which make it complex and asymmetric.
    """

    def __init__(self, kind: str, n: int, noise: float) -> None:
        self.kind, self.n, self.noise, self.circuit = kind, n, noise, QuantumCircuit(n)
        self.circuit.h(0 if kind == "ghz" else range(n))
        for k in range(n - 1):
            (self.circuit.cx if kind == "ghz" else self.circuit.cz)(k, k + 1)
        rng, self._twists = np.random.default_rng(n), []
        for qubit in range(n):
            twist = QuantumCircuit(1)
            for gate in rng.choice(["h", "s", "x"], 4 * (kind != "ghz")):
                getattr(twist, gate)(0)
            self.circuit.compose(twist, [qubit], inplace=True)
            self._twists.append(Operator(twist).data)

    def errors(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """The X and the Z part of each shot's Pauli error before the twists, by qubit."""
        x, z = np.zeros((2, self.n, count), dtype=bool)
        for k in range(self.n - 1):
            if self.kind == "ghz":
                x[k + 1], z[k] = x[k + 1] ^ x[k], z[k] ^ z[k + 1]
            else:
                z[k + 1], z[k] = z[k + 1] ^ x[k], z[k] ^ x[k + 1]
            hit = np.flatnonzero(rng.random(count) < self.noise)
            for part in (x, z):
                part[k : k + 2, hit] ^= rng.integers(2, size=(2, len(hit)), dtype=bool)
        return x, z

    @cache  # noqa: B019
    def fidelity(self) -> float:
        """The share of a million errors that are stabilisers, which gives it to 0.0005."""
        x, z = self.errors(10**6, np.random.default_rng(0))
        if self.kind == "ghz":
            return float(np.mean((x == x[0]).all(axis=0) & (z.sum(axis=0) % 2 == 0)))
        neighbours = np.pad(x, [(1, 1), (0, 0)])
        return float(np.mean((z == neighbours[:-2] ^ neighbours[2:]).all(axis=0)))

    def bits(self, unitaries: Array, setting_of: Array, rng: np.random.Generator) -> Array:
        """A row for each shot, drawn qubit by qubit along the chain."""
        count = len(setting_of)
        (x, z), rows = self.errors(count, rng), np.arange(count)
        is_ghz, bits = self.kind == "ghz", np.zeros((count, self.n), dtype=np.uint8)
        held = np.tile(np.array([1, 1], dtype=complex), (count, 1))
        for k in range(self.n):
            turned = (unitaries[:, k] @ self._twists[k])[:, None] @ _FRAMES
            after = turned[setting_of, x[k] + 2 * z[k]] * held[:, None, :]
            after = after.sum(axis=2, keepdims=True) if k == self.n - 1 else after
            chances = (abs(after) ** 2).sum(axis=2)
            bits[:, k] = rng.random(count) * chances.sum(axis=1) > chances[:, 0]
            held = after[rows, bits[:, k]] / np.sqrt(chances[rows, bits[:, k]])[:, None]
            held = held if is_ghz or k == self.n - 1 else held @ np.array([[1, 1], [1, -1]])
        return bits


class Blocks:
    """Groups of five qubits in a row, each in a complex GHZ-like state under gate noise."""

    def __init__(self, n: int, rng: np.random.Generator) -> None:
        self.n, self._mixtures = n, []
        self.states = [under_gate_noise(twisted_ghz(BLOCK, rng)) for _ in range(n // BLOCK)]

    def mean(self, observable: SparsePauliOp) -> float:
        """The true value."""
        total = 0.0
        for label, coefficient in observable.to_list():
            parts = [label[k : k + BLOCK] for k in range(0, self.n, BLOCK)][::-1]
            means = (
                np.trace(SparsePauliOp(part).to_matrix() @ state)
                for part, state in zip(parts, self.states)
                if part.strip("I")
            )
            total += (coefficient * np.prod([*means])).real
        return total

    def purity(self, qubits: list[int]) -> float:
        """The true value."""
        others = (
            [q for q in range(BLOCK) if q + first not in qubits]
            for first in range(0, self.n, BLOCK)
        )
        parts = (
            partial_trace(DensityMatrix(s), gone)
            for s, gone in zip(self.states, others)
            if len(gone) < BLOCK
        )
        return float(np.prod([part.purity().real for part in parts]))

    def bits(self, unitaries: Array, setting_of: Array, rng: np.random.Generator) -> Array:
        """A row for each shot."""
        columns = []
        for k, state in enumerate(self.states):
            own = unitaries[:, BLOCK * k : BLOCK * (k + 1)].swapaxes(0, 1)
            turns = reduce(_kron, own[::-1])
            ends = ((turns @ state) * turns.conj()).sum(axis=2).real.cumsum(axis=1)
            outcomes = (ends[setting_of, :-1] < rng.random((len(setting_of), 1))).sum(axis=1)
            columns.append(outcomes[:, None] >> np.arange(BLOCK) & 1)
        return np.hstack(columns).astype(np.uint8)


def _kron(a: Array, b: Array) -> Array:
    return np.einsum("sij,skl->sikjl", a, b).reshape(len(a), 2 * a.shape[1], -1)


def energy(n: int, rng: np.random.Generator) -> SparsePauliOp:
    """Couplings of neighbours along X, Y and Z, and fields along Z, of random strengths."""
    terms = [(p + p, [k, k + 1], rng.normal(1, 0.3)) for k in range(n - 1) for p in "XYZ"]
    return SparsePauliOp.from_sparse_list(terms + [("Z", [k], rng.normal()) for k in range(n)], n)


def haar_unitaries(count: int, n: int, rng: np.random.Generator) -> Array:
    """Shape (count, n, 2, 2). The phases that QR leaves open do not change a measurement."""
    return np.linalg.qr(rng.normal(size=(count, n, 2, 4)).view(complex))[0].conj().swapaxes(2, 3)


def parity_unitaries(n: int, angles: Array) -> Array:
    """All-Z, and then every qubit on the equator at each angle."""
    turns = [np.eye(2), *(TURNS[0] * [1, np.exp(-1j * angle)] for angle in angles)]
    return np.repeat(np.array(turns)[:, None], n, axis=1)


def readout_errors(n: int, scale: float, rng: np.random.Generator) -> Array:
    """Each qubit's matrix. A 1 is misread about twice as often as a 0."""
    rates = zip(scale * rng.uniform(0.4, 0.9, n), scale * rng.uniform(0.9, 1.8, n))
    return np.array([[[1 - a, b], [a, 1 - b]] for a, b in rates])


def misread(bits: Array, readout: Array, rng: np.random.Generator) -> Array:
    """The bits after these errors."""
    return (rng.random(bits.shape) < readout[np.arange(bits.shape[1]), 1, bits]).astype(np.uint8)


def calibration(readout: Array, shots: int, rng: np.random.Generator) -> Array:
    """What `readout_from_counts` makes of all zeros and all ones."""
    n, counts = len(readout), {}
    for bit in (0, 1):
        rows = misread(np.full((shots, n), bit), readout, rng)[:, ::-1] + ord("0")
        strings, numbers = np.unique(rows.copy().view(f"S{n}"), return_counts=True)
        counts[str(bit) * n] = dict(zip(strings.astype(str).tolist(), numbers.tolist()))
    return qm.readout_from_counts(counts)


def measured(
    state: Chain | Blocks,
    settings: object,
    shots: object,
    rng: np.random.Generator,
    readout: Array | None = None,
) -> qm.TomographyData:
    """Raw data in these labels or unitaries, or by a plan."""
    plan = settings if isinstance(settings, qm.Plan) else None
    listed, shots = (plan.settings, plan.shots) if plan else (settings, shots)
    letters = None
    if isinstance(listed[0], str):
        letters = np.frombuffer("".join(listed).encode(), np.uint8).reshape(len(listed), -1)[
            :, ::-1
        ] - ord("X")
    unitaries = listed if letters is None else TURNS[letters]
    setting_of = np.repeat(np.arange(len(listed)), shots)
    bits = state.bits(unitaries, setting_of, rng)
    bits = bits if readout is None else misread(bits, readout, rng)
    rows = ShotRows(setting_of, bits, np.ones(len(bits)))
    data = (
        wide_of_unitaries(unitaries, rows) if letters is None else wide_data(letters, rows)
    ).compacted()
    return plan.data(data) if plan else data
