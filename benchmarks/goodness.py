"""How often `goodness_of_fit` rejects correct data, and data with two settings swapped."""

import argparse
import warnings
from typing import Any, NamedTuple

import numpy as np

import qst_mirror as qm

from .recording import run_all, write_rows
from .workloads import depolarised, ket, state

#: Settings are clearly different where their distributions are this far apart in total variation.
CLEARLY_DIFFERENT = 0.2


class Case(NamedTuple):
    state: str
    qubits: int
    shots: int
    swapped: bool = False


CASES = [
    Case("mixed", 2, 1000),
    Case("pure", 2, 100),
    Case("nearly pure GHZ", 2, 100),
    Case("pure W", 3, 100),
    Case("nearly pure GHZ", 3, 1000),
    Case("w", 3, 1000),
    Case("w", 3, 10),
    Case("pure", 3, 5),
    Case("w", 3, 1000, swapped=True),
    Case("pure", 3, 1000, swapped=True),
    Case("mixed", 3, 1000, swapped=True),
]


def trial(case: Case, samples: int, seed: int) -> tuple[bool, bool, bool]:
    """Whether it is rejected at 5%, a setting stands out, and the swapped pair comes first."""
    rng = np.random.default_rng(seed)
    if case.state == "pure W":
        truth = depolarised(ket("w", case.qubits, rng), 0.0)
    elif case.state == "nearly pure GHZ":
        truth = depolarised(ket("ghz", case.qubits, rng), 0.01)
    else:
        truth = state(case.state, case.qubits, rng)
    data, swapped = qm.simulate(truth, shots=case.shots, seed=rng), set()
    if case.swapped:
        p, counts = data.measurement.probabilities(truth), data.counts
        distances = abs(p[:, None] - p).sum(axis=2) / 2
        pair = rng.choice(np.argwhere(distances >= min(CLEARLY_DIFFERENT, distances.max())))
        counts[pair] = counts[pair[::-1]]
        data, swapped = qm.from_array(counts), set(map(data.measurement.label, pair))
    result = qm.goodness_of_fit(data, qm.fit(data), samples=samples, seed=rng, progress=False)
    stands_out = result.worst[0].score > result.usual_worst
    return result.p_value <= 0.05, stands_out, swapped == {label for label, _ in result.worst[:2]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repetitions", type=int, default=300, help="a fifth as many for swaps")
    parser.add_argument("--samples", type=int, default=39, help="samples behind each p-value")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    rows: list[dict[str, Any]] = []
    warnings.simplefilter("ignore", qm.ModelWarning)  # Swapped settings set it off.
    for case in CASES:
        count = arguments.repetitions // (5 if case.swapped else 1)
        seeds = np.random.default_rng([arguments.seed, len(rows)]).integers(2**63, size=count)
        trials = run_all(trial, [(case, arguments.samples, seed) for seed in seeds])
        rejected, stands_out, named = np.mean(trials, axis=0).tolist()
        shares = {"rejected": rejected, "a setting stands out": stands_out}
        shares["both named first"] = named if case.swapped else ""
        rows.append(case._asdict() | {"data sets": count} | shares)
    write_rows("goodness", rows)


if __name__ == "__main__":
    main()
