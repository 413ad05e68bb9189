"""The likelihoods of many small data sets at once, so that they share Python's overhead."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..kernels.folding import folded_gram, unfolded
from ..kernels.kronecker import interleaving, paired, transform_rows
from ..kernels.pauli import stack_from_pauli, stack_to_pauli
from ..measurements.base import Measurement
from ..measurements.calibration_noise import CalibrationNoise
from ..measurements.grid import Grid
from ..support.arrays import Array
from .losses import LogLoss

# A larger grid is as fast by itself. Any other measurement is stored as one dense matrix.
_LARGEST_GRID_DIMENSION, _LARGEST_DENSE_DIMENSION, _MOST_DENSE_ENTRIES = 64, 16, 2**20
# A calibration from counts is drawn anew, which gives each data set a matrix of its own.
_MOST_OWN_ENTRIES = 2**15


@dataclass(frozen=True)
class StackedLikelihood:
    """Gives R alone: the search that uses it needs no f.

    Attributes:
        forward: The Kronecker factors of the Born map, each a stack of one or of one a data set.
        backward: Their transposes.
        loss: Has a row for each data set: its counts over their total, in the order of that map.
        takes_paulis: Whether the map acts on Pauli coefficients, or on the folded state itself.
    """

    forward: list[Array]
    backward: list[Array]
    loss: LogLoss
    takes_paulis: bool

    @classmethod
    def of(
        cls,
        measurements: Sequence[Measurement],
        counts: Sequence[Array],
        real: type[np.floating],
        loss: type[LogLoss],
    ) -> "StackedLikelihood":
        """For measurements of one shape that `can_stack`."""
        first, table = measurements[0], np.reshape(counts, (len(counts), -1))
        distinct = [first] if all(each is first for each in measurements) else measurements
        factors = paired([np.array(site) for site in zip(*map(born_factors, distinct))])
        if sites := _qubit_sites(first):
            bases, outcomes = zip(*(site.shape[:2] for site in sites))
            table = table.take(interleaving(bases, outcomes), axis=1)
        weights = table / table.sum(axis=1, keepdims=True, dtype=float)
        # Products read the transpose of a factor, and are fastest if that is what is stored.
        forward = [np.ascontiguousarray(factor.mT, dtype=real).mT for factor in factors]
        backward = [np.ascontiguousarray(factor, dtype=real).mT for factor in factors]
        return cls(forward, backward, loss(weights.astype(real)), bool(sites))

    def ascents(self, factors: Array) -> Array:
        """R at each factor @ factor*."""
        folded = folded_gram(factors)
        chances = transform_rows(
            self.forward, stack_to_pauli(folded) if self.takes_paulis else folded
        )
        sums = transform_rows(self.backward, self.loss.pulls(chances))
        return unfolded(stack_from_pauli(sums) if self.takes_paulis else sums.reshape(folded.shape))

    def subset(self, kept: Array) -> "StackedLikelihood":
        """The likelihoods of some of the data sets."""
        forward, backward = (
            [factor if len(factor) == 1 else factor[kept] for factor in factors]
            for factors in (self.forward, self.backward)
        )
        return replace(
            self, forward=forward, backward=backward, loss=type(self.loss)(self.loss.counts[kept])
        )


def can_stack(measurement: Measurement) -> bool:
    """Whether it is small enough to gain by it."""
    d = measurement.dimension
    if _qubit_sites(measurement):
        return d <= _LARGEST_GRID_DIMENSION
    most = _MOST_OWN_ENTRIES if CalibrationNoise(measurement) else _MOST_DENSE_ENTRIES
    return d <= _LARGEST_DENSE_DIMENSION and math.prod(measurement.shape) * d * d <= most


def has_born_factors(measurement: Measurement) -> bool:
    """Whether `born_factors` are small."""
    return bool(_qubit_sites(measurement)) or can_stack(measurement)


def born_factors(measurement: Measurement) -> list[Array]:
    """Real matrices whose Kronecker product has a row for each effect."""
    sites = _qubit_sites(measurement)
    return [site.reshape(-1, site.shape[2]) for site in sites] or [measurement.dense]


def _qubit_sites(measurement: Measurement) -> Sequence[Array]:
    """The `rows` of a grid of qubits, the last first; none for any other measurement."""
    is_of_qubits = set(measurement.dims) == {2}
    return measurement.rows[::-1] if isinstance(measurement, Grid) and is_of_qubits else ()
