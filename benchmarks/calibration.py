"""How often `fidelity` and `expectation` hold the truth under a counted or twirled readout."""

import argparse
import itertools
import math
import warnings
from typing import Any

import numpy as np
from qiskit.quantum_info import SparsePauliOp, Statevector

import qst_mirror as qm
from qst_mirror.support.arrays import Array, inner

from .recording import run_all, write_rows
from .workloads import depolarised, twisted_ghz, under_gate_noise

SHOTS = 1000
#: The shots of a setting, and of each twirl; none means untwirled.
TWIRLS = ((1024, 0), (1024, 64), (16384, 0), (16384, 512), (16384, 1))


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


def twirled_trial(kind: str, shots: int, per_twirl: int, seed: list[int]) -> bool:
    """Whether the fidelity's interval holds the truth. No shots for each twirl means none."""
    rng = np.random.default_rng(seed)
    target, truth, readout = device(n := 2, rng)
    if kind == "product":  # Outcomes that are nearly certain show each twirl most.
        target = Statevector.from_label("+0").data
        truth = depolarised(target, 0.02)
    if per_twirl:
        # A flipped qubit has its two error rates exchanged.
        flips = itertools.product((False, True), repeat=n)
        variants = [
            np.where(np.reshape(f, (n, 1, 1)), readout[:, ::-1, ::-1], readout) for f in flips
        ]
        tables = [
            qm.simulate(truth, shots=1, readout=a, seed=0).measurement.probabilities(truth)
            for a in variants
        ]
        twirls = rng.multinomial(shots // per_twirl, np.full(2**n, 0.5**n), size=3**n)
        counts = sum(rng.multinomial(per_twirl * k, p) for k, p in zip(twirls.T, tables))
        data = qm.from_array(counts, readout=(readout + readout[:, ::-1, ::-1]) / 2)
    else:
        data = qm.simulate(truth, shots=shots, readout=readout, seed=rng)
    return (target.conj() @ truth @ target).real in qm.fidelity(data, target, seed=rng)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--twirling", action="store_true", help="twirled against untwirled shots")
    parser.add_argument("--repetitions", type=int, default=600)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", qm.ModelWarning)  # A calibration taken as exact sets it off.
    rows: list[dict[str, Any]] = []

    def seeds() -> list[list[int]]:
        return [[arguments.seed, len(rows), k] for k in range(arguments.repetitions)]

    if arguments.twirling:
        for kind, (shots, per_twirl) in itertools.product(("gate noise", "product"), TWIRLS):
            covered = run_all(twirled_trial, [(kind, shots, per_twirl, seed) for seed in seeds()])
            case = {"state": kind, "shots": shots, "shots a twirl": per_twirl or "untwirled"}
            rows.append(case | {"coverage": float(np.mean(covered))})
        write_rows("twirling", rows)
        return
    names = ("fidelity", "expectation", "fidelity if taken as exact", "share of the variance")
    for n in (2, 3, 4):
        for shots in (1000, math.ceil(3**n / 2) * SHOTS):  # The second is `measure`'s default.
            trials = run_all(calibrated_trial, [(n, shots, seed) for seed in seeds()])
            means = dict(zip(names, np.mean(trials, axis=0).tolist()))
            rows.append({"qubits": n, "calibration shots": shots} | means)
    write_rows("calibration", rows)


if __name__ == "__main__":
    main()
