"""`Interval`: an estimate with its error bar."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any

import numpy as np

from ..support.text_tables import html_facts

# Two certified fits of the same data give values that differ by about this much.
_ROUNDING = 1e-7


@dataclass(frozen=True, eq=False, repr=False)
class Interval:
    """An estimate with a confidence interval. For an array statistic, each field is an array.

    The real and imaginary parts of a complex statistic have separate bounds, which are the real
    and imaginary parts of `low`, `high` and `std`.

    Attributes:
        estimate: The best value.
        low: The lower bound.
        high: The upper bound.
        std: The standard error of `estimate`, which is printed after ±.
        level: The share of experiments in which the bounds are meant to hold the true value.
        warning: Why the bounds cannot be trusted; empty where they can.
        widening: The factor by which the noise of the shots was widened, since they scatter more.

    Example:
        >>> qm.Interval(0.9312, 0.9087, 0.9519, 0.011, 0.95)
        0.931 ± 0.011 (95% interval 0.909 to 0.952)
        >>> f"{qm.Interval(0.9312, 0.9087, 0.9519, 0.011, 0.95):.1%}"
        '93.1% ± 1.1%'
    """

    estimate: Any
    low: Any
    high: Any
    std: Any
    level: float
    warning: str = ""
    widening: float = 1.0

    def widened(self, value: Any) -> Interval:
        """This interval with bounds that hold the value."""
        # The margin keeps a value inside that was computed by another route.
        low = np.minimum(self.low.real, value.real - _ROUNDING)
        high = np.maximum(self.high.real, value.real + _ROUNDING)
        if np.iscomplexobj(self.low):
            low = low + 1j * np.minimum(self.low.imag, value.imag)
            high = high + 1j * np.maximum(self.high.imag, value.imag)
        bounds = (low, high) if np.ndim(low) else (low.item(), high.item())
        return replace(self, low=bounds[0], high=bounds[1])

    def about(self, value: Any) -> Interval:
        """This interval with another estimate, which its bounds hold and its error reaches."""
        if np.iscomplexobj(self.estimate):
            return replace(self.widened(value), estimate=np.asarray(value)[()])
        value, z = np.real(value), NormalDist().inv_cdf((1 + self.level) / 2)
        std = np.maximum(self.std, np.maximum(self.low - value, value - self.high) / z)
        value, std = (x if np.ndim(x) else float(x) for x in (value, std))
        return replace(self.widened(value), estimate=value, std=std)

    @property
    def note(self) -> str:
        """By how much it was widened, if at all."""
        return f"widened {self.widening:.3g} times for excess scatter" * (self.widening > 1)

    def with_warning(self, text: str) -> Interval:
        """This interval with one more warning."""
        return replace(self, warning=", and ".join(filter(None, [self.warning, text])))

    def element(self, index: int) -> Interval:
        """The interval of one entry of an array statistic."""
        fields = (self.estimate, self.low, self.high, self.std)
        estimate, low, high, std = (field[index].item() for field in fields)
        return replace(self, estimate=estimate, low=low, high=high, std=std)

    def within(self, least: float, most: float) -> Interval:
        """This interval of one real number, cut to a range."""
        estimate, low, high = np.clip([self.estimate, self.low, self.high], least, most).tolist()
        return replace(self, estimate=estimate, low=low, high=high)

    def scaled(self, slope: float, offset: float) -> Interval:
        """The interval of slope * value + offset."""
        estimate, *bounds = (slope * x + offset for x in (self.estimate, self.low, self.high))
        low, high = bounds[:: -1 if slope < 0 else 1]
        return replace(self, estimate=estimate, low=low, high=high, std=abs(slope) * self.std)

    def stretched(self, factor: float) -> Interval:
        """The same estimate with so many times the error."""
        return self if factor == 1 else self.scaled(factor, (1 - factor) * self.estimate)

    def __float__(self) -> float:
        if np.ndim(self.estimate) or np.iscomplexobj(self.estimate):
            raise TypeError("only the interval of one real number is a float: use .estimate")
        return float(self.estimate)

    def as_text(self) -> tuple[str, str]:
        """The estimate with its standard error, and the bounds, each to the digits that matter."""
        estimate, low, high, std = map(self._format, (self.estimate, self.low, self.high, self.std))
        return f"{estimate} ± {std}", f"{low} to {high}"

    def __contains__(self, value: Any) -> bool:
        parts = [(part(self.low), part(value), part(self.high)) for part in (np.real, np.imag)]
        return all(np.all((low <= x) & (x <= high)) for low, x, high in parts)

    def __repr__(self) -> str:
        if np.ndim(self.estimate):
            caveat = f"\n{self.note}" * bool(self.note) + f"\nWarning: {self.warning}" * bool(
                self.warning
            )
            estimate, std = self._format(self.estimate), self._format(self.std)
            return f"estimate\n{estimate}\nstandard error\n{std}{caveat}"
        value, bounds = self.as_text()
        caveat = f"; {self.note}" * bool(self.note) + f"; warning: {self.warning}" * bool(
            self.warning
        )
        return f"{value} ({100 * self.level:g}% interval {bounds}{caveat})"

    def __format__(self, spec: str) -> str:
        """The estimate ± its standard error, each in this format."""
        if not spec:
            return repr(self)
        write = np.vectorize(lambda number: format(number, spec))
        # A sign that is asked for belongs to the estimate alone.
        texts = np.char.add(
            np.char.add(write(self.estimate), " ± "), np.char.lstrip(write(self.std), "+ ")
        )
        return np.array2string(texts, separator=", ", formatter={"all": str})

    def _repr_html_(self) -> str | None:
        if np.ndim(self.estimate):
            return None
        facts = dict(zip(("estimate", f"{100 * self.level:g}% interval"), self.as_text()))
        return html_facts(
            facts
            | {k: text for k, text in (("note", self.note), ("warning", self.warning)) if text}
        )

    def _format(self, value: Any) -> str:
        """To the second digit of the standard error."""
        size = float(np.max(np.abs(self.std)))
        digits = min(max(1 - math.floor(math.log10(size)), 0), 12) if 0 < size < math.inf else 6
        if np.ndim(value):
            return np.array2string(np.asarray(value), precision=digits, suppress_small=True)
        return f"{value:.{digits}f}"
