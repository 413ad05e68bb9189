"""`Tally`: a weighted sum over the shots, with its variance.

What a shot adds is summed over all terms before it is squared, so covariances are included.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from ...data.local_shots import LocalShots
from ...errors import ModelWarning
from ...fitting.doubts import Doubt, doubts_of_detectors
from ...support.arrays import Array
from ..cumulants import Cumulants, interval_from, of_calibration, of_draw
from ..intervals import Interval
from .undoing import Undoing

# A quarter of a made-up shot keeps an outcome that was never seen from passing as impossible.
_MADE_UP = 0.25
# Among a million settings, none strays so far by chance.
_SIGNIFICANT_DEVIATIONS = 6
# The entries of the largest array that one step makes.
_AT_ONCE = 2**21


class ShotFunction(Protocol):
    """A function of the true bits of some qubits, with values from `least` to `most`."""

    least: float
    most: float
    #: About how many numbers it takes to evaluate it for one shot.
    size: int

    def qubits_read(self, undoing: Undoing) -> Array:
        """The qubits whose bits it needs."""

    def values(self, undoing: Undoing, bits: Array, weights: Array) -> Array:
        """For (qubits, rows) bits that were read, numbers that have the function's mean.

        It also tells `undoing` how their weighted sum depends on the calibration.
        """


class Found(NamedTuple):
    """An interval that is not yet cut to its range, and the doubts that belong to it alone."""

    interval: Interval
    doubts: list[Doubt]
    are_bounds: bool = False

    @property
    def noted(self) -> Interval:
        """The interval, which says so if it is only bounds."""
        note = "only bounds, of which the estimate is the cautious one"
        return replace(self.interval, warning=note * self.are_bounds)


class Tally:
    """Terms are added one by one."""

    def __init__(self, shots: LocalShots) -> None:
        self.shots = shots
        self.undoings = [Undoing(shots, run) for run in range(len(shots.runs))]
        self._deviations = [np.zeros(len(run.counts)) for run in shots.runs]
        self._shares = [Cumulants()]
        #: The most that one more shot could take from the sum, and add to it.
        self._surprises = [0.0, 0.0]
        #: For each setting, what one shot adds on average, and what its terms in `add_drawn` do.
        self._usual, self._drawn = np.zeros((2, len(shots.sizes)))

    def add_share(self, share: Cumulants) -> None:
        """Add what does not come from the scatter of the shots."""
        self._shares.append(share)

    def add_mean(
        self, function: ShotFunction, settings: Array, factor: float, signs: Array | float = 1.0
    ) -> Cumulants:
        """Add a multiple of the function's mean, which all the settings have up to these signs."""
        sizes = self.shots.sizes[settings]
        signs = np.broadcast_to(signs, sizes.shape)
        weights = signs / (total := sizes.sum())
        return self.add(
            function, settings, factor * weights, lambda sums: signs * (weights @ sums), total
        )

    def add(
        self,
        function: ShotFunction,
        settings: Array,
        weights: Array,
        fitted: Callable[[Array], Array] | None = None,
        pooled: Array | float | None = None,
    ) -> Cumulants:
        """Add the function's value in each shot of the settings, times that setting's weight.

        Args:
            function: What to add.
            settings: In ascending order.
            weights: They must not depend on the outcomes.
            fitted: Takes each setting's sum to the mean that it is thought to have. By default each
                has a mean of its own.
            pooled: The shots that each of those means is in effect made of.

        Returns:
            What this added to the sum, with the variance that it would have alone.
        """
        sums, parts = np.zeros(len(settings)), []
        for rows in self.shots.rows_of(settings):
            counts = self.shots.runs[rows.run].counts[rows.places]
            values = self._values(function, rows.run, rows.places, rows.spread(weights) * counts)
            sums[rows.among] = rows.summed(values * counts)
            parts.append((rows, counts, values))
        shots = self.shots.sizes[settings] if pooled is None else pooled
        # One shot shows no scatter, so the square of its value stands in for it.
        means = (sums / shots if fitted is None else fitted(sums)) * (shots > 1)
        scales, variance = weights * np.sqrt(shots / np.where(shots > 1, shots - 1, shots)), 0.0
        for rows, counts, values in parts:
            values -= rows.spread(means)
            values *= rows.spread(scales)
            self._deviations[rows.run][rows.places] += values
            variance += (values * counts) @ values
        self._note_surprise(function, weights, means)
        self._usual[settings] += weights * means
        self._shares.append(Cumulants(estimate := float(weights @ sums)))
        return Cumulants(estimate, variance)

    def add_drawn(self, function: ShotFunction, settings: Array, weights: Array) -> None:
        """Like `add`, for a sum that is right only on average over the draw of the settings."""
        self._drawn[settings] += self.add(function, settings, weights, pooled=1.0).estimate / len(
            settings
        )

    def _values(self, function: ShotFunction, run: int, places: Array, weights: Array) -> Array:
        undoing, step = self.undoings[run], max(_AT_ONCE // function.size, 1)
        qubits = function.qubits_read(undoing)
        parts = [
            function.values(
                undoing, self.shots.bits(run, qubits, places[k : k + step]), weights[k : k + step]
            )
            for k in range(0, len(places), step)
        ]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def _note_surprise(self, function: ShotFunction, weights: Array, means: Array) -> None:
        k = abs(weights).argmax()
        farthest = max(function.least - means[k], function.most - means[k], key=abs)
        side = int((change := weights[k] * farthest) > 0)
        self._surprises[side] = max(self._surprises[side], change, key=abs)

    def found(self, level: float) -> Found:
        """The sum so far."""
        # A shot of white noise would lose all its terms at once.
        least, most = self._surprises
        surprises = [min(least, -self._usual.max()), max(most, -self._usual.min())]
        shares, runs = [*self._shares, *made_up(surprises)], self.shots.runs
        if self._drawn.any():
            by_run = zip(runs, self._deviations)
            sums = [np.bincount(r.setting_of, r.counts * x, r.bases.shape[1]) for r, x in by_run]
            terms = (np.concatenate(sums) - self._drawn)[self.shots.sizes > 0]
            return found_with(self.undoings, [*shares, of_draw(terms)], level, [], len(terms) - 1)
        for run, deviations in zip(runs, self._deviations):
            squares = run.counts * deviations**2
            shares.append(Cumulants(0.0, squares.sum(), float(squares @ deviations)))
        return found_with(self.undoings, shares, level, [*self._disagreements()])

    def _disagreements(self) -> Iterator[Doubt]:
        """Terms that several settings measure must have the same mean in each."""
        for first, run, deviations in zip(self.shots.firsts, self.shots.runs, self._deviations):
            if not (total := run.counts @ deviations**2):
                continue
            sums, squares = (
                np.bincount(run.setting_of, run.counts * deviations**k) for k in (1, 2)
            )
            # Where a setting's shots all agree, it takes the scatter of the others to judge it.
            usual = total * self.shots.sizes[first : first + len(sums)] / run.counts.sum()
            scores = abs(sums) / np.sqrt(np.maximum(squares, usual) + np.ptp(self._surprises) ** 2)
            if scores.max() > _SIGNIFICANT_DEVIATIONS:
                yield Doubt(
                    "the settings disagree",
                    f"setting {first + scores.argmax()} differs by {scores.max():.0f} sd from the "
                    "others that measure the same Paulis, which no state allows: check the order "
                    "of labels and bits (reverse_labels, reverse_bits), and look for drift",
                    ModelWarning,
                )
                return


def made_up(surprises: list[float]) -> list[Cumulants]:
    """The scatter from outcomes that may just not have occurred, and would change a sum so much."""
    return [Cumulants(0.0, _MADE_UP * each**2, _MADE_UP * each**3) for each in surprises]


def found_with(
    undoings: list[Undoing],
    shares: list[Cumulants],
    level: float,
    doubts: list[Doubt],
    freedom: float = math.inf,
) -> Found:
    """The sum of some shares and of the calibration's."""
    blocks = undoings[0].calibration
    slopes = [np.zeros(block.matrix.shape) for block in blocks.estimates]
    for undoing in undoings:
        for place, slope in undoing.slopes():
            slopes[place] += slope
    used = [block for block, slope in zip(blocks.estimates, slopes) if slope.any()]
    interval = interval_from([*shares, *of_calibration(blocks, slopes)], level, freedom)
    return Found(interval, [*doubts, *doubts_of_detectors(used, "state")])
