"""The weights of least variance with which a fold's shots estimate a linear quantity."""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from ..data.container import TomographyData
from ..fitting.refitting import is_steady
from ..kernels.folding import as_rows
from ..optimize.conjugate_gradients import solve_frame
from ..optimize.constraints import Constraint
from ..support.arrays import Array, inner
from ..support.caching import cached_property
from .cumulants import Cumulants

# About the passes that one solve by conjugate gradients takes.
_PASSES = 32
# A factorisation whose pivots differ by more than this has lost too many digits.
_LEAST_PIVOT = 1e-4
# What a solve leaves over, times the pilot's error, is a bias. Where all directions are measured
# well, that error is some d standard errors, so the last figure over d leaves next to none.
_TOLERANCE, _LOOSEST_TOLERANCE, _TOLERANCE_IF_STEADY = 1e-5, 1e-3, 0.25


class BarelyDetermined(Exception):
    """No weights were found: the measurement is too ill-conditioned."""


class WeighedFold:
    """Some of the shots, and a pilot that has not seen them.

    Args:
        spreads: The probabilities by which to judge the variance.
    """

    def __init__(self, data: TomographyData, counts: Array, pilot: Array, spreads: Array) -> None:
        self._data, self._counts, self.pilot, self._spreads = data, counts, pilot, spreads
        self._shots = data.measurement.by_setting(counts)
        # A small measurement keeps all that its quantities share. A large one has no room for it.
        self._is_small = data.measurement.gains_by_dense(_PASSES)
        self._shared = cache(self._work_out) if self._is_small else self._work_out

    def share(self, gradient: Array) -> tuple[Cumulants, Array]:
        """The estimate of tr(gradient (rho - pilot)), and its weights times the shots."""
        measurement, (solve, misses) = self._data.measurement, self._shared()
        weights, shots = solve(gradient), measurement.spread(self._shots)
        centred = weights - measurement.spread(measurement.by_setting(self._spreads * weights))
        variances = shots * self._spreads * centred**2
        cumulants = Cumulants(inner(weights, misses), variances.sum(), inner(variances, centred))
        return cumulants, shots * weights

    def _work_out(self) -> tuple[Callable[[Array], Array], Array]:
        """What takes a gradient to its weights, and by how much the pilot misses each count."""
        measurement, noise = self._data.measurement, self._data.noise
        expected = measurement.spread(self._shots) * noise.chances(self._counts, self.pilot)
        system = _Information(self._data, self._shots, noise.spreads(self.pilot))
        is_direct = self._is_small and system.cholesky is not None
        return system.directly if is_direct else system.iteratively, self._counts - expected


class _Information:
    """Fisher's. The weights are tr(M_i X) / p_i, for the X that it takes to the gradient."""

    def __init__(self, data: TomographyData, shots: Array, chances: Array) -> None:
        self._data, self._shots, self._chances = data, shots, chances
        measurement = data.measurement
        expected = chances * measurement.spread(measurement.scales)
        self._inverse = np.divide(1, expected, out=np.zeros_like(expected), where=expected > 1e-300)
        self._by_outcome = measurement.spread(shots / measurement.scales) * self._inverse

    @cached_property
    def _free(self) -> Array:
        return _free_projector(self._data.space.constraint, self._data.measurement.dimension)

    @cached_property
    def cholesky(self) -> Array | None:
        """The factor of the whole matrix, unless that is nearly singular."""
        rows, free = self._data.measurement.dense, self._free
        matrix = free @ ((rows.T * self._by_outcome.ravel()) @ rows) @ free
        factor, failure = dpotrf(matrix + matrix.diagonal().mean() * (np.eye(len(free)) - free))
        pivots = factor.diagonal()
        return None if failure or not pivots.min() > _LEAST_PIVOT * pivots.max() else factor

    def directly(self, gradient: Array) -> Array:
        """The weights, by the factor."""
        direction = dpotrs(self.cholesky, self._free @ (gradient.real + gradient.imag).ravel())[0]
        chances = self._data.measurement.dense @ direction
        return chances.reshape(self._inverse.shape) * self._inverse

    def iteratively(self, gradient: Array) -> Array:
        """The weights, by conjugate gradients."""
        data, measurement, tolerance = self._data, self._data.measurement, _TOLERANCE
        if is_steady(data):
            tolerance = min(_TOLERANCE_IF_STEADY / len(gradient), _LOOSEST_TOLERANCE)
        free = data.space.constraint.free_part  # What all channels share need not be estimated.
        direction, is_solved = solve_frame(
            lambda x: free(measurement.adjoint(self._by_outcome * measurement.born(x))),
            free(gradient.astype(complex)),
            tolerance=tolerance,
            precondition=lambda x: free(
                measurement.invert_information(x, self._chances, self._shots)
            ),
        )
        if not is_solved:
            raise BarelyDetermined
        return measurement.born(direction) * self._inverse


@cache
def _free_projector(constraint: Constraint, dimension: int) -> Array:
    def folded_free_part(matrix: Array) -> Array:
        return (part := constraint.free_part(matrix)).real + part.imag

    return as_rows(folded_free_part, dimension)
