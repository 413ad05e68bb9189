"""Means with Gaussian errors, as of averaged voltages.

A mean m with the error s, of an observable between -1 and 1, is held as the two counts
(1 ± m) / 2s^2 of the effects (I ± O) / 2. They scatter as if the outcomes had even chances,
whatever the state, and may be negative. So adding records weighs their means, and 1 / s^2 does the
work of the shots.
"""

from collections.abc import Iterator

import numpy as np

from ..errors import TomographyError, warn
from ..likelihood import Likelihood
from ..likelihood.deviance import Misfit
from ..likelihood.losses import SquareLoss
from ..likelihood.of_means import MeansLikelihood
from ..measurements.base import Measurement
from ..support.arrays import Array, frozen
from ..support.checks import numeric_array
from ..support.text_tables import counted
from .multinomial import Noise, Run

# The others need a likelihood that is a sum of logarithms.
_METHODS = ("eg-refined", "eg", "burg", "linear")
# A misfit is large in proportion to the shots. With so many, it takes over 3 sd a mean.
_LEAST_JUDGED = 700


class Gaussian(Noise):
    """Each setting is one mean, which scatters by itself."""

    loss = SquareLoss
    counts_events = False
    record_noun, name = "means", "their errors"

    def describe(self, shots_by_setting: Array, shots: float) -> str:
        return f"{counted(int(np.count_nonzero(shots_by_setting)), 'mean')} with Gaussian errors"

    def checked(self, counts: object) -> Array:
        record = numeric_array(counts, "counts", real=True).astype(float)
        if (
            record.size % 2
            or (weights := record.reshape(-1, 2).sum(axis=1)).min() < 0
            or not weights.any()
        ):
            raise TomographyError("these are no weighted means: build the data with from_means")
        return frozen(record)

    def offers(self, method: str) -> bool:
        return method in _METHODS

    def require_method(self, method: str) -> None:
        if not self.offers(method):
            raise TomographyError(
                f"method {method!r} needs counts, and these are means: use {', '.join(_METHODS)}"
            )

    def likelihood(self, counts: Array) -> Likelihood:
        return MeansLikelihood(self.measurement, counts)

    def chances(self, counts: Array, matrix: Array) -> Array:
        return self.measurement.born(matrix)

    def spreads(self, matrix: Array) -> Array:
        return np.full(self.measurement.shape, 0.5)

    def draw(self, shots: Array, chances: Array, rng: np.random.Generator) -> Array:
        return self.measurement.spread(shots) * chances + self._scatter(shots, rng)

    def split(self, counts: Array, folds: int, rng: np.random.Generator) -> Iterator[Array]:
        """Independent records that add up to this one, as parts of its averaging time would."""
        shots = self.measurement.by_setting(counts) / folds
        scatter = np.array([self._scatter(shots, rng) for _ in range(folds)])
        yield from counts / folds + scatter - scatter.mean(axis=0)

    def _scatter(self, shots: Array, rng: np.random.Generator) -> Array:
        sizes = np.sqrt(shots) / 2 * rng.normal(size=len(shots))
        return np.outer(sizes, [1, -1]).reshape(self.measurement.shape)

    def deviances(self, counts: Array, shots: Array, matrix: Array) -> tuple[Array, Array]:
        squares = SquareLoss(counts.ravel()).squares(self.measurement.born(matrix).ravel())
        is_measured = np.broadcast_to(self.measurement.spread(shots > 0), counts.shape)
        return squares.reshape(counts.shape), is_measured / 2

    def fixed_totals(self, shots: Array) -> int:
        return 0

    def misfit(self, counts: Array, shots: Array, matrix: Array) -> Misfit:
        return self.misfit_by_group(counts, shots, matrix).total()

    def misfit_by_group(self, counts: Array, shots: Array, matrix: Array) -> Misfit:
        squares, means = map(self.measurement.by_group, self.deviances(counts, shots, matrix))
        return Misfit(squares - means, 2 * means, np.maximum(shots, _LEAST_JUDGED * means))

    def as_output(self, *, lossy: bool = False) -> Measurement:
        if lossy:
            raise TomographyError("means do not show what was lost: give lossy=True the counts")
        return self.measurement

    def merged(self, counts: Array, other: Run) -> None:
        """Runs stay side by side, so that the check of the model sees whether they agree."""
        if np.array_equal(counts, other[1]) and self.measurement.same_as(other[0]):
            warn("the same means are added twice, which makes error bars too narrow: drop one run")
