"""From `measure` to every pair of a hundred qubits, and the fits of several qutrits."""

import itertools
import resource
import time
from functools import reduce
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, random_statevector, random_unitary, state_fidelity
from qiskit_aer import AerSimulator

import qst_mirror as qm

from .recording import write_rows

_QUBITS, _SHOTS = 100, 1000


def every_pair() -> dict[str, Any]:
    """Qubits k and 99 - k are entangled. A plain fit has the same counts, in a table already."""
    pair, circuit = QuantumCircuit(2), QuantumCircuit(_QUBITS)
    pair.h(0)
    pair.cx(0, 1)
    pair.s(0)
    pair.h(1)
    partners = [(k, _QUBITS - 1 - k) for k in range(_QUBITS // 2)]
    for qubits in partners:
        circuit.compose(pair, qubits, inplace=True)
    started, labels = time.perf_counter(), qm.covering_settings(_QUBITS)
    data = qm.measure(
        circuit, AerSimulator(method="stabilizer"), settings=labels, shots=_SHOTS, seed=1
    )
    row = {"settings": len(labels), "seconds to measure": time.perf_counter() - started}
    wide = plain = worst = 0.0
    for qubits in itertools.combinations(range(_QUBITS), 2):
        started = time.perf_counter()
        fit = qm.fit(part := data.marginal(qubits))
        between, ordinary = time.perf_counter(), qm.from_array(part.counts)
        built = time.perf_counter()
        qm.fit(ordinary)
        wide, plain = wide + between - started, plain + time.perf_counter() - built
        truth = DensityMatrix(pair if qubits in partners else np.eye(4) / 4)
        worst = max(worst, 1 - state_fidelity(fit.state, truth))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10
    times = {"seconds for all pairs": wide, "over plain fits": wide / plain}
    return row | times | {"worst infidelity": worst, "peak MiB": peak}


def qutrits(n: int) -> dict[str, Any]:
    """A random pure state with 10% white noise, in four random bases for each qutrit."""
    rng, d = np.random.default_rng(n), 3**n
    bases = [[random_unitary(3, seed=rng).data for _ in range(4)] for _ in range(n)]
    unitaries, ket = np.array([*itertools.product(*bases)]), random_statevector(d, seed=rng).data
    chances = 0.9 * abs(np.array([reduce(np.kron, row[::-1]) @ ket for row in unitaries])) ** 2
    counts = rng.multinomial(_SHOTS, chances + 0.1 / d)
    started = time.perf_counter()
    fit = qm.fit(qm.from_unitaries(unitaries, counts))
    seconds = time.perf_counter() - started
    return {"qutrits": n, "seconds": seconds, "iterations": fit.iterations, "gap": fit.gap}


def main() -> None:
    write_rows("wide", [every_pair()])
    write_rows("qutrits", [qutrits(n) for n in (3, 4, 5)])


if __name__ == "__main__":
    main()
