"""`Noise`: shots that are shared out among each setting's outcomes, and lists of samples."""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from ..errors import TomographyError
from ..likelihood import Likelihood
from ..likelihood.choice import likelihood_of
from ..likelihood.deviance import Misfit, deviances, mean_deviances, misfit_by_group, total_misfit
from ..likelihood.losses import LogLoss
from ..measurements.base import Measurement
from ..support.arrays import Array
from ..support.event_counts import compact_counts
from ..support.text_tables import counted
from ..support.threads import run_tasks

Run: TypeAlias = tuple[Measurement, Array]

# NumPy draws without replacement only from fewer items than this.
_LARGEST_URN = 10**9
# Up to so many shots, shuffling them is faster than a draw for each outcome. With fewer than the
# last figure in a fold, it matters which folds get a setting's odd shots.
_SHOTS_PER_OUTCOME, _FEW_SHOTS, _LEAST_EACH = 16, 40_000, 4
# A task's shots and counts stay in the cache.
_DEALT_AT_ONCE = 2**17


class Noise:
    """Multinomial counts of one measurement, and all that the other kinds can change.

    The likelihood may work in coordinates of its own. Its states are those that the measurement's
    Born map takes.
    """

    #: Whether outcomes that never occurred are listed too, so that counts can be predicted.
    lists_all_outcomes = True
    #: Whether the counts are numbers of events.
    counts_events = True
    #: What messages call the record, and its noise.
    record_noun, name = "counts", "shot noise"
    loss = LogLoss

    def __init__(self, measurement: Measurement) -> None:
        self.measurement = measurement

    @property
    def unit(self) -> str:
        """What one count is called."""
        return "shot"

    def describe(self, shots_by_setting: Array, shots: float) -> str:
        """The size of a record, as in "9 settings, 900 shots"."""
        return f"{self.measurement.layout(shots_by_setting)}, {counted(shots, self.unit)}"

    def checked(self, counts: object) -> Array:
        """A read-only copy of a record."""
        return compact_counts(counts)

    def offers(self, method: str) -> bool:
        """Whether a solver can minimise the objective."""
        return True

    def require_method(self, method: str) -> None:
        """Refuse one that cannot."""

    @property
    def advice_on_misfit(self) -> str:
        """What to check if no state explains the counts."""
        return self.measurement.advice_on_misfit

    @property
    def sees_whole_trace(self) -> bool:
        """Whether every part of a state gives counts. If not, no figure of it is determined."""
        return True

    def efforts(self, shots_by_setting: Array) -> Array:
        """How well each part that was measured at all was measured, up to one factor."""
        return shots_by_setting[shots_by_setting > 0]

    def likelihood(self, counts: Array) -> Likelihood:
        """The objective, with its gap."""
        return likelihood_of(self.measurement, counts)

    def to_state(self, matrix: Array) -> Array:
        """The physical state for a state of the likelihood."""
        return matrix

    def from_state(self, state: Array) -> Array:
        """The inverse of `to_state`."""
        return state

    def to_fitted_observable(self, observable: Array) -> Array:
        """The O' with tr(O' matrix) proportional to tr(O to_state(matrix))."""
        return observable

    def require_all_outcomes(self, purpose: str, remedy: str = "") -> None:
        """Refuse counts that cannot be predicted."""

    def chances(self, counts: Array, matrix: Array) -> Array:
        """The probabilities with which to repeat these counts, for a state of the likelihood."""
        return self.measurement.probabilities(matrix)

    def spreads(self, matrix: Array) -> Array:
        """The probabilities of multinomial counts that would scatter as these do."""
        return self.measurement.probabilities(matrix)

    def draw(self, shots: Array, chances: Array, rng: np.random.Generator) -> Array:
        """New counts, in which each setting keeps its shots."""
        whole = np.rint(shots).astype(np.int64)
        if chances.ndim == 2:
            return rng.multinomial(whole, chances)
        counts = np.zeros(self.measurement.shape, dtype=np.int64)
        for settings, outcomes in self.measurement.settings_by_size():
            counts[outcomes] = rng.multinomial(whole[settings], chances[outcomes])
        return counts

    def split(self, counts: Array, folds: int, rng: np.random.Generator) -> Iterator[Array]:
        """Whole counts that add up to these, each with an equal share of every setting's shots."""
        measurement, left = self.measurement, counts
        shots = measurement.by_setting(counts)
        most = max(_SHOTS_PER_OUTCOME * counts.size, _FEW_SHOTS) / len(shots)
        if counts.ndim == 2 and _LEAST_EACH * folds <= shots.min() == shots.max() <= most:
            yield from _dealt(counts, folds, rng)
            return
        for remaining in range(folds, 1, -1):
            shots = measurement.by_setting(left).astype(np.int64)
            if shots.max() >= _LARGEST_URN:
                fold = rng.binomial(left, 1 / remaining)
            else:
                wanted = (shots + rng.integers(remaining, size=len(shots))) // remaining
                fold = self.some_of(left, wanted, rng)
            left = left - fold
            yield fold
        yield left

    def some_of(self, counts: Array, wanted: Array, rng: np.random.Generator) -> Array:
        """The counts of so many of each setting's shots, drawn without replacement."""
        drawn = np.zeros_like(counts)
        for settings, outcomes in self.measurement.settings_by_size():
            drawn.ravel()[outcomes] = _draw(counts.ravel()[outcomes], wanted[settings], rng)
        return drawn

    def can_deal(self, shots: Array) -> bool:
        """Whether `some_of` two runs' shots are just like a run, if both are of one state."""
        return self.counts_events and bool(shots.max() < _LARGEST_URN)

    def misfit(self, counts: Array, shots: Array, matrix: Array) -> Misfit:
        """How far counts with these shots by setting lie from a state of the likelihood."""
        runs = self.measurement.split(counts)
        if len(runs) == 1:
            return total_misfit(self.measurement, counts, shots, matrix)
        parts = [total_misfit(part, share, part.by_setting(share), matrix) for part, share in runs]
        return Misfit(*np.sum(parts, axis=0))

    def misfit_by_group(self, counts: Array, shots: Array, matrix: Array) -> Misfit:
        """The same for each setting, or for each effect where they form none."""
        by_run = [
            misfit_by_group(part, share, part.by_setting(share), matrix, part.groups)
            for part, share in self.measurement.split(counts)
        ]
        return Misfit(*map(np.concatenate, zip(*by_run)))

    def deviances(self, counts: Array, shots: Array, matrix: Array) -> tuple[Array, Array]:
        """Each count's deviance, and its mean for correct counts that scatter independently."""
        expected = self.measurement.spread(shots) * self.measurement.probabilities(matrix)
        return deviances(counts.astype(float), expected), mean_deviances(expected)

    def unseen_scatter(self, counts: Array) -> str:
        """What to warn of if the counts are too few to show whether they scatter more."""
        return ""

    def fixed_totals(self, shots: Array) -> int:
        """By how much the sum of those means is too high, since totals are fixed or fitted."""
        return int(np.count_nonzero(shots))

    def merged(self, counts: Array, other: Run) -> tuple[Measurement, Array, Array] | None:
        """If another run repeats this one: what their sum is of, and both as they compare."""
        return (self.measurement, counts, other[1]) if self.measurement.same_as(other[0]) else None

    def side_by_side(self, runs: list[Run]) -> list[Run]:
        """Runs of different measurements, one of which has this noise, as they can be fitted."""
        return runs

    def as_output(self, *, lossy: bool = False) -> Measurement:
        """The measurement as that of a process's output, whose intensity counts only if `lossy`."""
        return self.measurement

    @property
    def exposure(self) -> float | None:
        """What the total count is proportional to, where it tells of an intensity."""
        return None


class Samples(Noise):
    """Only the outcomes that occurred are listed, so nothing can be said of the others."""

    lists_all_outcomes = False

    def require_all_outcomes(self, purpose: str, remedy: str = "") -> None:
        raise TomographyError(
            f"{purpose} needs every outcome's effect, also of those never observed: list them with "
            f"a count of zero{remedy and f', or {remedy}'}"
        )

    def as_output(self, *, lossy: bool = False) -> Measurement:
        if lossy:
            self.require_all_outcomes("lossy=True")
        return self.measurement

    def chances(self, counts: Array, matrix: Array) -> Array:
        return self.measurement.frequencies(counts)

    def misfit(self, counts: Array, shots: Array, matrix: Array) -> Misfit:
        """None: outcomes that are not listed could make up for any."""
        return Misfit(0.0, 0.0, shots.sum())


def _dealt(counts: Array, folds: int, rng: np.random.Generator) -> Array:
    """The folds of a table with as many shots in each row, by shuffling those."""
    dealt, shots = np.empty((folds, *counts.shape), counts.dtype), int(counts[0].sum())
    step = max(_DEALT_AT_ONCE // max(shots, counts.shape[1]), 1)
    seeds = rng.integers(2**63, size=-(-len(counts) // step))

    def deal(task: int) -> None:
        rows = slice(task * step, (task + 1) * step)
        part = counts[rows]
        cells = np.repeat(np.arange(part.size), part.ravel().astype(np.intp)).reshape(-1, shots)
        np.random.default_rng(seeds[task]).permuted(cells, axis=1, out=cells)
        for fold, share in zip(dealt, np.array_split(cells, folds, axis=1)):
            fold[rows] = np.bincount(share.ravel(), minlength=part.size).reshape(part.shape)

    run_tasks(deal, len(seeds))
    return dealt


def _draw(counts: Array, wanted: Array, rng: np.random.Generator) -> Array:
    """From each row, `wanted` of its shots without replacement, by halving the outcomes."""
    if counts.shape[1] == 1:
        return wanted[:, None]
    if counts.shape[1] % 2:
        return _draw(np.pad(counts, [(0, 0), (0, 1)]), wanted, rng)[:, :-1]
    halves = counts.reshape(len(counts), 2, -1)
    sums = halves.sum(axis=2)
    first = rng.hypergeometric(sums[:, 0], sums[:, 1], wanted)
    shares = np.stack([first, wanted - first], axis=1).ravel()
    return _draw(halves.reshape(len(shares), -1), shares, rng).reshape(counts.shape)
