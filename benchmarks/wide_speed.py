"""A 200-term energy from classical shadows of 100 qubits, beside PennyLane on the same shots.

PennyLane is a peer and no dependency: install it to run this.
"""

import argparse
import time
import tracemalloc
from typing import Any

import numpy as np
from qiskit.quantum_info import SparsePauliOp

import qst_mirror as qm
from qst_mirror.data.wide import ShotRows, wide_data
from qst_mirror.support.arrays import Array

from . import registers
from .recording import write_rows

QUBITS, TERMS = 100, 200
# PennyLane holds an integer for each shot, term and qubit, so it gets so many shots at a time.
_PEER_SHOTS = 2000


def shadows(kets: Array, recipes: Array, rng: np.random.Generator) -> Array:
    """The bits of a product state."""
    zeros = abs(np.einsum("bi,qi->qb", registers.TURNS[:, 0], kets)) ** 2
    columns = [rng.random(len(recipes)) > zeros[q, recipes[:, q]] for q in range(QUBITS)]
    return np.column_stack(columns).astype(np.uint8)


def pennylane(recipes: Array, bits: Array, terms: list[Any]) -> tuple[float, float]:
    """Its estimate and its time."""
    import pennylane as qml

    words = (
        qml.pauli.PauliWord(dict(zip(qubits, label))).operation() for label, qubits, _ in terms
    )
    observable, start = qml.Hamiltonian([c for *_, c in terms], [*words]), time.perf_counter()
    parts = (slice(k, k + _PEER_SHOTS) for k in range(0, len(bits), _PEER_SHOTS))
    values = [qml.ClassicalShadow(bits[p], recipes[p]).expval(observable, k=1) for p in parts]
    return float(np.mean(values)), time.perf_counter() - start


def ours(data: qm.TomographyData, observable: SparsePauliOp) -> tuple[qm.Interval, float, float]:
    """The interval, the time, and in a second call the MiB at the peak."""
    start = time.perf_counter()
    interval, seconds = qm.expectation(data, observable), time.perf_counter() - start
    tracemalloc.start()
    qm.expectation(data, observable)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return interval, seconds, peak / 2**20


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--no-peer", action="store_true")
    arguments = parser.parse_args()
    rng = np.random.default_rng(arguments.seed)
    kets = registers.haar_unitaries(1, QUBITS, rng)[0, :, 0]
    terms = [
        ("".join(rng.choice([*"XYZ"], 2)), [k % (QUBITS - 1), k % (QUBITS - 1) + 1], rng.normal())
        for k in range(TERMS)
    ]
    observable, rows = SparsePauliOp.from_sparse_list(terms, QUBITS), []
    nine = np.array(
        [
            [*map("XYZ".index, label)]
            for label in qm.covering_settings(QUBITS, [t[1] for t in terms])
        ]
    )
    cases = [("shadows", 10**5), ("shadows", 10**6), ("shadows", 4 * 10**6)]
    for kind, shots in [*cases, ("shadows, calibrated", 10**6), ("9 settings", 10**6)]:
        setting_of = np.arange(shots) * 9 // shots if kind == "9 settings" else np.arange(shots)
        settings = (
            nine if kind == "9 settings" else rng.integers(3, size=(shots, QUBITS), dtype=np.uint8)
        )
        bits = shadows(kets, settings[setting_of], rng)
        data = wide_data(settings, ShotRows(setting_of, bits, np.ones(shots)))
        if "calibrated" in kind:
            readout = registers.readout_errors(QUBITS, 0.01, rng)
            data = data.with_readout(registers.calibration(readout, 10_000, rng))
        interval, seconds, memory = ours(data, observable)
        theirs = their_seconds = np.nan
        if kind == "shadows" and shots <= 10**6 and not arguments.no_peer:
            theirs, their_seconds = pennylane(settings, bits, terms)
        rows.append(
            {"data": kind, "shots": shots, "seconds": seconds, "MiB": memory}
            | {"estimate": interval.estimate, "error": interval.std, "PennyLane": theirs}
            | {"its seconds": their_seconds, "ratio": their_seconds / seconds}
        )
    write_rows("wide_speed", rows)


if __name__ == "__main__":
    main()
