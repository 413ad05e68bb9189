"""How a noise scores probabilities against a record. The last axis runs over the outcomes."""

from collections.abc import Sequence

import numpy as np

from ..optimize.mixtures import likeliest_mixture
from ..support.arrays import Array

# It keeps R finite in single precision, and lies far below one shot.
_LEAST_PROBABILITY = 1e-12


class LogLoss:
    """That of events, whose log-likelihood is the sum of count times log probability."""

    def __init__(self, counts: Array) -> None:
        self.counts = counts

    def log_likelihood(self, chances: Array) -> float:
        """Of one record."""
        return float(self.counts @ np.log(chances))

    def slopes(self, chances: Array) -> Array:
        """Its derivative in each probability."""
        return np.divide(self.counts, chances, np.zeros_like(chances), where=self.counts > 0)

    def curvatures(self, chances: Array) -> Array:
        """Minus the second derivative."""
        return np.divide(self.counts, chances**2, np.zeros_like(chances), where=self.counts > 0)

    def pulls(self, chances: Array) -> Array:
        """The weight of each effect in R, for counts of sum 1. It may overwrite `chances`."""
        np.maximum(chances, _LEAST_PROBABILITY, out=chances)
        return np.divide(self.counts, chances, out=chances)

    @classmethod
    def likeliest_mixture(cls, tables: Sequence[tuple[Array, Array]], prior_shots: float) -> Array:
        """The best weights for the columns of some chances, given with their counts.

        The last column has some made-up shots of its own.
        """
        prior = np.eye(tables[0][0].shape[1])[-1:], np.array([prior_shots])
        return likeliest_mixture([*tables, prior])


class SquareLoss(LogLoss):
    """That of Gaussian means, each held as a pair of counts: minus half of chi squared."""

    def __init__(self, counts: Array) -> None:
        self.counts = counts
        self._totals = (counts[..., ::2] + counts[..., 1::2]).repeat(2, axis=-1)

    def squares(self, chances: Array) -> Array:
        """Each count's share of chi squared."""
        misses = self.counts - self._totals * chances
        return np.divide(2 * misses**2, self._totals, np.zeros_like(misses), where=self._totals > 0)

    def log_likelihood(self, chances: Array) -> float:
        return -float(self.squares(chances).sum()) / 2

    def slopes(self, chances: Array) -> Array:
        return 2 * (self.counts - self._totals * chances)

    def curvatures(self, chances: Array) -> Array:
        return 2 * self._totals

    def pulls(self, chances: Array) -> Array:
        """The slopes, plus as much of the identity as gives R the mean 1."""
        trace = np.vecdot(self._totals, chances)[..., None]
        slopes = self.slopes(unit := chances / trace)
        return (slopes + self._totals * (1 - np.vecdot(slopes, unit)[..., None])) / trace

    @classmethod
    def likeliest_mixture(cls, tables: Sequence[tuple[Array, Array]], prior_shots: float) -> Array:
        from scipy.optimize import nnls  # Slow to import.

        chances, counts = map(np.concatenate, zip(*tables))
        totals = cls(counts)._totals
        shares = np.sqrt(totals / (shots := counts.sum()))
        misses = (chances - (counts / totals)[:, None]) * shares[:, None]
        weights = nnls(
            np.vstack([misses, np.ones(chances.shape[1])]),
            np.eye(1, len(misses) + 1, len(misses))[0],
        )[0]
        weights *= shots / weights.sum()
        weights[-1] += prior_shots
        return weights / weights.sum()
