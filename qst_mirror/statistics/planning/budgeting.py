"""How many settings to draw, and how many shots to give each."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...data.draws import Design
from ...data.plans import Plan
from ...errors import TomographyError, warn
from ...support.arrays import Array
from ...support.checks import MOST_SHOTS

#: A device runs so many circuits in minutes.
USUAL_SETTINGS = 1000
#: A guess that promises less of the worst variance is not believed.
LEAST_SHARE = 0.02
# The scatter between so many drawn settings gives their variance to about 15%.
_LEAST_DRAWN = 100
# A few hundred circuits cost little, so up to here the draw is kept a small part of the variance.
_CHEAP_SETTINGS, _SMALL_PART, _LARGEST_PART = 300, 0.15, 0.8
_MOST_SETTINGS = 100_000
# A setting's variance cannot be estimated from fewer.
_LEAST_SHOTS = 2
# Shots come in steps of this factor. A job has one number of shots, and this adds 2% to an error.
_STEP = 2.0


class Layout(NamedTuple):
    """Settings that still need their shots.

    Attributes:
        spreads: For each setting, the standard deviation of its part of the figure in one shot.
        reach: Likewise, half the range.
        variance: That of the figure for given shots, without the draw's.
        design: What the data will remember, for given shots.
    """

    spreads: Array
    reach: Array
    variance: Callable[[Array], float]
    design: Callable[[Array], Design]


class DrawVariance(NamedTuple):
    """What a draw of settings adds for a state like a device's, and for the worst one allowed."""

    usual: float = 0.0
    worst: float = 0.0


class Scheme(ABC):
    """A way to measure one goal.

    Attributes:
        population: With so many settings, none need be drawn.
        least: It cannot do with fewer.
    """

    population: float
    least: int = 1

    @abstractmethod
    def layout(self, count: int) -> Layout:
        """At most so many settings."""

    def draw_variance(self, count: int) -> DrawVariance:
        """That of so many settings."""
        return DrawVariance()


def for_error(scheme: Scheme, error: float, max_settings: int | None) -> Plan:
    """The plan that reaches a standard error with few circuits, and then with few shots."""
    wanted, most = error**2, max_settings or USUAL_SETTINGS
    count = _enough(scheme, _SMALL_PART * wanted, min(most, _CHEAP_SETTINGS))
    count = _enough(scheme, _LARGEST_PART * wanted, most, count)
    reserved = scheme.draw_variance(count).worst
    if reserved > _LARGEST_PART * wanted:
        count = _enough(scheme, wanted / 2, max_settings or _MOST_SETTINGS, count, "usual")
        usual, worst = scheme.draw_variance(count)
        if usual > _LARGEST_PART * wanted:
            raise TomographyError(
                f"{count:,} settings cannot reach an error of {error:g}, since their draw alone "
                f"scatters by {math.sqrt(usual):.2g}: raise error= or max_settings="
            )
        reserved = max(usual, wanted / 2)
        if worst > reserved:
            needed = min(math.ceil(count * worst / (_LARGEST_PART * wanted)), scheme.population)
            warn(
                f"{count:,} settings reach an error of {error:g} if the state's errors are spread "
                "out, as a device's are. One large coherent error could raise it to "
                f"{math.sqrt(worst + wanted - reserved):.2g}, and the interval would show that. To "
                f"reach it for every state pass max_settings={needed:.0f}, or give expected="
            )
    layout = _checked(scheme, count, max_settings)
    shares = _in_steps(layout.spreads)
    total = _variance(layout, 1e9 * shares) * 1e9 / (wanted - reserved)
    while True:
        if total > MOST_SHOTS:
            raise TomographyError(f"an error of {error:g} takes over 2**53 shots: raise it")
        shots = np.maximum(np.ceil(total * shares), _LEAST_SHOTS).astype(np.int64)
        if (variance := _variance(layout, shots)) <= wanted - reserved:
            return Plan(layout.design(shots), math.sqrt(variance + reserved))
        total *= max(math.sqrt(variance / (wanted - reserved)), 1.02)


def for_shots(scheme: Scheme, total: int, max_settings: int | None) -> Plan:
    """The plan that gets the least error from so many shots."""
    most = min(max_settings or USUAL_SETTINGS, max(total // (2 * _LEAST_SHOTS), 1))
    first = scheme.layout(_first_count(scheme, most))
    noise = _variance(first, 1e9 * _in_steps(first.spreads)) * 1e9 / total
    layout = _checked(scheme, count := _enough(scheme, _SMALL_PART * noise, most), max_settings)
    shares = _in_steps(layout.spreads)
    if total < _LEAST_SHOTS * len(shares):
        raise TomographyError(
            f"{total:,} shots are too few for {len(shares):,} settings: give at least "
            f"{_LEAST_SHOTS * len(shares):,}"
        )
    spare = total - _LEAST_SHOTS * len(shares)
    shots = _LEAST_SHOTS + np.floor(spare * shares).astype(np.int64)
    shots[np.argsort(-shares, kind="stable")[: max(total - shots.sum(), 0)]] += 1
    variance = _variance(layout, shots) + scheme.draw_variance(count).worst
    return Plan(layout.design(shots), math.sqrt(variance))


def _first_count(scheme: Scheme, most: int) -> int:
    return int(max(min(scheme.population, _LEAST_DRAWN, most), scheme.least))


def _enough(scheme: Scheme, allowed: float, most: int, start: int = 0, of: str = "worst") -> int:
    """The fewest settings, but no more than `most`, whose draw adds at most so much."""
    count, most = max(_first_count(scheme, most), start), int(min(most, scheme.population))
    while count < most and (variance := getattr(scheme.draw_variance(count), of)) > allowed:
        count = min(math.ceil(count * variance / allowed), most)
    return count


def _checked(scheme: Scheme, count: int, max_settings: int | None) -> Layout:
    layout = scheme.layout(count)
    count = len(layout.spreads)
    if max_settings is not None and count > max_settings:
        raise TomographyError(f"this goal needs {count:,} settings: raise max_settings=")
    if max_settings is None and count > USUAL_SETTINGS:
        warn(
            f"the plan has {count:,} settings, which a device takes long to run: ask for less, or "
            f"pass max_settings={count} to accept them"
        )
    return layout


def _in_steps(spreads: Array) -> Array:
    """The shares of the shots. The least variance has them in proportion to the spreads."""
    steps = np.round(np.log(np.maximum(spreads / spreads.max(), 1e-6)) / np.log(_STEP))
    return _STEP**steps / np.sum(_STEP**steps)


def _variance(layout: Layout, shots: Array) -> float:
    """As an interval will report it, with its allowance for an outcome that did not occur."""
    return layout.variance(shots) + float(np.max(layout.reach / shots)) ** 2
