"""How often the intervals of a process hold the truth, and how far its fit lies from it."""

import itertools
import warnings
from typing import Any

import numpy as np
from qiskit.quantum_info import entropy, process_fidelity

import qst_mirror as qm

from .peers import PEERS, peer_process_fit
from .recording import run_all, write_rows
from .workloads import CHANNELS, trial_channel

_RUNS, _FIRST_SEED = 600, 10_000
#: The first runs of each case are also fitted by their fitters, and resampled.
_COMPARED, _RESAMPLED, _REFITS = 30, 40, 60


def trial(kind: str, n: int, shots: int, run: int) -> dict[str, float]:
    """One experiment on a channel of its own."""
    warnings.simplefilter("ignore", UserWarning)
    seed, d = _FIRST_SEED + run, 2**n
    gate, channel = trial_channel(kind, n, seed)
    data = qm.simulate_process(channel, shots=shots, seed=seed)
    truth, interval = min(process_fidelity(channel, gate), 1), qm.fidelity(data, gate, seed=seed)
    row = {"coverage": truth in interval, "half_width": (interval.high - interval.low) / 2}
    row["bias"] = interval.estimate - truth
    if run < _COMPARED:
        fit = qm.fit(data).channel
        row["bias_of_fit"] = process_fidelity(fit, gate) - truth
        fits = {"fit": fit.data} | {name: peer_process_fit(name, data.counts) for name in PEERS}
        for name, choi in fits.items():
            row[name] = abs(np.linalg.eigvalsh(choi - channel.data)).sum() / (2 * d)
    if run < _RESAMPLED:
        found, state = qm.properties(data, samples=_REFITS, seed=seed), channel.data / d
        row["purity_coverage"] = round(np.linalg.norm(state) ** 2, 9) in found["purity"]
        row["entropy_coverage"] = round(entropy(state), 9) in found["entropy"]
    return row


def main() -> None:
    rows = []
    for case in itertools.product(CHANNELS, (1, 2), (100, 1000)):
        trials = run_all(
            trial, [(*case, run) for run in np.random.default_rng(0).permutation(_RUNS).tolist()]
        )
        row: dict[str, Any] = dict(zip(("channel", "qubits", "shots"), case))
        for name in max(trials, key=len):
            row[name] = float(np.mean([each[name] for each in trials if name in each]))
        rows.append(row)
    write_rows("process_accuracy", rows)


if __name__ == "__main__":
    main()
