"""Whether plans keep their promise: the scatter of estimates over many plans, over their error."""

import argparse
import itertools
import time
from functools import cache
from typing import Any

import numpy as np
from qiskit.quantum_info import Statevector, random_statevector

import qst_mirror as qm

from . import registers
from .recording import run_all, write_rows
from .workloads import depolarised, ket, twisted_ghz, under_gate_noise

GOALS = ("GHZ 5", "twisted GHZ 5", "W 8", "random 7", "GHZ 30", "cluster 30", "energy 20")
ERROR = 0.02


@cache
def case(name: str) -> tuple[Any, Any, Any, float]:
    """The goal, the true state, a guess of it, and the true value."""
    n, rng = int(name.split()[-1]), np.random.default_rng(0)
    if name == "energy 20":
        state, observable = registers.Blocks(n, rng), registers.energy(n, rng) / n
        return observable, state, None, state.mean(observable)
    if n > 10:
        chain = registers.Chain(name.split()[0].lower(), n, 0.008)
        return chain.circuit, chain, chain.fidelity(), chain.fidelity()
    if "GHZ" in name:
        circuit = twisted_ghz(n, rng) if "twisted" in name else registers.Chain("ghz", n, 0).circuit
        target, state = Statevector(circuit).data, under_gate_noise(circuit)
    else:
        target = ket("w", n, rng) if "W" in name else random_statevector(2**n, seed=1).data
        state = depolarised(target, 0.2)
    return target, state, state, float((target.conj() @ state @ target).real)


def trial(name: str, is_guessed: bool, seed: list[int]) -> tuple[float, ...]:
    """The miss, the promised and the reported error, and the plan's size."""
    (goal, state, guess, truth), rng = case(name), np.random.default_rng(seed)
    plan = qm.plan(
        goal, error=ERROR, expected=guess if is_guessed else None, seed=rng, max_settings=4000
    )
    if isinstance(state, np.ndarray):
        data = qm.simulate(state, settings=plan, seed=rng)
    else:
        data = registers.measured(state, plan, 0, rng)
    interval = (qm.expectation if "energy" in name else qm.fidelity)(data, goal, seed=rng)
    return interval.estimate - truth, plan.error, interval.std, len(plan.settings), sum(plan.shots)


def shots_saved(seed: int) -> dict[str, float]:
    """For GHZ 5, the shots that a plan needs for an error, over those of all 243 settings."""
    (target, state, *_), total, rng = case("GHZ 5"), 243 * 200, np.random.default_rng(seed)

    def variance(**how: Any) -> float:
        runs = (qm.simulate(state, seed=rng, **how) for _ in range(10))
        return float(np.mean([qm.fidelity(data, target, seed=rng).std ** 2 for data in runs]))

    of_all, guesses = variance(shots=total // 243), {"without a guess": None, "with one": state}
    return {
        name: variance(settings=qm.plan(target, shots=total, expected=guess)) / of_all
        for name, guess in guesses.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repetitions", type=int, default=400)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rows: list[dict[str, Any]] = []
    for name, is_guessed in itertools.product(GOALS, (False, True)):
        if is_guessed and case(name)[2] is None:
            continue
        seeds = [[arguments.seed, len(rows), k] for k in range(arguments.repetitions)]
        results = np.array(run_all(trial, [(name, is_guessed, seed) for seed in seeds]))
        missed, promised, reported = np.sqrt(np.mean(results[:, :3] ** 2, axis=0))
        rows.append(
            {"goal": name, "guess": is_guessed, "settings": results[:, 3].mean()}
            | {"shots": round(results[:, 4].mean()), "scatter / promise": missed / promised}
            | {"error bar / promise": reported / promised}
        )
        print(*rows[-1].values(), flush=True)
    write_rows("plans", rows)
    print("GHZ 5, as a share of the shots of all settings:", shots_saved(arguments.seed))
    start = time.perf_counter()
    print(
        qm.plan(random_statevector(1024, seed=1), error=ERROR, seed=1),
        f"{time.perf_counter() - start:.0f} s",
    )


if __name__ == "__main__":
    main()
