"""How often intervals hold the truth after an imperfect reset, with `excited=` and without."""

import argparse
import itertools
import math
import warnings
from functools import reduce
from typing import Any

import numpy as np
from qiskit.quantum_info import DensityMatrix, Kraus, Operator, Statevector, process_fidelity

import qst_mirror as qm
from qst_mirror.statistics.floor import fidelity_floor
from qst_mirror.statistics.target_fidelity import Target
from qst_mirror.support.arrays import Array

from .recording import run_all, write_rows
from .workloads import trial_channel, twisted_ghz, under_gate_noise

SHOTS = 1000
#: The ranges of the two error rates. Without one of them, estimates fall below zero and are cut.
READOUTS = {"both errors": ((0.01, 0.03), (0.03, 0.07)), "decay only": ((0, 0), (0.01, 0.03))}


def of_state(n: int, excited: Array, readout: Array, rng: np.random.Generator) -> tuple[Any, ...]:
    """Raw data of a GHZ chain under gate noise, its target, and the true fidelity."""
    circuit = twisted_ghz(n, rng)
    started = circuit.copy_empty_like()
    for qubit, share in enumerate(excited):
        flip = Kraus([math.sqrt(1 - share) * np.eye(2), math.sqrt(share) * np.eye(2)[::-1]])
        started.append(flip.to_instruction(), [qubit])
    target, truth = Statevector(circuit).data, under_gate_noise(started.compose(circuit))
    data = qm.from_array(qm.simulate(truth, shots=SHOTS, readout=readout, seed=rng).counts)
    return data, target, (target.conj() @ truth @ target).real


def of_process(n: int, excited: Array, readout: Array, rng: np.random.Generator) -> tuple[Any, ...]:
    """The same for a gate with a device's errors."""
    gate, channel = trial_channel("device", n, int(rng.integers(2**32)))
    outputs = {}
    for letters in itertools.product("01+r", repeat=n):
        pure = [DensityMatrix.from_label(letter).data for letter in letters]
        mixed = [(1 - 2 * e) * state + e * np.eye(2) for state, e in zip(pure, excited[::-1])]
        state = DensityMatrix(reduce(np.kron, mixed)).evolve(channel)
        counts = qm.simulate(state, shots=SHOTS, readout=readout, seed=rng).counts
        outputs["".join(letters)] = qm.from_array(counts)
    return qm.from_inputs(outputs), gate, process_fidelity(channel, Operator(gate))


def trial(subject: str, n: int, kind: str, seed: list[int]) -> list[float]:
    """Whether the interval covers with `excited=` and without, and whether the two bracket it."""
    rng = np.random.default_rng(seed)
    rates = zip(*(rng.uniform(*bounds, n) for bounds in READOUTS[kind]))
    readout = np.array([[[1 - a, b], [a, 1 - b]] for a, b in rates])
    excited = rng.uniform(0.005, 0.02, n)
    data, target, value = (of_state if subject == "state" else of_process)(n, excited, readout, rng)
    measured = readout @ np.array([[[1 - e, e], [e, 1 - e]] for e in excited])
    shots, counts = math.ceil(len(data.shots_by_setting) / 2) * SHOTS, {}  # As `measure` has it.
    for bit in (0, 1):
        chances = math.prod(np.ix_(*measured[::-1, :, bit])).ravel()
        counts[str(bit) * n] = dict(enumerate(rng.multinomial(shots, chances)))
    split = int(rng.integers(2**32))
    stated = data.with_readout(qm.readout_from_counts(counts, excited=excited))
    unstated = data.with_readout(qm.readout_from_counts(counts))
    flattered = qm.fidelity(unstated, target, seed=split)
    floor = fidelity_floor(unstated, Target(target, unstated), flattered, split)
    brackets = floor.low <= value <= flattered.high
    return [value in qm.fidelity(stated, target, seed=split), value in flattered, brackets]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repetitions", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", qm.ModelWarning)  # A flattering calibration sets it off.
    rows: list[dict[str, Any]] = []
    cases = [("state", 3), ("state", 4), ("state", 5), ("process", 1), ("process", 2)]
    for (subject, n), kind in itertools.product(cases, READOUTS):
        seeds = [[arguments.seed, len(rows), k] for k in range(arguments.repetitions)]
        means = np.mean(run_all(trial, [(subject, n, kind, seed) for seed in seeds]), axis=0)
        names = ("with excited", "without", "from floor to fidelity")
        rows.append(
            {"of": subject, "qubits": n, "readout": kind} | dict(zip(names, means.tolist()))
        )
    write_rows("reset", rows)


if __name__ == "__main__":
    main()
