"""How often each row of a gate's budget holds the truth, and how long a budget takes."""

import argparse
import itertools
import time
import warnings
from functools import reduce
from typing import Any

import numpy as np
from qiskit.quantum_info import (
    Choi,
    Kraus,
    Operator,
    Pauli,
    SuperOp,
    diamond_norm,
    process_fidelity,
    random_unitary,
)
from scipy.linalg import expm
from scipy.optimize import minimize

import qst_mirror as qm
from qst_mirror.optimize.diamond import half_diamond_norm

from .recording import run_all, write_rows

#: The scatter of the Z-like angles and of the others, in radians. A clean gate has little noise.
ROTATIONS = {"clean": (0.0, 0.0), "none": (0.0, 0.0), "small": (0.03, 0.005), "large": (0.2, 0.02)}


def noisy_gate(
    kind: str, n: int, rng: np.random.Generator
) -> tuple[Operator, Choi, dict[str, float]]:
    """A random target, the gate with a rotation and then decay after it, and the true rows."""
    d, labels = 2**n, [*map("".join, itertools.product("IXYZ", repeat=n))][1:]
    angles = {p: rng.normal() * ROTATIONS[kind][bool(p.strip("IZ"))] for p in labels}
    rotation = expm(-0.5j * sum(angle * Pauli(p).to_matrix() for p, angle in angles.items()))
    most = 0.001 if kind == "clean" else 0.02
    noise = reduce(SuperOp.tensor, [decay(*rng.uniform(most / 10, most, 2)) for _ in range(n)])
    share = rng.uniform(0, most)
    noise = (1 - share) * noise + share * SuperOp(Choi(np.eye(d * d) / d))
    error, target = noise.dot(Operator(rotation)), random_unitary(d, seed=rng)

    def after(turns: np.ndarray) -> float:
        phases = reduce(np.kron, [[1, np.exp(1j * turn)] for turn in turns])
        return 1 - process_fidelity(error, Operator(np.diag(phases)))

    truth = {"infidelity": after(np.zeros(n)), "incoherent": 1 - process_fidelity(noise)}
    truth["coherent"] = max(truth["infidelity"] - truth["incoherent"], 0) * any(ROTATIONS[kind])
    truth["after_z"] = minimize(after, np.zeros(n)).fun
    truth["diamond"] = half_diamond_norm(Choi(error).data - Choi(Operator(np.eye(d))).data, d)
    return target, Choi(error.dot(target)), truth | {f"angle {p}": x for p, x in angles.items()}


def decay(damping: float, dephasing: float) -> SuperOp:
    """Of one qubit, for which each adds half of itself to the infidelity."""
    falls = Kraus([np.diag([1, np.sqrt(1 - damping)]), np.sqrt(damping) * np.eye(2, k=1)])
    flips = Kraus(
        [np.sqrt(1 - dephasing / 2) * np.eye(2), np.sqrt(dephasing / 2) * np.diag([1, -1])]
    )
    return SuperOp(falls).dot(flips)


def trial(kind: str, n: int, shots: int, seed: list[int]) -> dict[str, float]:
    """Whether each row of one experiment holds the truth, and some half-widths."""
    warnings.simplefilter("ignore", UserWarning)
    target, gate, truth = noisy_gate(kind, n, rng := np.random.default_rng(seed))
    data = qm.simulate_process(gate, shots=shots, seed=rng)
    found = qm.gate_errors(data, target, samples=100, seed=rng)
    row = {name: float(value in found[name]) for name, value in truth.items()}
    row["false rotation"] = np.nan if any(ROTATIONS[kind]) else bool(found.clear_angles)
    for name in ("infidelity", "diamond"):
        row[f"{name} half-width"] = (found[name].high - found[name].low) / 2
    row["diamond bias"] = found["diamond"].estimate - truth["diamond"]
    return row | {"widening": found["infidelity"].widening}


def fidelity_trial(kind: str, seed: list[int]) -> tuple[bool, float]:
    """Whether the process fidelity of a gate on three qubits is held, and the half-width."""
    warnings.simplefilter("ignore", UserWarning)
    target, gate, truth = noisy_gate(kind, 3, rng := np.random.default_rng(seed))
    found = qm.fidelity(qm.simulate_process(gate, shots=200, seed=rng), target, seed=rng)
    return 1 - truth["infidelity"] in found, (found.high - found.low) / 2


def _coverage(seed: int, repetitions: int) -> None:
    rows = []
    for n, shots, kind in itertools.product((1, 2), (200, 2000), ROTATIONS):
        cases = [(kind, n, shots, [seed, len(rows), k]) for k in range(repetitions)]
        trials = run_all(trial, cases)
        means = {name: float(np.mean([each[name] for each in trials])) for name in trials[0]}
        angles = [means.pop(name) for name in [*means] if name.startswith("angle")]
        row: dict[str, Any] = {"qubits": n, "shots": shots, "rotation": kind}
        rows.append(row | {"angles": np.mean(angles), "worst angle": min(angles)} | means)
        print(*(f"{x:.3f}" if isinstance(x, float) else x for x in rows[-1].values()), flush=True)
    write_rows("gate_budgets", rows)


def _three_qubits(seed: int, repetitions: int) -> None:
    rows = []
    for kind in ("none", "small"):
        trials = run_all(fidelity_trial, [(kind, [seed, len(rows), k]) for k in range(repetitions)])
        coverage, half_width = np.mean(trials, axis=0)
        rows.append({"rotation": kind, "coverage": coverage, "half-width": half_width})
    write_rows("gate_fidelity_3", rows)


def _times(seed: int) -> None:
    rows = []
    for n in (1, 2):
        target, gate, _ = noisy_gate("large", n, np.random.default_rng(seed))
        data = qm.simulate_process(gate, seed=seed)
        difference = qm.fit(data).channel - Choi(target)
        jobs = {
            "budget": lambda: qm.gate_errors(data, target, seed=seed)["diamond"].estimate,  # noqa: B023
            "diamond": lambda: half_diamond_norm(difference.data, len(target.data)),  # noqa: B023
            "Qiskit's diamond": lambda: diamond_norm(difference) / 2,  # noqa: B023
        }
        for name, job in jobs.items():
            started, value = time.perf_counter(), job()
            seconds = time.perf_counter() - started
            rows.append({"qubits": n, "job": name, "seconds": seconds, "value": f"{value:.6f}"})
    write_rows("gate_budget_times", rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("coverage", "three", "times"))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--repetitions", type=int, default=200)
    given = parser.parse_args()
    if given.part == "times":
        _times(given.seed)
    else:
        (_coverage if given.part == "coverage" else _three_qubits)(given.seed, given.repetitions)


if __name__ == "__main__":
    main()
