"""Error bars assume the model, so any significant sign against it puts them in doubt."""

from typing import Any, NamedTuple

from ..data import TomographyData
from ..errors import ModelWarning, warn
from ..fitting.model_check import explain, find_rejection
from ..results import FitResult
from .intervals import Interval

# An unbiased estimate of a value on its bound passes it by this much once in a million.
_WELL_OUTSIDE = 4.75


class Doubt(NamedTuple):
    """A reason to distrust an error bar: in a few words, and in full."""

    reason: str
    details: str

    def cast_on(self, interval: Interval, fitted_value: Any) -> Interval:
        """The interval, marked and widened to hold the fitted state's value."""
        return interval.widened(fitted_value, f"unreliable, as {self.reason}")

    def issue(self) -> None:
        """Warn of it."""
        warn(
            "the error bar is unreliable, and is widened to hold the fitted state's value: "
            f"{self.details}",
            ModelWarning,
        )


def doubt_of_model(data: TomographyData, fit: FitResult) -> Doubt | None:
    """A doubt if the counts reject the model, however slightly."""
    rejection = find_rejection(data, fit, strict=True)
    details = data.conflict if rejection is None else explain(data, rejection)
    return Doubt("the counts reject the model", details) if details else None


def doubt_of_range(interval: Interval, least: float, most: float) -> Doubt | None:
    """A doubt if the estimate lies well outside the values that a state can have."""
    beyond = max(least - interval.estimate, interval.estimate - most)
    if beyond <= _WELL_OUTSIDE * interval.std + 1e-6 * (most - least):
        return None
    return Doubt(
        "the estimate lies well outside its physical range",
        f"the estimate {interval.estimate:.4g} lies well outside the physical range of {least:g} "
        f"to {most:g}. Check the labels and the readout calibration",
    )
