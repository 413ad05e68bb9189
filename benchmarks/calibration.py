"""How often `fidelity` and `expectation` hold the truth under a counted readout."""

import argparse
import math
import warnings
from typing import Any

import numpy as np
from qiskit.quantum_info import SparsePauliOp, Statevector

import qst_mirror as qm
from qst_mirror.support.arrays import Array, inner

from .recording import run_all, write_rows
from .workloads import twisted_ghz, under_gate_noise

SHOTS = 1000


def device(n: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """A target, its state under gate noise, and readout errors of 1 to 3% and 3 to 7%."""
    circuit = twisted_ghz(n, rng)
    rates = zip(rng.uniform(0.01, 0.03, n), rng.uniform(0.03, 0.07, n))
    readout = np.array([[[1 - a, b], [a, 1 - b]] for a, b in rates])
    return Statevector(circuit).data, under_gate_noise(circuit), readout


def counted(readout: Array, shots: int, rng: np.random.Generator) -> Any:
    """The calibration that so many shots of all zeros and of all ones give."""
    n, counts = len(readout), {}
    for bit in (0, 1):
        chances = math.prod(np.ix_(*readout[::-1, :, bit])).ravel()
        counts[str(bit) * n] = dict(enumerate(rng.multinomial(shots, chances)))
    return qm.readout_from_counts(counts)


def calibrated_trial(n: int, calibration_shots: int, seed: list[int]) -> list[float]:
    """Whether each interval holds the truth, and the calibration's share of the variance."""
    rng = np.random.default_rng(seed)
    target, truth, readout = device(n, rng)
    calibration = counted(readout, calibration_shots, rng)
    data = qm.simulate(truth, shots=SHOTS, readout=readout, seed=rng).with_readout(calibration)
    labels = ["".join(rng.choice([*"IXYZ"], n - 1)) + rng.choice([*"XYZ"]) for _ in range(3)]
    observable = SparsePauliOp(labels, rng.normal(size=3))
    split, value = int(rng.integers(2**32)), (target.conj() @ truth @ target).real
    found = qm.fidelity(data, target, seed=split)
    as_exact = qm.fidelity(data.with_readout(np.array(calibration)), target, seed=split)
    mean = inner(observable.to_matrix(), truth)
    covered = [value in found, mean in qm.expectation(data, observable, seed=rng)]
    return [*covered, value in as_exact, 1 - (as_exact.std / found.std) ** 2]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repetitions", type=int, default=600)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", qm.ModelWarning)  # A calibration taken as exact sets it off.
    rows: list[dict[str, Any]] = []

    def seeds() -> list[list[int]]:
        return [[arguments.seed, len(rows), k] for k in range(arguments.repetitions)]

    names = ("fidelity", "expectation", "fidelity if taken as exact", "share of the variance")
    for n in (2, 3, 4):
        for shots in (1000, math.ceil(3**n / 2) * SHOTS):  # The second is `measure`'s default.
            trials = run_all(calibrated_trial, [(n, shots, seed) for seed in seeds()])
            means = dict(zip(names, np.mean(trials, axis=0).tolist()))
            rows.append({"qubits": n, "calibration shots": shots} | means)
    write_rows("calibration", rows)


if __name__ == "__main__":
    main()
