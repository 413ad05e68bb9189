"""Coverage of intervals from averaged signals and single shots, and the gain over a threshold."""

import argparse
import itertools
import time
import warnings
from typing import Any

import numpy as np
from qiskit.quantum_info import Pauli, Statevector

import qst_mirror as qm
from qst_mirror.support.arrays import Array, tensor

from .recording import run_all, write_rows
from .registers import TURNS
from .workloads import depolarised, ket, twisted_ghz, under_gate_noise

SHOTS, CALIBRATION_SHOTS = 1000, 4000
MEANS = ("independent errors", "correlated errors")
SIGNALS = ("16% overlap", "IQ with decay and leakage", "crosstalk")


def device_state(n: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """A target, and the state under gate noise."""
    if n == 1:
        return (target := ket("pure", 1, rng)), depolarised(target, 0.08)
    circuit = twisted_ghz(n, rng)
    return Statevector(circuit).data, under_gate_noise(circuit)


def means_of(state: Array, kind: str, rng: np.random.Generator) -> qm.TomographyData:
    """Every Pauli, with errors of 0.01 to 0.04. Correlated ones also share three drifts."""
    n = len(state).bit_length() - 1
    labels = ["".join(each) for each in itertools.product("IXYZ", repeat=n)][1:]
    truths = [np.trace(Pauli(label).to_matrix() @ state).real for label in labels]
    shared = 0.03 * rng.normal(size=(len(labels), 3)) * (kind == "correlated errors")
    covariance = np.diag(rng.uniform(0.01, 0.04, len(labels)) ** 2) + shared @ shared.T
    return qm.from_means(labels, rng.multivariate_normal(truths, covariance), covariance)


def signals_of(bits: Array, kind: str, rng: np.random.Generator) -> Array:
    """What (shots, qubits) bits look like to the digitiser."""
    noise = rng.normal(size=(*bits.shape, 2))
    if kind == "16% overlap":
        return 2.0 * bits + noise[..., 0]
    if kind == "crosstalk":
        mixing = np.eye(bits.shape[1]) + 0.3 * np.roll(np.eye(bits.shape[1]), 1, axis=0)
        return 3.0 * bits @ mixing + noise[..., 0] + 0.4 * np.roll(noise[..., 0], 1, axis=1)
    # A 1 decays during the readout in 15% of the shots, and leaks to a third blob in 4%.
    centres = np.minimum(rng.exponential(6, bits.shape), 1) * (3 + 2j)
    centres[rng.random(bits.shape) < 0.04] = -1 + 5j
    return bits * centres + noise.view(complex)[..., 0]


def shots_of(
    state: Array, kind: str, rng: np.random.Generator, shots: int = SHOTS
) -> tuple[dict[str, Array], dict[str, Array]]:
    """The signals of every Pauli setting, and those of every bit string."""
    n, signals = len(state).bit_length() - 1, {}
    strings = np.arange(2**n)[:, None] >> np.arange(n) & 1
    for letters in itertools.product(range(3), repeat=n):
        turn = tensor(TURNS[[*letters]])
        chances = ((turn @ state) * turn.conj()).sum(axis=1).real.clip(0)
        bits = strings[rng.choice(2**n, shots, p=chances / chances.sum())]
        signals["".join("XYZ"[k] for k in letters[::-1])] = signals_of(bits, kind, rng)
    calibration = {
        f"{k:0{n}b}": signals_of(np.tile(bits, (CALIBRATION_SHOTS, 1)), kind, rng)
        for k, bits in enumerate(strings)
    }
    return signals, calibration


def thresholded(signals: dict[str, Array], calibration: dict[str, Array]) -> qm.TomographyData:
    """The same shots of the overlapping kind, cut midway."""

    def counts(shots: Array) -> dict[int, int]:
        n = shots.shape[1]
        return dict(enumerate(np.bincount((shots > 1) @ (1 << np.arange(n)), minlength=2**n)))

    readout = qm.readout_from_counts({key: counts(shots) for key, shots in calibration.items()})
    return qm.from_counts({key: counts(shots) for key, shots in signals.items()}, readout=readout)


def trial(kind: str, n: int, seed: list[int]) -> tuple[float, ...]:
    """Whether the interval covers, its miss over its error, and that over a threshold's."""
    rng = np.random.default_rng(seed)
    (target, state), ratio = device_state(n, rng), np.nan
    if kind in MEANS:
        interval = qm.fidelity(means_of(state, kind, rng), target, seed=rng)
    else:
        shots = shots_of(state, kind, rng)
        interval = qm.fidelity(qm.from_signals(*shots), target, seed=rng)
        if kind == "16% overlap":
            ratio = interval.std / qm.fidelity(thresholded(*shots), target, seed=rng).std
    truth = (target.conj() @ state @ target).real
    return (
        truth in interval,
        (interval.estimate - truth) / interval.std,
        ratio,
        bool(interval.warning),
    )


def million(seed: int) -> dict[str, Any]:
    """The time from a million shots of two qubits to their fit."""
    rng, seconds = np.random.default_rng(seed), {}
    for kind in SIGNALS:
        shots = shots_of(device_state(2, rng)[1], kind, rng, 10**6 // 9 + 1)
        start = time.perf_counter()
        qm.fit(qm.from_signals(*shots))
        seconds[kind] = round(time.perf_counter() - start, 2)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repetitions", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    print("seconds for a million shots:", million(arguments.seed))
    rows: list[dict[str, Any]] = []
    for kind, n in itertools.product(MEANS + SIGNALS, (1, 2, 3)):
        if (kind, n) != ("crosstalk", 1):
            cases = [
                (kind, n, [arguments.seed, len(rows), k]) for k in range(arguments.repetitions)
            ]
            names = ("coverage", "bias / error", "error over a threshold's", "marked")
            means = np.mean(run_all(trial, cases), axis=0).tolist()
            rows.append({"data": kind, "qubits": n} | dict(zip(names, means)))
            print(*rows[-1].values(), flush=True)
    write_rows("analogue", rows)


if __name__ == "__main__":
    main()
