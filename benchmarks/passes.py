"""The cost of one pass for f and R, beside the same qubit-by-qubit products on whole arrays."""

import argparse
import statistics
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import qst_mirror as qm
from qst_mirror.kernels.blocks import Blocks
from qst_mirror.kernels.pauli import PROJECTORS, effect_rows
from qst_mirror.likelihood.compiled_grid import CompiledGridLikelihood
from qst_mirror.likelihood.of_grid import GridLikelihood
from qst_mirror.support.arrays import Array
from qst_mirror.support.blas import own_cores

from .recording import write_rows
from .workloads import count_table, state


def median_seconds(work: Callable[[], object]) -> float:
    """Of nine runs, after one that warms the caches."""
    times = []
    for _ in range(10):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times[1:])


def one_pass(likelihood: GridLikelihood, rho: Array) -> Array:
    """f and R at a state."""
    return likelihood.evaluate(rho).ascent


def measure(n: int) -> dict[str, Any]:
    """Nanoseconds an outcome by each route. On whole arrays, BLAS has all the cores."""
    counts = qm.from_array(count_table(f"w{n}")).compact_counts
    rho, rows = state("w", n, np.random.default_rng(0)), effect_rows(np.array([PROJECTORS] * n))
    whole = GridLikelihood(rows, Blocks(rows, inner_sites=n), counts)
    seconds = {"whole arrays": median_seconds(partial(one_pass, whole, rho))}
    time.sleep(0.5)  # BLAS's idle threads spin for a while.
    with own_cores():
        for name, kind in (("blocks", GridLikelihood), ("compiled", CompiledGridLikelihood)):
            seconds[name] = median_seconds(partial(one_pass, kind(rows, Blocks(rows), counts), rho))
    costs = {f"{name} (ns)": 1e9 * value / 6**n for name, value in seconds.items()}
    return {"qubits": n, **costs, "speed-up": seconds["whole arrays"] / seconds["compiled"]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--largest", type=int, default=10, help="the most qubits")
    write_rows("passes", [measure(n) for n in range(7, parser.parse_args().largest + 1)])


if __name__ == "__main__":
    main()
