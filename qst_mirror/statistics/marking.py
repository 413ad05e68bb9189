"""Doubts as they reach an error bar: each is warned of, and marked on the interval."""

from typing import Any

from ..data.container import TomographyData
from ..data.excitation import advice_on_reset
from ..errors import ModelWarning, has_warned_of, warn
from ..fitting.doubts import Doubt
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


def with_doubts(interval: Interval, fitted_value: Any, doubts: list[Doubt]) -> Interval:
    """Warn of the doubts, and mark them on the interval."""
    warn_of(doubts)
    return marked(interval, fitted_value, doubts)


def warn_of(doubts: list[Doubt], *, is_widened: bool = True) -> None:
    """Warn of each doubt, in few words if the fit has told it in full."""
    for doubt in doubts:
        widened = ", and is widened to hold the fitted state's value" * (
            is_widened and doubt.is_of_model
        )
        opening = f"the error bar is unreliable{widened}: "
        if doubt.is_of_settings:
            warn(doubt.details, doubt.category)
        elif not has_warned_of(opening + doubt.details):
            text = doubt.reason if has_warned_of(doubt.details) else doubt.details
            warn(opening + text, doubt.category)


def bearing_on(doubts: list[Doubt], is_determined: bool) -> list[Doubt]:
    """The doubts of one quantity, which even incomplete settings may determine."""
    return [doubt for doubt in doubts if not (is_determined and doubt.is_of_settings)]


def marked(interval: Interval, fitted_value: Any, doubts: list[Doubt]) -> Interval:
    """The interval with the doubts in its text, and widened to a fit if any is of the model."""
    if not doubts:
        return interval
    if fitted_value is not None and any(doubt.is_of_model for doubt in doubts):
        interval = interval.widened(fitted_value)
    return interval.with_warning(f"unreliable, as {' and '.join(d.reason for d in doubts)}")
