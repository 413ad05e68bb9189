"""Reasons to distrust an error bar. Each is warned of, and marked on the interval."""

from dataclasses import replace
from typing import Any, NamedTuple

from ..data.container import TomographyData
from ..data.excitation import advice_on_reset
from ..errors import ModelWarning, has_warned_of, warn
from ..fitting.cut_off import cut_off_doubt
from ..fitting.model_check import explain, find_rejection
from ..results import FitResult
from .intervals import Interval

# An unbiased estimate of a value on its bound passes it by this much once in a million.
_WELL_OUTSIDE = 4.75


class Doubt(NamedTuple):
    """A reason in a few words and in full. If it is against the model, the interval is widened."""

    reason: str
    details: str
    is_of_model: bool = False


DEPENDENT_SHOTS = Doubt(
    "twirled shots are not independent",
    "shots that share a twirl are not independent, so it may be too narrow. Run with one shot for "
    "each randomisation, or without twirling",
)
# The fit has warned of this already.
OPEN_STATE = Doubt("the settings may not determine the state", details="")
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


def doubts_about(data: TomographyData, fit: FitResult) -> list[Doubt]:
    """Error bars assume the model, so any significant sign against it counts."""
    rejection = find_rejection(data, fit, strict=True)
    details = data.caveats.conflict if rejection is None else explain(data, rejection)
    doubts = [Doubt("the counts reject the model", details, is_of_model=True)] if details else []
    if beyond := cut_off_doubt(data, fit):
        doubts.insert(0, Doubt("too few levels are kept", beyond, is_of_model=True))
    return doubts + [DEPENDENT_SHOTS] * data.caveats.has_dependent_shots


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
    ) + advice_on_reset(part for part, _ in data.runs())
    return [Doubt("the estimate lies well outside its physical range", details, is_of_model=True)]


def with_doubts(interval: Interval, fitted_value: Any, doubts: list[Doubt]) -> Interval:
    """Warn of the doubts, and mark them on the interval."""
    warn_of(doubts)
    return marked(interval, fitted_value, doubts)


def warn_of(doubts: list[Doubt]) -> None:
    """Warn of each doubt that has details to tell."""
    for doubt in (doubt for doubt in doubts if doubt.details):
        widened = ", and is widened to hold the fitted state's value" * doubt.is_of_model
        category = ModelWarning if doubt.is_of_model else UserWarning
        opening = f"the error bar is unreliable{widened}: "
        if not has_warned_of(opening + doubt.details):
            warn(
                opening + (doubt.reason if has_warned_of(doubt.details) else doubt.details),
                category,
            )


def marked(interval: Interval, fitted_value: Any, doubts: list[Doubt]) -> Interval:
    """The interval with the doubts in its text, and widened if any is against the model."""
    if not doubts:
        return interval
    if any(doubt.is_of_model for doubt in doubts):
        interval = interval.widened(fitted_value)
    return replace(interval, warning=f"unreliable, as {' and '.join(d.reason for d in doubts)}")
