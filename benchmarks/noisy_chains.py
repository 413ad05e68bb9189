"""Noisy circuits on a line, simulated as operators in the Pauli basis, and their shots.

It shares no code with the chains that are fitted.
"""

from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import PTM, Kraus, Operator, random_unitary

import qst_mirror as qm
from qst_mirror.support.arrays import Array

# Singular values below this share of the largest change no figure in its fourth digit.
_NEGLIGIBLE = 1e-6


class Truth(NamedTuple):
    """For each qubit a tensor (left, Pauli, right), whose products are the means of Paulis."""

    sites: list[Array]

    def overlap(self, other: "Truth") -> float:
        """tr(rho sigma)."""
        left = np.ones((1, 1))
        for mine, theirs in zip(self.sites, other.sites):
            left = np.tensordot(np.tensordot(left, mine, (0, 0)), theirs, ([0, 1], [0, 1])) / 2
        return left.item()

    def mean(self, label: str) -> float:
        """That of a Pauli, with qubit 0 rightmost."""
        left = np.ones(1)
        for site, letter in zip(self.sites, label[::-1]):
            left = left @ site[:, "IXYZ".index(letter)]
        return left.item()

    def bits(self, letters: Array, rng: np.random.Generator) -> Array:
        """A shot for each row of letters, which are 1 to 3, with qubit 0 first."""
        rights = [np.ones(1)]
        for site in self.sites[:0:-1]:
            rights.append(site[:, 0] @ rights[-1])
        left, bits = np.ones((len(letters), 1)), np.empty(letters.shape, dtype=np.uint8)
        for k, (site, right) in enumerate(zip(self.sites, rights[::-1])):
            plain, along = left @ site[:, 0], np.empty((len(left), site.shape[2]))
            for letter in (1, 2, 3):
                along[letters[:, k] == letter] = left[letters[:, k] == letter] @ site[:, letter]
            bits[:, k] = rng.uniform(-1, 1, len(left)) > (along @ right) / (plain @ right)
            left = plain + (1 - 2.0 * bits[:, k, None]) * along
            left /= (left @ right)[:, None]
        return bits

    def data(
        self, settings: list[str], shots: int | list[int], rng: np.random.Generator
    ) -> qm.TomographyData:
        """So many shots of each of these Pauli labels."""
        letters = np.array([["IXYZ".index(x) for x in label[::-1]] for label in settings], np.uint8)
        sizes = np.broadcast_to(shots, len(settings))
        every = np.repeat(letters, sizes, axis=0)
        bits = np.vstack([self.bits(x, rng) for x in np.array_split(every, len(every) // 5000 + 1)])
        rows = (ord("0") + bits[:, ::-1]).copy().view(f"S{len(self.sites)}").ravel()
        pairs = []
        for label, own in zip(settings, np.split(rows, np.cumsum(sizes)[:-1])):
            outcomes, counts = np.unique(own, return_counts=True)
            pairs.append((label, dict(zip(map(bytes.decode, outcomes), counts.tolist()))))
        return qm.from_counts(pairs)


def simulated(circuit: QuantumCircuit, error: float = 0.0, decay: float = 0.0) -> Truth:
    """Gates on neighbours depolarise them with this probability. At the end each qubit decays."""
    sites, centre = [np.array([1.0, 0, 0, 1]).reshape(1, 4, 1)] * circuit.num_qubits, 0
    for item in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in item.qubits]
        transfer, k = PTM(Operator(item.operation)).data.real, min(qubits)
        if len(qubits) == 1:
            sites[k] = transfer @ sites[k]
            continue
        assert max(qubits) == k + 1
        centre = _move_centre(sites, centre, k)
        transfer = (np.diag([1, *[1 - error] * 15]) @ transfer).reshape(4, 4, 4, 4)
        transfer = transfer.transpose(1, 0, 3, 2) if qubits[0] == k else transfer
        both = np.einsum("pqrs,lrsm->lpqm", transfer, np.tensordot(*sites[k : k + 2], 1))
        left, values, right = np.linalg.svd(both.reshape(4 * len(both), -1), full_matrices=False)
        kept = values > _NEGLIGIBLE * values[0]
        sites[k] = (left * values)[:, kept].reshape(len(both), 4, -1)
        sites[k + 1] = right[kept].reshape(-1, 4, both.shape[3])
    damping = PTM(Kraus([np.diag([1, (1 - decay) ** 0.5]), np.diag([decay**0.5], 1)])).data.real
    return Truth([damping @ site for site in sites])


def _move_centre(sites: list[Array], centre: int, goal: int) -> int:
    for k in range(centre, goal):
        isometry, rest = np.linalg.qr(sites[k].reshape(-1, sites[k].shape[2]))
        sites[k : k + 2] = (
            isometry.reshape(len(sites[k]), 4, -1),
            np.tensordot(rest, sites[k + 1], 1),
        )
    for k in range(centre, goal, -1):
        isometry, rest = np.linalg.qr(sites[k].reshape(len(sites[k]), -1).T)
        sites[k - 1 : k + 1] = sites[k - 1] @ rest.T, isometry.T.reshape(-1, 4, sites[k].shape[2])
    return goal


def layered(n: int, layers: int, rng: np.random.Generator) -> QuantumCircuit:
    """Random gates on each qubit, between layers of a cz on every pair of neighbours."""
    circuit = QuantumCircuit(n)
    for layer in range(layers + 1):
        for k in range(n):
            circuit.unitary(random_unitary(2, seed=rng), k)
        for k in [*range(0, n - 1, 2), *range(1, n - 1, 2)] * (layer < layers):
            circuit.cz(k, k + 1)
    return circuit


def ghz(n: int) -> QuantumCircuit:
    """By a ladder of cx gates."""
    circuit = QuantumCircuit(n)
    circuit.h(0)
    circuit.cx(range(n - 1), range(1, n))
    return circuit
