"""The curvature of a grid's likelihood at the maximally mixed state."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from ..kernels.kronecker import paired, transform_in_blocks
from ..support.arrays import Array

# A site whose coefficients are coupled by less than this is taken as uncoupled.
_LEAST_COUPLING = 0.1


class Curvature:
    """A Kronecker product over the sites. For Pauli settings it is diagonal, at 3^(-weight).

    Attributes:
        values: The curvature of f along each principal axis, in the order of the coefficients.
    """

    def __init__(self, rows: Sequence[Array]) -> None:
        values, axes = zip(*map(_principal_axes, rows[::-1]))
        self.values = reduce(np.multiply.outer, values).ravel().astype(np.float32)
        is_diagonal = all(np.array_equal(each, np.eye(len(each))) for each in axes)
        self._axes = [] if is_diagonal else paired([each.astype(np.float32) for each in axes])

    def to_axes(self, coefficients: Array) -> Array:
        """The components along the principal axes."""
        return transform_in_blocks([each.T for each in self._axes], coefficients)

    def from_axes(self, components: Array) -> Array:
        """The inverse of `to_axes`."""
        return transform_in_blocks(self._axes, components)


def _principal_axes(site: Array) -> tuple[Array, Array]:
    """The identity of a measured site stays an axis, since constraints fix its coefficient."""
    weighted = site / np.sqrt(np.where(site[..., :1] > 0, site[..., :1], np.inf))
    gram = np.einsum("bok,bol->kl", weighted, weighted) / len(site)
    values, axes, first = gram.diagonal().copy(), np.eye(len(gram)), int(site.shape[1] > 1)
    block, lengths = gram[first:, first:], np.sqrt(values[first:])
    if (abs(np.triu(block, 1)) > _LEAST_COUPLING * np.outer(lengths, lengths)).any():
        values[first:], axes[first:, first:] = np.linalg.eigh(block)
    return values, axes
