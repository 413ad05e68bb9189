"""How often the 95% intervals of `properties` hold the truth, and how wide they are."""

import argparse
import itertools
from typing import Any

import numpy as np
from qiskit.quantum_info import DensityMatrix, Pauli, concurrence, entropy, negativity, purity

import qst_mirror as qm

from .recording import run_all, write_rows
from .workloads import trial_state

KINDS = ("pure", "rank 2", "white noise", "gate noise", "full rank")
FIGURES = ("purity", "entropy", "negativity", "concurrence", "chsh")
#: The cases whose widths are measured at the default number of refits.
WIDTH_CASES = (
    ("gate noise", 3, 1000),
    ("gate noise", 4, 1000),
    ("gate noise", 5, 200),
    ("white noise", 4, 100),
    ("rank 2", 3, 200),
)
_ROUNDING = 1e-9


def true_values(state: DensityMatrix) -> dict[str, float]:
    """The figures of a known state."""
    values = {"purity": purity(state).real, "entropy": entropy(state)}
    values["negativity"] = negativity(state, [0])
    if state.num_qubits == 2:
        t = np.array([[state.expectation_value(Pauli(a + b)).real for b in "XYZ"] for a in "XYZ"])
        values["concurrence"] = concurrence(state)
        values["chsh"] = 2 * np.linalg.eigvalsh(t @ t.T)[1:].sum() ** 0.5
    return values


def trial(kind: str, n: int, shots: int, samples: int | None, seed: list[int]) -> dict[str, Any]:
    """For each figure, whether its interval holds the truth, and its half-width."""
    rng = np.random.default_rng(seed)
    truth = DensityMatrix(trial_state(kind, n, rng))
    data = qm.simulate(truth, shots=shots, seed=rng)
    found = qm.properties(data, seed=rng, progress=False, **{"samples": samples} if samples else {})
    return {
        name: (
            found[name].low - _ROUNDING <= value <= found[name].high + _ROUNDING,
            (found[name].high - found[name].low) / 2,
        )
        for name, value in true_values(truth).items()
    }


def run_case(
    case: tuple[str, int, int], repetitions: int, samples: int | None, seed: int
) -> dict[str, Any]:
    """One row. Each repetition has a new state."""
    kind, n, shots = case
    seeds = ([seed, KINDS.index(kind), n, shots, k] for k in range(repetitions))
    trials = run_all(trial, [(*case, samples, each) for each in seeds])
    means = {name: np.mean([t[name] for t in trials], axis=0).tolist() for name in trials[0]}
    row: dict[str, Any] = {"state": kind, "qubits": n, "shots": shots, "repetitions": repetitions}
    row |= {name: means.get(name, ["", ""])[0] for name in FIGURES}
    row |= {f"{name} half-width": means.get(name, ["", ""])[1] for name in FIGURES}
    print(*(f"{v:.3f}" if isinstance(v, float) else v for v in row.values()), flush=True)
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--widths", action="store_true", help="five cases at 200 refits")
    parser.add_argument(
        "--spared", action="store_true", help="six qubits, with and without sparing"
    )
    parser.add_argument("--repetitions", type=int, default=200, help="halved at five qubits")
    parser.add_argument("--samples", type=int, default=60, help="refits of each repetition")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if arguments.widths:
        write_rows("nonlinear_widths", [run_case(c, 40, 200, arguments.seed) for c in WIDTH_CASES])
        return
    if arguments.spared:
        rows = [
            {"refits": samples or "default"} | run_case((kind, 6, 500), 12, samples, arguments.seed)
            for kind in KINDS
            for samples in (None, 200)
        ]
        write_rows("nonlinear_spared", rows)
        return
    rows = []
    for n, shots, kind in itertools.product((2, 3, 4, 5), (100, 1000), KINDS):
        repetitions = arguments.repetitions // (2 if n == 5 else 1)
        rows.append(run_case((kind, n, shots), repetitions, arguments.samples, arguments.seed))
    write_rows("nonlinear", rows, show=False)
    for name in FIGURES:
        shares = [row[name] for row in rows if row[name] != ""]
        print(f"{name}: least {min(shares):.3f}, mean {np.mean(shares):.3f}")


if __name__ == "__main__":
    main()
