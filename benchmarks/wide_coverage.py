"""How often the intervals of figures without a matrix hold the truth."""

import argparse
import itertools
import warnings
from functools import cache
from typing import Any

import numpy as np
from qiskit.quantum_info import SparsePauliOp

import qst_mirror as qm

from . import registers
from .recording import run_all, write_rows

#: By width: the error of a two-qubit gate, and that of the readout.
NOISE = {5: (0.03, 0.02), 20: (0.01, 0.015), 100: (0.003, 0.003)}
CALIBRATION_SHOTS = 3000
CHAINS = {
    (kind, n): registers.Chain(kind, n, NOISE[n][0]) for kind in ("ghz", "cluster") for n in NOISE
}
FIGURES = (
    "energy, planned",
    "energy, shadows",
    "GHZ fidelity, planned",
    "cluster fidelity, planned",
    "GHZ fidelity, parities",
    "purity, random Paulis",
    "purity, random unitaries",
)


@cache
def blocks(n: int, number: int) -> tuple[registers.Blocks, SparsePauliOp, float]:
    """One of a few states, with a Hamiltonian and its true mean."""
    rng = np.random.default_rng([n, number])
    state, observable = registers.Blocks(n, rng), registers.energy(n, rng)
    return state, observable, state.mean(observable)


def trial(figure: str, n: int, is_calibrated: bool, seed: list[int]) -> tuple[float, ...]:
    """Whether the interval covers, its estimate's miss, and its standard error."""
    rng = np.random.default_rng(seed)
    readout = registers.readout_errors(n, NOISE[n][1], rng) if is_calibrated else None

    def measured(state: Any, settings: Any, shots: int = 0) -> qm.TomographyData:
        data = registers.measured(state, settings, shots, rng, readout)
        if readout is None:
            return data
        return data.with_readout(registers.calibration(readout, CALIBRATION_SHOTS, rng))

    if "fidelity" in figure:
        chain = CHAINS["ghz" if "GHZ" in figure else "cluster", n]
        if "planned" in figure:
            data = measured(chain, qm.plan(chain.circuit, error=0.02, expected=0.8, seed=rng))
        else:
            angles = np.arange(n) * np.pi / n
            data = measured(chain, registers.parity_unitaries(n, angles), 4000 // n + 20)
        interval, truth = qm.fidelity(data, chain.circuit, seed=rng), chain.fidelity()
    elif "energy" in figure:
        state, observable, truth = blocks(n, rng.integers(10))
        if "planned" in figure:
            data = measured(state, qm.plan(observable, shots=3000))
        else:
            data = measured(state, qm.random_settings(n, 1000, seed=rng), 1)
        interval = qm.expectation(data, observable, seed=rng)
    else:
        state, first = blocks(n, rng.integers(10))[0], int(rng.integers(n - 4))
        qubits = [*range(first, first + 5)]
        is_pauli = "Paulis" in figure
        settings = (
            qm.random_settings(n, 200, seed=rng)
            if is_pauli
            else registers.haar_unitaries(200, n, rng)
        )
        interval, truth = qm.purity(measured(state, settings, 50), qubits), state.purity(qubits)
    return truth in interval, interval.estimate - truth, interval.std


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repetitions", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="run just the figures with this in their name")
    parser.add_argument("--qubits", type=int, nargs="+", default=[*NOISE])
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", qm.ModelWarning)
    rows: list[dict[str, Any]] = []
    for number, case in enumerate(itertools.product(FIGURES, NOISE, (False, True))):
        if arguments.only in case[0] and case[1] in arguments.qubits:
            seeds = [[arguments.seed, number, k] for k in range(arguments.repetitions)]
            covers, misses, stds = np.transpose(run_all(trial, [(*case, seed) for seed in seeds]))
            rows.append(
                dict(zip(("figure", "qubits", "calibrated"), case))
                | {"coverage": covers.mean(), "bias / error": misses.mean() / misses.std()}
                | {"scatter / error": misses.std() / np.sqrt(np.mean(stds**2))}
            )
            print(*rows[-1].values(), flush=True)
    write_rows("wide_coverage", rows)


if __name__ == "__main__":
    main()
