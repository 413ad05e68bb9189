"""The default fit with splitting and without it, on data that suit it."""

import argparse
import resource
from typing import Any
from unittest.mock import patch

import numpy as np
from qiskit.quantum_info import Choi, random_quantum_channel, random_unitary

import qst_mirror as qm
from qst_mirror.solvers.refinement import opening

from .recording import write_rows
from .workloads import state

WORKLOADS = ("mixed8", "decaying8", "gate4", "mixed10", "decaying10", "mixed11")
# Above this dimension the fit without splitting takes minutes.
_LARGEST_COMPARED = 1024


def simulated(name: str, rng: np.random.Generator) -> qm.TomographyData:
    """A state of `workloads`, or a random gate that is mixed with 10% of a random channel."""
    n = int(name.removeprefix(kind := name.rstrip("0123456789")))
    if kind != "gate":
        return qm.simulate(state(kind, n, rng), seed=rng)
    gate, noise = (Choi(each(2**n, seed=rng)) for each in (random_unitary, random_quantum_channel))
    return qm.simulate_process(0.9 * gate + 0.1 * noise, seed=rng)


def row(name: str, seed: int) -> dict[str, Any]:
    """Both times to a gap of 1e-6."""
    data, without = simulated(name, np.random.default_rng(seed)), None
    fit = qm.fit(data, tol=1e-6)
    gib = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    if fit.state.dim <= _LARGEST_COMPARED:
        with patch.object(opening, "LEAST_DIMENSION", np.inf):
            without = qm.fit(data, tol=1e-6)
    found = {"workload": name, "seconds": fit.seconds, "iterations": fit.iterations, "gap": fit.gap}
    return found | {"without": without.seconds if without else "", "gib_so_far": gib}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workloads", nargs="*", default=WORKLOADS)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    row("mixed7", given.seed)  # Compiling is not the work.
    write_rows("splitting", [row(name, given.seed) for name in given.workloads])


if __name__ == "__main__":
    main()
