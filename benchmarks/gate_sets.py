"""Gate set tomography: its speed beside pyGSTi, and the coverage of its intervals."""

import argparse
import itertools
import json
import math
import multiprocessing
import resource
import subprocess
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from qiskit.circuit.library import RXGate, RYGate, RZGate

import qst_mirror as qm
from qst_mirror.gate_sets.checking import deviance_by_sequence
from qst_mirror.gate_sets.design import sequences_for
from qst_mirror.gate_sets.targets import every_gate
from qst_mirror.gate_sets.words import Word

from .noisy_gate_sets import noisy_gate_set
from .recording import run_all, write_rows

_NATIVE = {"sx": "sx", "rz": RZGate(math.pi / 2)}
GATES = {1: _NATIVE, 2: {"cz": "cz"} | {f"{x}:{k}": _NATIVE[x] for x in _NATIVE for k in (0, 1)}}
_ION = {"x": RXGate(math.pi / 2), "y": RYGate(math.pi / 2), "i": "id"}
_ION_FIDUCIALS = ("", "x", "y", "xx", "xxx", "yyy")
_ION_GERMS = "x y i xy xyi xiy xii yii xxiy xyyi xxyxyy xxy".split()  # noqa: SIM905
_SHOTS, _ENDS, _REFITS = 1000, 0.03, 100
#: Qubits, the first gate's infidelity, and by how much each sequence's own gates drift.
CASES = [
    *itertools.product((1, 2), (0.001, 0.003, 0.01), [0.0]),
    (1, 0.003, 0.3),
]


@cache
def _design(n: int) -> list[Word]:
    return sequences_for(every_gate(GATES[n]).unitaries, 16)


def _experiment(
    n: int, error: float, drift: float, rng: np.random.Generator
) -> tuple[qm.GateSetData, float, float]:
    """Data, the first gate's infidelity, and the truth's deviance. Each rz is perfect."""
    targets, words = every_gate(GATES[n]).unitaries, _design(n)
    errors = np.array([error, *(0 if "rz" in x else 0.001 for x in [*GATES[n]][1:])])
    seed = rng.integers(2**63)
    truth, worse, better = (
        noisy_gate_set(targets, errors * scale, _ENDS, np.random.default_rng(seed))
        for scale in (1, 1 + drift, 1 - drift)
    )
    chances = truth.chances(words)
    if drift:
        chances = np.where(
            rng.random((len(words), 1)) < 0.5, *(x.chances(words) for x in (worse, better))
        )
    counts = rng.multinomial(_SHOTS, chances)
    data = qm.GateSetData([*GATES[n]], targets, words, counts)
    return data, truth.infidelities(targets)[0], deviance_by_sequence(counts, chances).sum()


def trial(case: int, seed: list[int]) -> tuple[bool, float, float]:
    """Whether the interval holds the infidelity, its half-width, and the model check's score."""
    warnings.simplefilter("ignore", UserWarning)
    data, infidelity, _ = _experiment(*CASES[case], rng := np.random.default_rng(seed))
    fit = qm.fit_gate_set(data, positive=False)
    found = qm.gate_errors(fit, data.names[0], samples=_REFITS, seed=rng)["infidelity"]
    return infidelity in found, (found.high - found.low) / 2, fit.check.score


def coverage(given: argparse.Namespace) -> Iterator[dict[str, Any]]:
    for case, (n, error, drift) in enumerate(CASES):
        runs = given.repetitions // n**3
        covers, widths, scores = np.array(
            run_all(trial, [(case, [given.seed, case, k]) for k in range(runs)])
        ).T
        row = {"qubits": n, "infidelity": error, "drift": drift, "runs": runs}
        row |= {"coverage": covers.mean(), "half_width": widths.mean()}
        row |= {"misfit": scores.mean(), "misfit_scatter": scores.std()}
        print(*row.values(), flush=True)
        yield row


def _long_sequences(rng: np.random.Generator) -> tuple[qm.GateSetData, float]:
    """As an ion's, with 50 shots each, and the truth's deviance."""
    parts = itertools.product(range(14), _ION_GERMS, _ION_FIDUCIALS, _ION_FIDUCIALS)
    texts = [f"{a}({germ})^{2**k // len(germ)}{b}" for k, germ, a, b in parts]
    empty = qm.from_sequences(texts, np.ones((len(texts), 2)), _ION)
    chances = noisy_gate_set(empty.unitaries, np.full(3, 5e-5), 0.005, rng).chances([*empty.words])
    counts = rng.multinomial(50, chances)
    data = qm.from_sequences(empty.sequences, counts, _ION)
    return data, deviance_by_sequence(counts, chances).sum()


def _timed(data: qm.GateSetData) -> dict[str, Any]:
    row: dict[str, Any] = {"sequences": len(data.words), "longest": data.lengths.max()}
    for name, positive in (("free", False), ("positive", True)):
        fits = [qm.fit_gate_set(data, positive=positive) for _ in range(3)]
        row[f"{name}_deviance"] = f"{fits[0].deviance:.2f}"
        row[f"{name}_seconds"] = float(np.median([fit.seconds for fit in fits]))
    row["gib"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    started, _ = time.perf_counter(), qm.gate_errors(fits[0], data.names[0], seed=0)
    return row | {"budget_seconds": time.perf_counter() - started}


def speed(given: argparse.Namespace) -> Iterator[dict[str, Any]]:
    rng = np.random.default_rng(given.seed)
    cases = {
        **{path: (qm.load(path), math.nan) for path in given.files},
        "long sequences": _long_sequences(rng),
        **{f"own design, {n}": _experiment(n, 0.005, 0, rng)[::2] for n in GATES},
    }
    for name, (data, truth) in cases.items():
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            row = {"data": Path(name).stem, **fresh.submit(_timed, data).result()}
        peer = {"deviance": math.nan, "seconds": math.nan}
        if given.pygsti and name in given.files:
            command = [given.pygsti, "-P", Path(__file__).with_name("pygsti_fit.py"), name]
            peer = json.loads(subprocess.check_output(command).splitlines()[-1])
        row |= {"true_deviance": f"{truth:.2f}", "pygsti_deviance": f"{peer['deviance']:.2f}"}
        yield row | {"pygsti_seconds": peer["seconds"]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["speed", "coverage"])
    parser.add_argument("files", nargs="*", help="pyGSTi's data, of a design in pygsti_fit.py")
    parser.add_argument("--pygsti", metavar="PYTHON", help="an interpreter that has pyGSTi")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--repetitions", type=int, default=400, help="an eighth for two qubits")
    given = parser.parse_args()
    rows = (speed if given.what == "speed" else coverage)(given)
    write_rows(f"gate_set_{given.what}", [*rows])


if __name__ == "__main__":
    main()
