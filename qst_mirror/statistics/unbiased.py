"""An unbiased estimate of a quantity that is linear in the state, with its interval.

If sum W_i M_i = O, then sum W_i frequency_i estimates tr(O rho) without bias. The variance is least
for W_i proportional to tr(M_i X) / p_i, which needs the probabilities p. So each quarter of the
shots is weighed by a fit of the other three, which keeps the weights independent of the shots that
they weigh.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import Choi, DensityMatrix

from ..choices import DEFAULT_METHOD
from ..data.container import TomographyData
from ..errors import TomographyError
from ..fitting.running import fit_uninterrupted
from ..measurements.base import Measurement
from ..measurements.calibration_noise import CalibrationNoise
from ..noise import Noise
from ..optimize.conjugate_gradients import solve_frame
from ..results import unit_trace
from ..solvers.loop import Limits
from ..support.arrays import Array, inner
from .cumulants import Cumulants, interval_from, of_calibration
from .determining import is_measured
from .folds import whole_counts
from .intervals import Interval

# More folds cost more fits, and gain little once each pilot has three quarters of the shots.
_FOLDS = 4
# The weights come from a strongly hedged fit, so that no probability is too small by chance, and
# the variance from a lightly hedged one, so that it is not overstated.
_PILOT_HEDGE, _VARIANCE_HEDGE = 1.0, 0.25
# Any weights are unbiased, so a rough pilot only costs a little variance.
_LIMITS = Limits(tol=1e-4, max_iterations=200)


class Quantity:
    """The expectation value of an observable.

    Attributes:
        name: What messages call it.
        bounds: The least and the most that a state can give.
    """

    is_linear = True

    def __init__(self, observable: Array, name: str, bounds: tuple[float, float]) -> None:
        self.observable, self.name, self.bounds = observable, name, bounds

    def tangent(self, state: Array) -> tuple[float, Array]:
        """The value at a state, and the observable that has the same slope there."""
        return inner(self.observable, state), self.observable

    def value_of(self, estimate: DensityMatrix | Choi) -> float:
        """The value for a state or a channel."""
        return self.tangent(unit_trace(estimate))[0]


class Unbiased(NamedTuple):
    """An interval that is not yet cut to any range, and its error without the calibration's."""

    interval: Interval
    shot_noise: float


class BarelyDetermined(Exception):
    """No weights were found: the measurement is too ill-conditioned."""


class Undetermined(BarelyDetermined):
    """The settings leave the quantity open, and only positivity may bound it."""


class Pilots:
    """The fits that weigh the shots. They are made on first use, and serve any quantity."""

    def __init__(self, data: TomographyData, rng: np.random.Generator) -> None:
        self.data, self._rng = data, rng

    @cached_property
    def whole(self) -> Array:
        """The fit of all shots, for the variance."""
        return _pilot(self.data.measurement, whole_counts(self.data), _VARIANCE_HEDGE)

    @cached_property
    def folds(self) -> list[tuple[Array, Array]]:
        """The counts of each fold, with the fit of the others."""
        measurement, counts = self.data.measurement, whole_counts(self.data)
        shots, d = measurement.by_setting(counts), measurement.dimension
        if shots[shots > 0].min() < _FOLDS:  # Weights that ignore the data stay unbiased.
            return [(counts, np.eye(d) / d)]
        return [
            (
                self.data.noise.checked(fold) if fold.any() else fold,
                _pilot(measurement, counts - fold, _PILOT_HEDGE),
            )
            for fold in self.data.noise.split(counts, _FOLDS, self._rng)
        ]


def unbiased_interval(
    pilots: Pilots, quantity: Quantity, level: float, widening: float = 1.0
) -> Unbiased:
    """The estimate of a quantity, or of its tangents, with the shots' noise this much wider."""
    _require_determined(pilots.data, quantity)
    measurement, fitted = pilots.data.measurement, pilots.whole
    shares, all_weights = [], np.zeros(measurement.shape)
    for share, weights in _by_fold(pilots, quantity):
        shares.append(share)
        all_weights += weights
    shot_noise = math.sqrt(math.fsum(share.variance for share in shares))
    shares = [Cumulants(e, widening**2 * v, widening**4 * s) for e, v, s in shares]
    calibration = CalibrationNoise(measurement)
    shares += of_calibration(calibration, calibration.slopes(all_weights, fitted))
    return Unbiased(interval_from(shares, level), shot_noise)


def _by_fold(pilots: Pilots, quantity: Quantity) -> Iterator[tuple[Cumulants, Array]]:
    """Each fold's share, and its weights times its shots."""
    measurement, share = pilots.data.measurement, 1 / len(pilots.folds)
    p = pilots.data.noise.spreads(pilots.whole)
    for fold, pilot in pilots.folds:
        value, gradient = _linearise(pilots.data.noise, quantity, pilot)
        fold_shots = measurement.by_setting(fold)
        weights = share * _weights_per_shot(pilots.data, fold_shots, pilot, gradient)
        centred = weights - measurement.spread(measurement.by_setting(p * weights))
        expected = measurement.spread(fold_shots) * p
        predicted = measurement.spread(fold_shots) * pilots.data.noise.chances(fold, pilot)
        cumulants = Cumulants(
            share * value + inner(weights, fold - predicted),
            inner(expected, centred**2),
            inner(expected * centred, centred**2),
        )
        yield cumulants, measurement.spread(fold_shots) * weights


def _linearise(noise: Noise, quantity: Quantity, fitted: Array) -> tuple[float, Array]:
    """The quantity at a state of the likelihood, and its gradient there."""
    value, slope = quantity.tangent(noise.to_state(fitted))
    norm = noise.to_fitted_observable(np.eye(len(fitted)))
    gradient = noise.to_fitted_observable(slope) - value * norm
    return value, gradient / inner(norm, fitted)


def _weights_per_shot(data: TomographyData, shots: Array, pilot: Array, gradient: Array) -> Array:
    """The least-variance weights whose sum over the shots estimates tr(gradient (rho - pilot))."""
    measurement = data.measurement
    chances = data.noise.spreads(pilot)
    expected = chances * measurement.spread(measurement.scales)
    inverse = np.divide(1, expected, out=np.zeros_like(expected), where=expected > 1e-300)
    information = measurement.spread(shots / measurement.scales) * inverse
    free = data.space.constraint.free_part  # What all channels share need not be estimated.
    direction, is_solved = solve_frame(
        lambda x: free(measurement.adjoint(information * measurement.born(x))),
        free(gradient.astype(complex)),
        tolerance=1e-5,
        precondition=lambda x: free(measurement.invert_information(x, chances, shots)),
    )
    if not is_solved:
        raise BarelyDetermined
    return measurement.born(direction) * inverse


def _pilot(measurement: Measurement, counts: Array, hedge: float) -> Array:
    data = TomographyData(measurement, counts)
    result = fit_uninterrupted(data, DEFAULT_METHOD, _LIMITS, hedge=hedge)
    return data.noise.from_state(result.state.data)


def is_determined(data: TomographyData, quantity: Quantity) -> bool:
    """Whether the settings leave no doubt of it."""
    return data.is_complete or (quantity.is_linear and is_measured(data, quantity.observable))


def _require_determined(data: TomographyData, quantity: Quantity) -> None:
    data.noise.require_all_outcomes("an unbiased estimate", "use bootstrap")
    if is_determined(data, quantity):
        return
    if not data.space.refuses_open_quantities:
        raise Undetermined
    raise TomographyError(
        f"the settings do not determine the {quantity.name}: {data.space.advice_on_quantity}"
    )
