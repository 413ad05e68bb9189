"""The interval of one quantity: unbiased where the measurement allows, and otherwise resampled."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..choices import DEFAULT_METHOD, DEFAULT_TOL
from ..data.container import TomographyData
from ..errors import warn
from ..fitting.doubts import Doubt, Verdict, verdict_on
from ..fitting.refitting import rough_limits
from ..fitting.running import fit_uninterrupted, has_unequal_shots
from ..results import FitResult
from ..solvers.loop import Limits
from ..support.arrays import Seed
from ..support.blas import own_cores
from ..support.caching import cached_property
from ..support.checks import fraction, random_numbers
from .cumulants import cut
from .folds import require_events
from .intervals import Interval
from .marking import bearing_on, doubts_of_range, rejects_model, with_doubts
from .pilots import Pilots
from .resampling import USUAL_SAMPLES, Resampling
from .unbiased import Quantity, Undetermined, unbiased_interval
from .weights import BarelyDetermined

# The bootstrap replaces an unbiased interval that is this many times as wide.
_MUCH_WIDER = 2


class Estimates:
    """Intervals of any number of quantities, from one set of fits that are made on first use."""

    def __init__(self, data: TomographyData, level: float, seed: Seed) -> None:
        self.data, self.level, self.seed = data, fraction(level, "level"), seed
        require_events(data)
        self._rng = random_numbers(seed)
        self.pilots, self._marginals = Pilots(data, self._rng), dict[tuple[int, ...], Estimates]()

    @cached_property
    def fit(self) -> FitResult:
        """The likeliest state, as exactly as statistics need it."""
        return fit_uninterrupted(self.data, DEFAULT_METHOD, rough_limits(self.data))

    @cached_property
    def _verdict(self) -> Verdict:
        return verdict_on(self.data, self.fit)

    def marginal(self, qubits: Sequence[int]) -> "Estimates":
        """Those of some of the qubits."""
        if (key := tuple(qubits)) not in self._marginals:
            self._marginals[key] = Estimates(self.data.marginal(qubits), self.level, self.seed)
        return self._marginals[key]

    def of(self, quantity: Quantity) -> Interval:
        """The interval, with any warnings."""
        widening = self._verdict.excess.widening(self.level)
        interval, own, is_determined = interval_of(
            self.pilots, self.fit, quantity, self.level, self._rng, widening
        )
        verdict = self._verdict._replace(
            doubts=bearing_on(self._verdict.doubts, is_determined) + own
        )
        fit = self._exact_fit if rejects_model(verdict) else self.fit
        interval = with_doubts(interval, quantity.tangent(fit.state.data)[0], verdict)
        return cut(interval, *quantity.bounds)

    @cached_property
    def _exact_fit(self) -> FitResult:
        return fit_uninterrupted(self.data, DEFAULT_METHOD, Limits(DEFAULT_TOL))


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
        plan = Resampling(USUAL_SAMPLES, level, rng, executor=None, progress=None)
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
