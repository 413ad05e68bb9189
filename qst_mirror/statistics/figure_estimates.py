"""The intervals of a table's figures: by their slopes where they have any, and else by refits."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..data.container import TomographyData
from ..errors import TomographyError
from ..fitting.doubts import Doubt
from ..results import FitResult, unit_trace
from ..spaces.state_space import Figure
from ..support.arrays import Array, Seed, inner, shifted
from ..support.checks import random_numbers
from ..support.threads import gram
from .cumulants import in_range
from .estimating import down_to_the_fit, interval_of
from .intervals import Interval
from .pilots import Pilots
from .resampling import Resampling
from .target_fidelity import Target
from .unbiased import Quantity

# Enough to show in a slope, and too little to change which outcome or input leads.
_NOISE = 0.01


class Estimate(NamedTuple):
    """An interval with its own doubts, whether the settings determine it, and the fit's value."""

    interval: Interval
    doubts: list[Doubt]
    is_determined: bool
    fitted: float


class FigureEstimates:
    """Estimates from one fit and one set of pilots, with the shots' noise this much wider."""

    def __init__(
        self, data: TomographyData, fit: FitResult, plan: Resampling, seed: Seed, widening: float
    ) -> None:
        self._data, self._fit, self._plan, self._widening = data, fit, plan, widening
        self._seed, self._rng = seed, random_numbers(seed)
        self._pilots = Pilots(data, self._rng)

    def of(self, figures: Mapping[str, Figure], goal: Target | None = None) -> dict[str, Estimate]:
        """Those of some figures. The "fidelity" to a `goal` has routes of its own."""
        found = {}
        for name, figure in figures.items():
            with suppress(TomographyError):  # Where no unbiased estimate exists, refits serve.
                if goal is not None and name == "fidelity":
                    found[name] = Estimate(*self._fidelity(goal), figure.of(self._fit.state.data))
                elif figure.slope is not None:
                    found[name] = self._by_slope(name, figure)
        if left := [name for name in figures if name not in found]:
            found.update(
                zip(left, self.by_refits(lambda x: [figures[name].of(x) for name in left]))
            )
        return {name: found[name] for name in figures}

    def by_refits(self, values: Callable[[Array], object]) -> list[Estimate]:
        """Those of each entry of a function of the matrix of trace 1."""
        plan = self._plan
        found, fitted = plan.interval(
            self._data, self._fit, lambda x: values(unit_trace(x)), self._widening
        )
        return [
            Estimate(found.element(k), [*plan.doubts], bool(is_determined), float(value))
            for k, (is_determined, value) in enumerate(zip(plan.are_determined, fitted))
        ]

    @cached_property
    def _generic(self) -> Array:
        """Near the fit, but without its symmetry in the directions that were not measured."""
        state = self._fit.state.data
        if self._data.is_complete:
            return state
        noise = np.random.default_rng(0).normal(size=(len(state), 2 * len(state))).view(complex)
        other = self._data.space.constraint.repaired(gram(noise / np.linalg.norm(noise)))
        return (1 - _NOISE) * state + _NOISE * other

    def _fidelity(self, goal: Target) -> tuple[Interval, list[Doubt], bool]:
        if direct := goal.from_shots(self._data, self._plan.level, self._seed):
            return direct.noted.stretched(self._widening), direct.doubts, True
        return self._unbiased(goal.quantity)

    def _unbiased(self, quantity: Quantity) -> tuple[Interval, list[Doubt], bool]:
        level = self._plan.level
        return interval_of(self._pilots, self._fit, quantity, level, self._rng, self._widening)

    def _by_slope(self, name: str, figure: Figure) -> Estimate:
        interval, doubts, is_determined = self._unbiased(_Tangents(figure, name, self._generic))
        fitted = figure.of(self._fit.state.data)
        if figure.bend == "concave":
            interval = down_to_the_fit(interval, fitted, figure.most)
        if figure.bend == "length":
            interval = _root_of(interval, fitted)
        return Estimate(
            in_range(interval, figure.least, figure.most), doubts, is_determined, fitted
        )


class _Tangents(Quantity):
    """A figure, or a length's square. The settings determine it if they do its slope at a state."""

    def __init__(self, figure: Figure, name: str, state: Array) -> None:
        self._figure, self._power = figure, 2 if figure.bend == "length" else 1
        # A square must be free to come out negative, as it does for half of all zeros.
        least = figure.least if self._power == 1 else -figure.most
        super().__init__(self.tangent(state)[1], name, (least, figure.most**self._power))

    def tangent(self, state: Array) -> tuple[float, Array]:
        assert self._figure.slope is not None
        value, slope = self._figure.of(state) ** self._power, self._figure.slope(state)
        return value, shifted(slope, value - inner(slope, state))


def _root_of(square: Interval, fitted: float) -> Interval:
    """A square was estimated as a pilot's vector times the shots', whose noises count alike."""
    wide = square.stretched(2)
    reach = max(wide.high - wide.estimate, 0)
    estimate, low = (math.sqrt(max(x, 0)) for x in (wide.estimate, wide.low))
    if not reach:
        return replace(wide, estimate=estimate, low=low, high=estimate, std=0.0)
    # That noise grows with the length, so the upper end must allow for its own.
    growth = reach / max(fitted**2, reach) / 2
    high = math.sqrt(estimate**2 + reach * (growth + math.hypot(growth, 1)))
    std = (high - estimate) * wide.std / reach
    return replace(wide, estimate=estimate, low=low, high=high, std=std)
