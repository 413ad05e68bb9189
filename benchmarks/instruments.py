"""Coverage of the figures of detectors, instruments and lossy processes, and a detector's time."""

import argparse
import itertools
import time
import warnings
from functools import reduce

import numpy as np
from qiskit.quantum_info import Statevector, random_statevector
from scipy.linalg import expm

import qst_mirror as qm
from qst_mirror.data.pauli_tables import pauli_data
from qst_mirror.data.process_rows import Rows, instrument_of_rows
from qst_mirror.support.arrays import Array

from .recording import run_all, write_rows
from .registers import TURNS

_SHOTS = 1000
_Y = np.array([[0, -1j], [1j, 0]])


def _kets(n: int) -> dict[str, Array]:
    labels = map("".join, itertools.product("01+r", repeat=n))
    return {label: Statevector.from_label(label).data for label in labels}


def _detector(n: int, tilt: float, rng: np.random.Generator) -> tuple[qm.ProcessData, Array]:
    """Each qubit errs by 0.5 to 2% from 0 and by 2 to 5% from 1, along a tilted axis."""
    turn, sites = expm(-0.5j * tilt * _Y), []
    for up, down in rng.uniform([0.005, 0.02], [0.02, 0.05], (n, 2)):
        sites.append([turn @ np.diag(x) @ turn.conj().T for x in ([1 - up, down], [up, 1 - down])])
    effects = np.array([reduce(np.kron, each) for each in itertools.product(*sites)])
    counts = {
        k: rng.multinomial(_SHOTS, (effects @ x @ x.conj()).real) for k, x in _kets(n).items()
    }
    return qm.from_probes(counts), effects


def detector(n: int, tilt: float, rng: np.random.Generator) -> dict[str, bool]:
    """Its own figures."""
    data, effects = _detector(n, tilt, rng)
    diagonals, table = effects.diagonal(axis1=1, axis2=2).real, qm.properties(data, seed=rng)
    off = np.linalg.norm(effects - diagonals[:, None] * np.eye(2**n)) / 2 ** (n / 2)
    truth = {"assignment_fidelity": diagonals.trace() / 2**n, "off_diagonal": off}
    return {name: value in table[name] for name, value in truth.items()}


def as_readout(n: int, tilt: float, rng: np.random.Generator) -> dict[str, bool]:
    """The fidelity of a state with 10% of white noise that it has read."""
    data, effects = _detector(n, tilt, rng)
    ket = random_statevector(2**n, seed=rng).data
    turned = [reduce(np.kron, turns) @ ket for turns in itertools.product(TURNS, repeat=n)]
    white = effects.trace(axis1=1, axis2=2).real / 2**n
    counts = [
        rng.multinomial(_SHOTS, 0.9 * (effects @ x @ x.conj()).real + 0.1 * white) for x in turned
    ]
    found = qm.fidelity(qm.from_array(counts, readout=qm.fit(data)), ket, seed=rng)
    return {"fidelity": 0.9 + 0.1 / 2**n in found}


def instrument(n: int, decay: float, rng: np.random.Generator) -> dict[str, bool]:
    """A measurement that errs by 1 to 3%, after which the qubit may decay."""
    wrong, sides = rng.uniform(0.01, 0.03, 2), [np.diag([1.0, 0]), np.diag([0, 1.0])]
    after = [np.diag([1, np.sqrt(1 - decay)]), np.sqrt(decay) * np.eye(2, k=1)]
    chances = np.array([[1 - wrong[0], wrong[1]], [wrong[0], 1 - wrong[1]]])
    kraus = np.array(
        [[np.sqrt(p) * k @ s for p, s in zip(row, sides) for k in after] for row in chances]
    )
    kets = [*_kets(n).values()]
    rows = [np.sum(abs(turn @ kraus @ ket) ** 2, axis=1).ravel() for ket in kets for turn in TURNS]
    table = Rows(np.arange(12) // 3, np.arange(12)[:, None] % 3, rng.multinomial(_SHOTS, rows))
    states = [[np.outer(ket, ket.conj())] for ket in kets]
    found = qm.properties(instrument_of_rows(states, (2,), table, pauli_data, "01"), "Z", seed=rng)
    shares = np.sum(abs(kraus) ** 2, axis=(1, 2, 3)) / 2
    kept = np.array([np.sum(abs(kraus[k, :, k, k]) ** 2) / 2 for k in (0, 1)])
    truth = {"probability 1": shares[1], "fidelity 1": kept[1] / shares[1]}
    truth["fidelity"] = np.sqrt(kept / 2).sum() ** 2
    truth["repeatability"] = np.sum(abs(kraus[:, None] @ kraus[:, :, None]) ** 2) / 2
    return {name: value in found[name] for name, value in truth.items()}


def lossy(n: int, least: float, rng: np.random.Generator) -> dict[str, bool]:
    """A filter on each qubit, and then 3% of white noise."""
    operator, outputs = reduce(np.kron, [np.diag([1, least ** (0.5 / n)])] * n), {}
    for label, ket in _kets(n).items():
        turned = np.array(
            [reduce(np.kron, x) @ operator @ ket for x in itertools.product(TURNS, repeat=n)]
        )
        means = 0.97 * abs(turned) ** 2 + 0.03 * np.mean(abs(turned) ** 2)
        outputs[label] = qm.from_array(rng.poisson(_SHOTS * means))
    found = qm.properties(qm.from_inputs(outputs, lossy=True), np.eye(2**n), samples=2, seed=rng)
    pure = operator.trace() ** 2 / np.sum(operator**2) / 2**n
    truth = {"fidelity": 0.97 * pure + 0.03 / 4**n, "least_transmission": least}
    return {name: value in found[name] for name, value in truth.items()}


CASES = [
    *itertools.product([detector, as_readout], (1, 2, 3), (0.0, 0.1)),
    *itertools.product([instrument], [1], (0.0, 0.05)),
    *itertools.product([lossy], (1, 2), (1.0, 0.4)),
]


def trial(case: int, seed: list[int]) -> dict[str, bool]:
    """Whether each figure of one experiment holds the truth."""
    warnings.simplefilter("ignore", UserWarning)
    run, n, size = CASES[case]
    return run(n, size, np.random.default_rng(seed))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--repetitions", type=int, default=300)
    parser.add_argument("--times", action="store_true", help="time detectors instead")
    given, rows = parser.parse_args(), []
    for n in range(1, 6) if given.times else ():
        data, times = _detector(n, 0.1, np.random.default_rng(given.seed))[0], {}
        for job in (qm.fit, qm.properties):
            started, _ = time.perf_counter(), job(data)
            times[job.__name__] = time.perf_counter() - started
        rows.append({"qubits": n, **times})
    for case, (run, n, size) in enumerate(() if given.times else CASES):
        trials = run_all(trial, [(case, [given.seed, case, k]) for k in range(given.repetitions)])
        for name in trials[0]:
            share = float(np.mean([each[name] for each in trials]))
            rows.append(
                {"data": run.__name__, "qubits": n, "size": size, "figure": name, "coverage": share}
            )
            print(*rows[-1].values(), flush=True)
    write_rows("detector_times" if given.times else "instruments", rows)


if __name__ == "__main__":
    main()
