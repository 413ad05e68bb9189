"""Doubts as they reach an error bar: each is warned of, and marked on the interval."""

from dataclasses import replace
from typing import Any

from ..data.container import TomographyData
from ..data.excitation import advice_on_reset
from ..errors import ModelWarning, has_warned_of, warn
from ..fitting.doubts import Doubt, Verdict
from .intervals import Interval

# An unbiased estimate of a value on its bound passes it by this much once in a million.
_WELL_OUTSIDE = 4.75


WIDE_CUT = Doubt(
    "the cut has several qubits on each side",
    "across a cut with several qubits on each side, noise adds more negativity than refits show, "
    "so it may lie too high. Use a partition of one qubit, or a witness with expectation",
)
HIDDEN_EIGENVALUES = Doubt(
    "eigenvalues lie below the noise",
    "eigenvalues lie below the noise, and their bias cannot be simulated without the effects of "
    "outcomes that never occurred, so it may be too narrow. List those with a count of zero",
)


def doubts_of_range(
    data: TomographyData, interval: Interval, least: float, most: float
) -> list[Doubt]:
    """A doubt if the estimate lies well outside the values that a state can have."""
    beyond = max(least - interval.estimate, interval.estimate - most)
    if beyond <= _WELL_OUTSIDE * interval.std + 1e-6 * max(abs(least), abs(most)):
        return []
    details = (
        f"the estimate {interval.estimate:.4g} lies well outside the physical range of {least:g} "
        f"to {most:g}. Check the labels and the readout calibration"
    ) + advice_on_reset(data.readout_models)
    return [Doubt("the estimate lies well outside its physical range", details, ModelWarning)]


def with_doubts(interval: Interval, fitted_value: Any, verdict: Verdict) -> Interval:
    """Warn of the doubts, and mark them on the interval."""
    tell(verdict, interval.level)
    return marked(interval, fitted_value, verdict)


def tell(verdict: Verdict, level: float, *, is_fitted: bool = True) -> None:
    """Warn of any scatter that is far beyond chance, and of the doubts."""
    if verdict.scatter:
        widening = verdict.excess.widening(level)
        warn(f"{verdict.scatter}, so error bars are widened {widening:.3g} times")
    warn_of(verdict.doubts, is_fitted=is_fitted)


def warn_of(doubts: list[Doubt], *, is_fitted: bool = True) -> None:
    """Warn of each doubt, in few words if the fit has told it in full."""
    for doubt in doubts:
        fitted = ", and the estimate is the fitted state's value" * (
            is_fitted and doubt.is_of_model
        )
        opening = f"the error bar is unreliable{fitted}: "
        if doubt.is_of_settings:
            warn(doubt.details, doubt.category)
        elif not has_warned_of(opening + doubt.details):
            text = doubt.reason if has_warned_of(doubt.details) else doubt.details
            warn(opening + text, doubt.category)


def bearing_on(doubts: list[Doubt], is_determined: bool) -> list[Doubt]:
    """The doubts of one quantity, which even incomplete settings may determine."""
    return [doubt for doubt in doubts if not (is_determined and doubt.is_of_settings)]


def rejects_model(verdict: Verdict) -> bool:
    """Whether a correction of the fit's bias has lost its ground, so its own value stands."""
    return bool(verdict.scatter) or any(doubt.is_of_model for doubt in verdict.doubts)


def marked(interval: Interval, fitted_value: Any, verdict: Verdict) -> Interval:
    """The interval with the verdict in its text, and about the fit if the model is rejected."""
    interval = replace(interval, widening=verdict.excess.widening(interval.level))
    if fitted_value is not None and rejects_model(verdict):
        interval = interval.about(fitted_value)
    reasons = " and ".join(doubt.reason for doubt in verdict.doubts)
    return interval.with_warning(reasons and f"unreliable, as {reasons}")
