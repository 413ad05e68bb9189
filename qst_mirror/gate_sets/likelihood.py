"""How well a gate set explains the counts: half the deviance, with its gradient and curvature."""

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from ..support.arrays import Array, shifted
from ..support.threads import run_tasks
from .model import GateSet
from .products import Products

# Rows of the Jacobian are built about this many entries at a time.
_ENTRIES_AT_ONCE = 2**21
# Each task holds a Fisher matrix of its own.
_MOST_TASKS = 2
# As if each parameter were known to 0.03 beforehand.
_SPRING = 1000.0


@dataclass
class Point:
    """A gate set with its probabilities and the objective there."""

    model: GateSet
    chances: Array
    value: float
    make_gradient: Callable[[], Array]

    @cached_property
    def gradient(self) -> Array:
        """By the parameters."""
        return self.make_gradient()


class Likelihood:
    """The objective for some counts.

    Gates that only preserve the trace can give negative probabilities. So below a floor each
    outcome's term goes on as a parabola, which for a rare outcome is least at its frequency.
    """

    def __init__(self, products: Products, counts: Array, floor: float) -> None:
        self.products, self.counts = products, counts.astype(float)
        self.shots = self.counts.sum(axis=1, keepdims=True)
        self.floor = floor
        self._stiffness = np.maximum(self.counts, self.shots * floor) / floor**2
        self._frequencies = np.where(counts > 0, self.counts / self.shots, 1)

    def at(self, model: GateSet) -> Point:
        """Its value is infinite where a long product overflows."""
        with np.errstate(all="ignore"):
            chances, pull_back = self.products.evaluate(model)
            kept = np.maximum(chances, self.floor)
            slopes, below = self.shots - self.counts / kept, chances - kept
            terms = self.counts * (np.log(self._frequencies / kept) - 1) + self.shots * kept
            value = float(np.sum(terms + below * (slopes + self._stiffness * below / 2)))
        value = value if math.isfinite(value) else math.inf
        return Point(model, chances, value, lambda: pull_back(slopes + self._stiffness * below))

    def curvatures(self, point: Point, *, expected: float = 0.5) -> Array:
        """Of each outcome's term: a mix of that for its count and that for its expected count."""
        kept = np.maximum(point.chances, self.floor)
        mixed = ((1 - expected) * self.counts / kept + expected * self.shots) / kept
        return np.where(point.chances < self.floor, self._stiffness, mixed)

    def fisher(self, point: Point, curvatures: Array) -> Array:
        """The curvature by the parameters, without that of the probabilities themselves."""
        # The probabilities add up to 1, so one row fewer than outcomes is enough.
        free = curvatures.shape[1] - 1
        forms = curvatures[:, :free, None] * np.eye(free) + curvatures[:, free, None, None]
        values, vectors = np.linalg.eigh(forms)
        mixes = np.pad(np.sqrt(values.clip(0))[..., None] * vectors.mT, [(0, 0), (0, 0), (0, 1)])
        chunks = _chunks(point, mixes)
        tasks = min(len(chunks), _MOST_TASKS)

        def of_task(task: int) -> Array:
            grams = ((rows := self._rows(point, mixes, x)).T @ rows for x in chunks[task::tasks])
            return reduce(operator.iadd, grams)

        return reduce(operator.iadd, run_tasks(of_task, tasks))

    def leverages(self, point: Point, whitened: Callable[[Array], Array]) -> Array:
        """How much of a parameter each outcome takes up, given the root of the inverse `fisher`."""
        mixes = np.sqrt(self.curvatures(point))[:, None] * np.eye(self.counts.shape[1])
        chunks = _chunks(point, mixes)

        def of_chunk(k: int) -> Array:
            return np.sum(whitened(self._rows(point, mixes, chunks[k]).T) ** 2, axis=0)

        return np.concatenate(run_tasks(of_chunk, len(chunks))).reshape(self.counts.shape)

    def _rows(self, point: Point, mixes: Array, chunk: slice) -> Array:
        rows = self.products.jacobian(point.model, mixes[chunk], chunk)
        return rows.reshape(-1, rows.shape[2])


class HeldLikelihood(Likelihood):
    """With a spring that keeps what these counts leave open near an anchor."""

    def __init__(self, products: Products, counts: Array, floor: float, anchor: GateSet) -> None:
        super().__init__(products, counts, floor)
        self._anchor = anchor.parameters()

    def at(self, model: GateSet) -> Point:
        """As `Likelihood.at`."""
        free, offset = super().at(model), model.parameters() - self._anchor
        value = free.value + _SPRING * float(offset @ offset) / 2
        return Point(model, free.chances, value, lambda: free.gradient + _SPRING * offset)

    def fisher(self, point: Point, curvatures: Array) -> Array:
        """As `Likelihood.fisher`."""
        return shifted(super().fisher(point, curvatures), _SPRING)


def _chunks(point: Point, mixes: Array) -> list[slice]:
    step = max(_ENTRIES_AT_ONCE // (mixes.shape[1] * point.model.gates.size), 1)
    return [slice(first, first + step) for first in range(0, len(mixes), step)]
