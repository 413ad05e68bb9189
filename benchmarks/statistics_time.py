"""How long the error bars, `select` and the report take, with their default options."""

import argparse
import tempfile
import time
import timeit
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import qst_mirror as qm

from .recording import write_rows
from .workloads import depolarised, ket, state

# Beyond this, the 400 refits of the test of the fit take minutes.
_MOST_REPORTED = 6


def sweep() -> dict[str, float]:
    """Seconds for the 15 Paulis of 100 runs on two qubits, in a table and in a loop."""
    rng, labels = np.random.default_rng(0), [a + b for a in "IXYZ" for b in "IXYZ"][1:]
    runs = [qm.simulate(state("mixed", 2, rng), seed=rng) for _ in range(100)]
    qm.tabulate(runs[:1], "XX")
    table = timeit.timeit(lambda: qm.tabulate(runs, labels, seed=0), number=1)
    loop = timeit.timeit(lambda: [qm.expectation(x, y) for x in runs for y in labels], number=1)
    return {"tabulate": table, "loop": loop}


def measure(n: int, page: Path) -> dict[str, Any]:
    """Seconds for a W state with 10% white noise, at 1,000 shots a setting."""
    target = ket("w", n, np.random.default_rng(0))
    data = qm.simulate(depolarised(target, 0.1), shots=1000, seed=0)
    fit, quiet = qm.fit(data), {"seed": 0, "progress": False}
    jobs: dict[str, Callable[[], object]] = {
        "fit": lambda: qm.fit(data),
        "fidelity": lambda: qm.fidelity(data, target, seed=0),
        "select": lambda: qm.select(data, **quiet),
        "properties": lambda: qm.properties(data, target, **quiet),
        "goodness_of_fit": lambda: qm.goodness_of_fit(data, fit, **quiet),
        "report": lambda: qm.report(data, page, target=target, **quiet),
    }
    if n > _MOST_REPORTED:
        jobs = {name: jobs[name] for name in ("fit", "fidelity", "select", "properties")}
    row: dict[str, Any] = {"qubits": n} | dict.fromkeys([*jobs, "goodness_of_fit", "report"], "")
    for name, job in jobs.items():
        started = time.perf_counter()
        job()
        row[name] = time.perf_counter() - started
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--largest", type=int, default=7, help="the most qubits")
    sizes = range(2, parser.parse_args().largest + 1)
    with tempfile.TemporaryDirectory() as folder:
        measure(1, page := Path(folder) / "report.html")  # Imports are not the work.
        write_rows("statistics_time", [measure(n, page) for n in sizes])
    write_rows("sweep_time", [sweep()])


if __name__ == "__main__":
    main()
