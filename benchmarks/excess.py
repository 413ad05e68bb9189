"""Coverage of intervals where counts scatter more than shot noise, and their width where not."""

import argparse
import warnings
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BitArray, DataBin, SamplerPubResult
from qiskit.quantum_info import Statevector

import qst_mirror as qm
from qst_mirror.support.arrays import Array

from .analogue import device_state
from .recording import run_all, write_rows
from .registers import TURNS, readout_errors
from .workloads import depolarised

_PHOTONS = dict(zip("DALRHV", TURNS.conj().reshape(6, 2)))
_PROJECTORS = {
    36: [a + b for a in _PHOTONS for b in _PHOTONS],
    16: [a + b for a in "HVDR" for b in "HVDR"],
}
CASES = [
    *(("flicker", 36, share) for share in (0.01, 0.02, 0.03, 0.05)),
    ("flicker", 16, 0.03),
    *(("twirls", state, size) for state in ("device", "product") for size in (64, 512)),
    ("twirls added up", "product", 512),
    *(("rounds", rounds, 0.02) for rounds in (4, 10)),
    *(("clean", n, shots) for n, shots in ((2, 100), (2, 10_000), (3, 10), (3, 1000), (4, 100))),
    ("flicker", 36, 0.0),
]


def flickering(
    state: Array, projectors: int, share: float, rng: np.random.Generator
) -> qm.TomographyData:
    """20,000 pairs for each projector, from a source that varies by this share between them."""
    kets = np.array([np.kron(*map(_PHOTONS.get, label)) for label in _PROJECTORS[projectors]])
    means = 20_000 * np.einsum("ki,ij,kj->k", kets.conj(), state, kets).real
    counts = rng.poisson(means * rng.normal(1, share, len(means)))
    return qm.from_polarization(zip(_PROJECTORS[projectors], counts))


def twirled(
    state: Array, per_twirl: int, rng: np.random.Generator, *, as_result: bool
) -> qm.TomographyData:
    """32 twirls of each setting. A flipped qubit has its two error rates exchanged."""
    readout, circuits = readout_errors(2, 0.035, rng), qm.tomography_circuits(QuantumCircuit(2))
    ideal, pubs, counts = (
        qm.simulate(state, shots=1, seed=0).measurement.probabilities(state),
        [],
        [],
    )
    for circuit, chances in zip(circuits, ideal):
        twirls = (
            np.where(rng.integers(2, size=(2, 1, 1)), readout[:, ::-1, ::-1], readout)
            for _ in range(32)
        )
        shots = np.concatenate(
            [rng.choice(4, per_twirl, p=np.kron(b, a) @ chances) for a, b in twirls]
        )
        counts.append(np.bincount(shots, minlength=4))
        bits = DataBin(tomo=BitArray(shots[:, None].astype(np.uint8), 2))
        pubs.append(
            SamplerPubResult(bits, {"circuit_metadata": circuit.metadata, "num_randomizations": 32})
        )
    average = (readout + readout[:, ::-1, ::-1]) / 2
    return (
        qm.from_qiskit(pubs, readout=average)
        if as_result
        else qm.from_array(counts, readout=average)
    )


def in_rounds(
    state: Array, rounds: int, share: float, rng: np.random.Generator
) -> qm.TomographyData:
    """2,000 shots a round. Each circuit's state is mixed with white noise by chance, or unmixed."""
    ideal = qm.simulate(state, shots=1, seed=0).measurement.probabilities(state)
    labels = [b + a for b in "XYZ" for a in "XYZ"] * rounds
    drifts = rng.normal(0, share, (len(labels), 1))
    chances = np.maximum(np.tile(ideal, (rounds, 1)) * (1 - drifts) + drifts / 4, 0)
    return qm.from_counts(
        zip(labels, rng.multinomial(2000, chances / chances.sum(axis=1)[:, None]))
    )


def trial(
    kind: str, size: Any, amount: Any, with_purity: bool, seed: list[int]
) -> tuple[float, ...]:
    """Whether the intervals of fidelity and purity cover, their widening, and any mark."""
    rng = np.random.default_rng(seed)
    target, state = device_state(size if kind == "clean" else 2, rng)
    if size == "product":  # Outcomes that are nearly certain show each twirl most.
        state = depolarised(target := Statevector.from_label("+0").data, 0.02)
    if kind == "clean":
        data = qm.simulate(state, shots=amount, seed=rng)
    elif kind == "flicker":
        data = flickering(state, size, amount, rng)
    elif kind == "rounds":
        data = in_rounds(state := 0.9 * state + 0.025 * np.eye(4), size, amount, rng)
    else:
        data = twirled(state, amount, rng, as_result=kind == "twirls")
    interval, covers = qm.fidelity(data, target, seed=rng), np.nan
    if with_purity:
        covers = np.trace(state @ state).real in qm.properties(data, samples=60, seed=rng)["purity"]
    return (
        (target.conj() @ state @ target).real in interval,
        covers,
        interval.widening,
        bool(interval.warning),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repetitions", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    rows: list[dict[str, Any]] = []
    for case in CASES:
        seeds = ([arguments.seed, len(rows), k] for k in range(arguments.repetitions))
        results = run_all(trial, [(*case, case[0] != "clean", seed) for seed in seeds])
        names = ("data", "size", "amount", "fidelity", "purity", "mean widening", "marked")
        rows.append(dict(zip(names, [*case, *np.mean(results, axis=0).tolist()])))
        print(*rows[-1].values(), flush=True)
    write_rows("excess", rows)


if __name__ == "__main__":
    main()
