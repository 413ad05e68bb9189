"""The rows of `properties` that need no fit."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data.container import TomographyData
from ..data.local_shots import LocalShots
from ..errors import IncompleteDataWarning, TomographyError, warn
from ..kernels.parities import IDLE
from ..support.arrays import Seed
from ..support.checks import qubit_list
from . import witnesses
from .cumulants import Cumulants, interval_from
from .direct.finishing import told
from .direct.oscillations import Oscillation
from .direct.pairs_of_shots import purity_of
from .direct.pauli_means import PauliSum, Uncovered, mean_of_sum
from .direct.randomness import has_few_tilted_axes
from .estimating import Estimates
from .floor import FLOOR_MEANING, WHY_TWO, fidelity_floor
from .intervals import Interval
from .target_fidelity import Target

NO_FIDELITY = "there is no row for the fidelity"
# A coherence that lies closer to zero than this has no phase to speak of.
_LEAST_DEVIATIONS = 3


class Row(NamedTuple):
    """A figure, with what reports and tables say of it."""

    interval: Interval
    meaning: str
    remark: str = ""


def figures_from_shots(
    data: TomographyData, goal: Target | None, level: float, seed: Seed, partition: Sequence[int]
) -> dict[str, Row]:
    """All that the settings determine."""
    shots, side = LocalShots.of(data), qubit_list(partition, len(data.dims))
    rows: dict[str, Row] = {}
    if shots is not None:
        rows |= {} if goal is None else _of_target(data, goal, level, seed)
        rows |= of_oscillation(data, shots, goal, level)
        rows |= _purities(data, side, level)
        rows |= _averages(data, shots, level)
    if not rows:
        raise TomographyError(
            "the settings determine none of the usual figures: use expectation, or take a "
            "marginal of a few, as in data.marginal([0, 1]) (--qubits 0,1)"
        )
    return rows


def _of_target(
    data: TomographyData, goal: Target, level: float, seed: Seed
) -> Iterator[tuple[str, Row]]:
    try:
        fidelity, _ = goal.fidelity(Estimates(data, level, seed))
    except TomographyError as error:
        warn(f"{NO_FIDELITY}, since {error}", IncompleteDataWarning)
        return
    yield "fidelity", Row(fidelity.within(0, 1), data.space.fidelity_meaning)
    if floor := fidelity_floor(data, goal, fidelity, seed):
        yield "fidelity_floor", Row(floor.within(0, 1), FLOOR_MEANING, WHY_TWO)
    with suppress(TomographyError):  # A product or a mixed target has none.
        limit = witnesses.biseparable_limit(goal, data.dims)
        interval = witnesses.from_fidelity(limit, fidelity.within(0, 1), floor)
        yield "witness", Row(interval, witnesses.MEANING, witnesses.MEANING)


def oscillation_for(shots: LocalShots, goal: Target | None) -> Oscillation:
    """That of the target's two strings, and otherwise of all zeros and all ones."""
    cat = goal and goal.cat
    return Oscillation(shots, cat.bits if cat else np.zeros(shots.num_qubits, dtype=bool))


def of_oscillation(
    data: TomographyData, shots: LocalShots, goal: Target | None, level: float
) -> Iterator[tuple[str, Row]]:
    """The figures of a GHZ state of any phase, if a parity oscillation was measured."""
    oscillation = oscillation_for(shots, goal)
    if not shots.is_tilted.any() or not oscillation.is_measured:
        return
    if oscillation.has_populations:
        population = told(data, oscillation.estimate(1, None, level), 0, 1).within(0, 1)
        yield "population", Row(population, "of the GHZ state's two bit strings together")
    if None in (parts := [oscillation.coherence(phase) for phase in (0, np.pi / 2)]):
        return
    cosine, sine = (oscillation.estimate(0, part, level).interval.estimate for part in parts)
    phase = math.atan2(sine, cosine)
    along, across = (oscillation.coherence(phase + turn) for turn in (0, np.pi / 2))
    if along is None or across is None:
        return
    size = told(data, oscillation.estimate(0, along, level), 0, 1)
    is_clear = size.estimate > _LEAST_DEVIATIONS * size.std
    # The largest value over all phases lies above zero even for noise alone.
    size = size if is_clear else replace(size, low=0.0)
    yield "coherence", Row(size.within(0, 1), "the amplitude of the parity's fastest oscillation")
    if not is_clear:
        return
    spread = oscillation.estimate(0, across, level).interval.std / size.estimate
    angle = replace(interval_from([Cumulants(phase, spread**2)], level), warning=size.warning)
    yield "phase", Row(angle, "of the second string against the first, in radians", "in radians")
    if oscillation.has_populations:
        found = oscillation.estimate(0.5, along._replace(weights=along.weights / 2), level)
        meaning = "to the GHZ state of that phase"
        yield "fidelity_at_phase", Row(told(data, found, 0, 1).within(0, 1), meaning, meaning)


def _purities(data: TomographyData, side: list[int], level: float) -> Iterator[tuple[str, Row]]:
    for name, qubits in (("purity", None), ("partition_purity", side)):
        with suppress(TomographyError):
            shots = LocalShots.of(data, qubits)
            if shots is None or has_few_tilted_axes(shots):
                continue
            found = purity_of(shots, level, were_chosen=bool(data.provenance.designs))
            least, remark = 0.5**shots.num_qubits, f"of qubits {side}" * (qubits is not None)
            meaning = f"{remark}{'; ' * bool(remark)}1 for a pure state"
            yield name, Row(told(data, found, least, 1).within(least, 1), meaning, remark)


def _averages(data: TomographyData, shots: LocalShots, level: float) -> Iterator[tuple[str, Row]]:
    n = shots.num_qubits
    for size, over in ((1, "over all qubits"), (2, "over the pairs k, k + 1")):
        marks = sum(np.eye(n - size + 1, n, k, dtype=bool) for k in range(size))
        for letter in range(3 * (n >= size)):
            letters = np.where(marks, letter, IDLE).astype(np.uint8)
            terms = PauliSum(letters, np.full(len(letters), 1 / len(letters)), 0.0)
            with suppress(Uncovered):
                interval = told(data, mean_of_sum(shots, terms, level), -1, 1).within(-1, 1)
                yield f"mean_{'XYZ'[letter] * size}", Row(interval, f"averaged {over}", over)
