"""The mean infidelity of `select` beside other estimators, on six kinds of state."""

import argparse
import statistics
from typing import Any

import numpy as np
from qiskit.quantum_info import state_fidelity

import qst_mirror as qm

from .peers import PEERS, peer_fit
from .recording import run_all, write_rows
from .workloads import trial_state

KINDS = ("pure", "white noise", "full rank", "gate noise", "decaying", "mostly pure")
#: Qubits, shots and repetitions. The convex peer takes seconds a fit at five qubits.
SIZES = ((4, 100, 40), (3, 100, 40), (5, 100, 5), (4, 1000, 20))


def infidelities(kind: str, n: int, shots: int, seed: list[int]) -> dict[str, float]:
    """Each estimator's distance from the truth, on the same counts."""
    rng = np.random.default_rng(seed)
    truth = trial_state(kind, n, rng)
    data = qm.simulate(truth, shots=shots, seed=rng)
    estimates = {name: peer_fit(name, data.counts) for name in PEERS}
    estimates["fit"] = qm.fit(data).state.data
    estimates["select"] = qm.select(data, seed=rng, progress=False).state.data
    return {name: 1 - state_fidelity(rho, truth, validate=False) for name, rho in estimates.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    seed = parser.parse_args().seed
    rows: list[dict[str, Any]] = []
    for n, shots, repetitions in SIZES:
        for number, kind in enumerate(KINDS):
            cases = [(kind, n, shots, [seed, number, n, shots, k]) for k in range(repetitions)]
            runs = run_all(infidelities, cases)
            means = {name: statistics.fmean(run[name] for run in runs) for name in runs[0]}
            ratio = means["select"] / min(means[name] for name in PEERS)
            case = {"state": kind, "qubits": n, "shots": shots, "repetitions": repetitions}
            rows.append(case | means | {"select / better peer": ratio})
        ratios = [row["select / better peer"] for row in rows[-len(KINDS) :]]
        mean = statistics.geometric_mean(ratios)
        print(f"{n} qubits, {shots} shots: geometric mean {mean:.3f}, worst {max(ratios):.3f}")
    write_rows("accuracy", rows)


if __name__ == "__main__":
    main()
