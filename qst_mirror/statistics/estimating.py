"""The interval of one quantity: unbiased where the measurement allows, and otherwise resampled."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..choices import DEFAULT_METHOD, DEFAULT_TOL
from ..data.container import TomographyData
from ..errors import warn
from ..fitting.doubts import Doubt, verdict_on
from ..fitting.refitting import rough_limits
from ..fitting.running import fit_uninterrupted, has_unequal_shots
from ..results import FitResult
from ..solvers.loop import Limits
from ..support.arrays import Seed
from ..support.blas import own_cores
from ..support.checks import fraction, random_numbers
from .cumulants import cut
from .folds import require_events
from .intervals import Interval
from .marking import bearing_on, doubts_of_range, rejects_model, with_doubts
from .resampling import Resampling
from .unbiased import BarelyDetermined, Pilots, Quantity, Undetermined, unbiased_interval

# The bootstrap replaces an unbiased interval that is this many times as wide.
_MUCH_WIDER = 2
# As many as `bootstrap` takes by default.
_SAMPLES = 200


def estimate(data: TomographyData, quantity: Quantity, level: float, seed: Seed) -> Interval:
    """The interval of a quantity, with any warnings."""
    return Estimates(data, level, seed).of(quantity)


class Estimates:
    """Intervals of any number of quantities, from one set of fits."""

    def __init__(self, data: TomographyData, level: float, seed: Seed) -> None:
        self._data, self._level = data, fraction(level, "level")
        require_events(data)
        self.fit = fit_uninterrupted(data, DEFAULT_METHOD, rough_limits(data))
        self._rng = random_numbers(seed)
        self._pilots, self._verdict = Pilots(data, self._rng), verdict_on(data, self.fit)

    def of(self, quantity: Quantity) -> Interval:
        """The interval, with any warnings."""
        widening = self._verdict.excess.widening(self._level)
        interval, own, is_determined = interval_of(
            self._pilots, self.fit, quantity, self._level, self._rng, widening
        )
        verdict = self._verdict._replace(
            doubts=bearing_on(self._verdict.doubts, is_determined) + own
        )
        fit = self._exact_fit if rejects_model(verdict) else self.fit
        interval = with_doubts(interval, quantity.tangent(fit.state.data)[0], verdict)
        return cut(interval, *quantity.bounds)

    @cached_property
    def _exact_fit(self) -> FitResult:
        return fit_uninterrupted(self._data, DEFAULT_METHOD, Limits(DEFAULT_TOL))


def interval_of(
    pilots: Pilots,
    fit: FitResult,
    quantity: Quantity,
    level: float,
    rng: np.random.Generator,
    widening: float,
) -> tuple[Interval, list[Doubt], bool]:
    """The interval, the doubts that belong to it alone, and whether the settings determine it."""
    data = pilots.data
    (least, most), is_determined = quantity.bounds, True
    try:
        with own_cores():
            unbiased, shot_noise = unbiased_interval(pilots, quantity, level, widening)
    except BarelyDetermined as error:
        unbiased, shot_noise, is_determined = None, math.inf, not isinstance(error, Undetermined)
    if unbiased is None or _is_ill_conditioned(data, quantity, shot_noise):
        plan = Resampling(_SAMPLES, level, rng, executor=None, progress=None)
        resampled, _ = plan.interval(data, fit, quantity.value_of, widening)
        if unbiased is None or unbiased.std > _MUCH_WIDER * resampled.std:
            if is_determined:
                warn(
                    f"the measurement is too ill-conditioned for an unbiased {quantity.name}, so "
                    "this interval is the bootstrap's, which also uses that a state is positive "
                    "and may be too narrow: measure more settings, or fit a smaller dimension"
                )
            return resampled.within(least, most), [], is_determined
    if not quantity.is_linear:
        unbiased = down_to_the_fit(unbiased, quantity.tangent(fit.state.data)[0], most)
    return cut(unbiased, least, most), doubts_of_range(data, unbiased, least, most), True


def _is_ill_conditioned(data: TomographyData, quantity: Quantity, shot_noise: float) -> bool:
    """Whether the error is larger than if one setting's shots had measured the quantity itself."""
    settings = max(len(data.shots_by_setting), data.measurement.dimension**2)
    least, most = quantity.bounds
    is_constant = math.isclose(least, most)
    efforts = data.noise.efforts(data.shots_by_setting)
    shots = data.shots * (efforts.min() / efforts.mean() if has_unequal_shots(data) else 1)
    return not is_constant and shot_noise > (most - least) * math.sqrt(settings / shots)


def down_to_the_fit(tangents: Interval, fitted_value: float, most: float) -> Interval:
    """For a concave quantity a tangent's value is too high and a fit's too low."""
    below = min(fitted_value - tangents.estimate, 0.0)
    return replace(
        tangents,
        estimate=min(tangents.estimate + below / 2, most),
        low=tangents.low + below,
        std=math.hypot(tangents.std, below / 4),
    )
