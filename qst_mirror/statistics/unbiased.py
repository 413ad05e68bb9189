"""An unbiased estimate of a quantity that is linear in the state, with its interval.

If sum W_i M_i = O, then sum W_i frequency_i estimates tr(O rho) without bias. The variance is least
for W_i proportional to tr(M_i X) / p_i, which needs the probabilities p. So each quarter of the
shots is weighed by a fit of the other three, which keeps the weights independent of the shots that
they weigh.
"""

import math
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import Choi, DensityMatrix

from ..data.container import TomographyData
from ..errors import TomographyError
from ..fitting.refitting import gains_by_threads
from ..noise import Noise
from ..results import unit_trace
from ..support.arrays import Array, inner
from ..support.workers import Workers
from .cumulants import Cumulants, interval_from, of_calibration
from .determining import is_measured
from .intervals import Interval
from .pilots import Pilots
from .weights import BarelyDetermined, WeighedFold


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


class Undetermined(BarelyDetermined):
    """The settings leave the quantity open, and only positivity may bound it."""


def unbiased_interval(
    pilots: Pilots, quantity: Quantity, level: float, widening: float = 1.0
) -> Unbiased:
    """The estimate of a quantity, or of its tangents, with the shots' noise this much wider."""
    _require_determined(data := pilots.data, quantity)
    shares, all_weights, part = [], np.zeros(data.measurement.shape), 1 / len(pilots.folds)

    def share_of(fold: WeighedFold) -> tuple[Cumulants, Array]:
        value, gradient = _linearise(data.noise, quantity, fold.pilot)
        share, weights = fold.share(part * gradient)
        return share._replace(estimate=part * value + share.estimate), weights

    threaded = gains_by_threads(data, in_stacks=False)
    for share, weights in Workers(None).map(share_of, pilots.folds, threaded=threaded):
        shares.append(share)
        all_weights += weights
    shot_noise = math.sqrt(math.fsum(share.variance for share in shares))
    shares = [Cumulants(e, widening**2 * v, widening**4 * s) for e, v, s in shares]
    if calibration := pilots.calibration:
        shares += of_calibration(calibration, calibration.slopes(all_weights, pilots.whole))
    return Unbiased(interval_from(shares, level), shot_noise)


def _linearise(noise: Noise, quantity: Quantity, fitted: Array) -> tuple[float, Array]:
    """The quantity at a state of the likelihood, and its gradient there."""
    value, slope = quantity.tangent(noise.to_state(fitted))
    norm = noise.to_fitted_observable(np.eye(len(fitted)))
    gradient = noise.to_fitted_observable(slope) - value * norm
    return value, gradient / inner(norm, fitted)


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
