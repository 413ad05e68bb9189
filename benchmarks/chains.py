"""Chains: their accuracy and coverage, their speed, and their pass beside JAX."""

import argparse
import json
import multiprocessing
import resource
import subprocess
import tempfile
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import qst_mirror as qm
from qst_mirror.chains.likelihood import Likelihood
from qst_mirror.chains.shots import LineShots
from qst_mirror.chains.tensors import link_basis, random_chain
from qst_mirror.data.local_shots import LocalShots
from qst_mirror.kernels.pauli import PAULIS
from qst_mirror.support.blas import own_cores

from .noisy_chains import ghz, layered, simulated
from .recording import run_all, write_rows

_ERROR, _DECAY, _SETTINGS, _SHOTS = 0.01, 0.005, 1000, 100
#: Qubits and layers. With none it is a GHZ state, and a fifth of the shots test its stabilisers.
CASES = [(20, 2), (50, 1), (100, 1), (30, 0)]


def _experiment(n: int, layers: int, settings: int, rng: np.random.Generator) -> tuple[Any, ...]:
    """The circuit, its data, and the true fidelity and purity."""
    circuit = layered(n, layers, rng) if layers else ghz(n)
    with own_cores():
        truth, count = simulated(circuit, _ERROR, _DECAY), settings if layers else settings * 4 // 5
        data = truth.data(qm.random_settings(n, count, seed=rng), _SHOTS, rng)
        if not layers:
            plan = qm.plan(circuit, shots=(settings - count) * _SHOTS, seed=rng)
            data += truth.data(plan.settings, plan.shots, rng)
    return circuit, data, truth.overlap(simulated(circuit)), truth.overlap(truth)


def trial(case: int, seed: list[int]) -> list[list[float]]:
    """For the fidelity and the purity: the error, whether it is covered, the half-width, a mark."""
    warnings.simplefilter("ignore", UserWarning)
    circuit, data, *truths = _experiment(
        *CASES[case], _SETTINGS, rng := np.random.default_rng(seed)
    )
    fit = qm.fit_chain(data, seed=rng)
    pairs = zip((fit.fidelity(circuit), fit.purity()), truths)
    found = [[x.estimate - t, t in x, (x.high - x.low) / 2, bool(x.warning), t] for x, t in pairs]
    print(*CASES[case], *np.round(found, 4).tolist(), flush=True)
    return found


def accuracy(given: argparse.Namespace) -> Iterator[dict[str, Any]]:
    for case, (n, layers) in enumerate(CASES):
        runs = run_all(trial, [(case, [given.seed, case, k]) for k in range(given.repetitions)])
        for name, figure in zip(("fidelity", "purity"), np.transpose(runs, (1, 2, 0))):
            errors, covers, widths, marks, truths = figure
            row = {"qubits": n, "layers": layers, "figure": name, "runs": len(runs)}
            row |= {"truth": truths.mean(), "bias": errors.mean(), "worst": abs(errors).max()}
            yield row | {
                "covered": covers.mean(),
                "half_width": widths.mean(),
                "marked": marks.mean(),
            }


def _timed(circuit: Any, data: qm.TomographyData, bond: int | None) -> dict[str, Any]:
    fit = qm.fit_chain(data, bond=bond, seed=0)
    started = time.perf_counter()
    if bond is None:
        fit.fidelity(circuit)
        fit.purity()
    row = {"fit_seconds": fit.seconds, "interval_seconds": round(time.perf_counter() - started, 1)}
    return row | {"gib": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20}


def speed(given: argparse.Namespace) -> Iterator[dict[str, Any]]:
    cases = [(50, 1, 1, 2), (500, 1, 1, 2), (50, 1, 10, 2), (50, 1, 1, None), (20, 2, 1, None)]
    for n, layers, more, bond in cases:
        circuit, data, *_ = _experiment(
            n, layers, more * _SETTINGS, np.random.default_rng(given.seed)
        )
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            row = {"qubits": n, "layers": layers, "shots": data.shots, "bond": bond or "chosen"}
            yield row | fresh.submit(_timed, circuit, data, bond).result()


def race(given: argparse.Namespace) -> Iterator[dict[str, Any]]:
    for n, bond in ((50, 2), (20, 4)):
        data = _experiment(n, bond // 2, _SETTINGS, rng := np.random.default_rng(given.seed))[1]
        shots = LineShots.of(LocalShots.of(data), range(n))
        chain = random_chain(np.full(n + 1, bond), np.full(n, 2), rng).canonical().chain
        likelihood, seconds = Likelihood(shots), []
        for _ in range(10):
            started, point = time.perf_counter(), likelihood.at(chain)
            seconds.append(time.perf_counter() - started)
        arrays = {
            "effects": shots.effects(np.tile(np.arange(3), (n, 1))).reshape(n, 6, 4),
            "codes": (2 * shots.bases[:, shots.setting_of] + shots.bits).astype(np.int32),
            "basis": link_basis(bond).reshape(-1, bond, bond),
        }
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "chain.npz")
            np.savez(
                path,
                **arrays,
                counts=shots.counts,
                paulis=PAULIS,
                tensors=chain.tensors,
                start=chain.start,
            )
            command = [given.jax, "-P", Path(__file__).with_name("jax_chain.py"), path]
            peer = json.loads(subprocess.check_output(command).splitlines()[-1])
        row = {"qubits": n, "bond": bond, "seconds": min(seconds), "jax_seconds": peer["seconds"]}
        row["value_differs"] = abs(peer["value"] / point.value - 1)
        yield row | {"gradient_differs": abs(peer["norm"] / np.linalg.norm(point.gradient) - 1)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["accuracy", "speed", "race"])
    parser.add_argument("--jax", metavar="PYTHON", default="python", help="one that has JAX")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--repetitions", type=int, default=10)
    given = parser.parse_args()
    rows = {"accuracy": accuracy, "speed": speed, "race": race}[given.what](given)
    write_rows(f"chain_{given.what}", [*rows])


if __name__ == "__main__":
    main()
