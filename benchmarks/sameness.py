"""How often `same_state` finds a change, and how often its interval holds the true distance."""

import argparse
import warnings
from typing import Any

import numpy as np
from qiskit.quantum_info import Choi, random_unitary

import qst_mirror as qm
from qst_mirror.support.arrays import Array

from .recording import run_all, write_rows
from .workloads import depolarised, ket, trial_channel, trial_state

#: The kind of state, its qubits, the shots, what differs between the runs, and the phase shift.
CASES = [
    ("bell", 2, 1000, "nothing", 0.0),
    ("noisy bell", 2, 1000, "nothing", 0.0),
    ("noisy bell", 2, 1000, "calibration", 0.0),
    ("gate noise", 2, 100, "settings", 0.0),
    ("gate noise", 3, 1000, "nothing", 0.0),
    ("gate noise", 3, 1000, "calibration", 0.0),
    ("gate noise", 4, 300, "nothing", 0.0),
    ("gate", 1, 1000, "nothing", 0.0),
    ("bell", 2, 1000, "nothing", 0.2),
    ("noisy bell", 2, 1000, "calibration", 0.2),
    ("gate noise", 3, 1000, "nothing", 0.2),
    ("gate noise", 4, 300, "nothing", 0.5),
    ("gate", 1, 1000, "nothing", 0.2),
    ("gate noise", 3, 1000, "shots", 0.0),
    ("gate noise", 3, 1000, "shots", 0.3),
    ("gate noise", 2, 100, "settings", 0.8),
]


def _truth(kind: str, n: int, rng: np.random.Generator) -> Array:
    if kind == "gate":
        return trial_channel("device", n, int(rng.integers(2**31)))[1].data / 2**n
    if kind.endswith("bell"):
        return depolarised(ket("ghz", n, rng), 0.03 * (kind != "bell"))
    return trial_state(kind, n, rng)


def _calibrated(state: Array, n: int, shots: int, rng: np.random.Generator) -> qm.TomographyData:
    """With readout errors of its own, which are known from as many shots."""
    errors = rng.uniform(0.01, 0.05, (n, 2))
    true, counted = (
        np.array([[[1 - a, b], [a, 1 - b]] for a, b in each])
        for each in (errors, rng.binomial(shots, errors) / shots)
    )
    data = qm.simulate(state, shots=shots, readout=true, seed=rng)
    model = data.readout_models[0]
    assert model is not None
    return data.recalibrated(lambda _: type(model)(counted, np.full((n, 2), shots)))


def trial(case: int, seed: list[int]) -> list[float]:
    """Whether a change is found, whether the distance is covered, its half-width and its value."""
    warnings.simplefilter("ignore", UserWarning)
    (kind, n, shots, differs, phase), rng = CASES[case], np.random.default_rng(seed)
    before = _truth(kind, n, rng)
    turn = np.tile([1, np.exp(1j * phase)], len(before) // 2)
    after = turn[:, None] * before * turn.conj()
    runs: list[Any] = []
    for state in (before, after):
        if kind == "gate":
            runs.append(qm.simulate_process(Choi(2**n * state), shots=shots, seed=rng))
        elif differs == "calibration":
            runs.append(_calibrated(state, n, shots, rng))
        elif differs == "settings" and runs:
            turns = np.array(
                [[random_unitary(2, seed=rng).data for _ in range(n)] for _ in range(30)]
            )
            chances = qm.from_unitaries(turns, np.ones((30, 2**n))).measurement.probabilities(state)
            runs.append(qm.from_unitaries(turns, rng.multinomial(shots, chances)))
        elif differs == "shots":
            chances = qm.simulate(state, seed=0).measurement.probabilities(state)
            own = rng.choice([shots // 20, shots], 3**n)
            runs.append(qm.from_array(rng.multinomial(own, chances)))
        else:
            runs.append(qm.simulate(state, shots=shots, seed=rng))
    change = qm.same_state(*runs, samples=39, seed=rng, progress=False)
    truth, found = abs(np.linalg.eigvalsh(after - before)).sum() / 2, change.distance
    return [not change, truth in found, (found.high - found.low) / 2, truth]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repetitions", type=int, default=400)
    parser.add_argument("--seed", type=int, default=0)
    given, rows = parser.parse_args(), []
    for number, case in enumerate(CASES):
        seeds = ([given.seed, number, k] for k in range(given.repetitions))
        means = np.mean(run_all(trial, [(number, seed) for seed in seeds]), axis=0).tolist()
        names = ("state", "qubits", "shots", "differs", "phase", "found", "covered", "half_width")
        rows.append(dict(zip([*names, "distance"], [*case, *means])))
        print(*rows[-1].values(), flush=True)
    write_rows("sameness", rows)


if __name__ == "__main__":
    main()
