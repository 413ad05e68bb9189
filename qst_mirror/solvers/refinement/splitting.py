"""Splitting (ADMM): Newton's steps on the likelihood, in turn with projections onto the states.

A free matrix V stands for the state X = projection(V), and V - X for the slack that positivity
takes up. At the optimum the residual  gradient(X) + penalty (V - X)  vanishes, and each step
divides it by the curvature plus the penalty. That curvature is the one at the maximally mixed
state, so this suits counts that are spread evenly over their outcomes.

An eigendecomposition costs several passes. So each one serves, to first order, until the residual
has fallen well, and only the exact projections are iterates.
"""

import itertools
import math
from collections.abc import Iterator
from typing import cast

import numpy as np

from ...likelihood import Evaluation
from ...likelihood.of_grid import GridLikelihood
from ...likelihood.variants import at_factor, known_roughly
from ...optimize import project_onto_simplex
from ...optimize.anderson import Anderson
from ...support.arrays import Array, as_single, eigh
from ..problem import Problem, Step
from .factor import ROUNDING, rough_floor
from .projection import Projection

#: Smaller fits take milliseconds in any case.
LEAST_DIMENSION = 32
# The chance that two shots agree, over that for even counts. A random pure state has 2.
_MOST_UNEVEN, _MOST_UNEVEN_IF_HEDGED = 1.95, 4.0
# Below this share of d in the support of linear inversion, steps on a narrow factor are faster.
# A channel's factor is slower to refine, and its inversion shows less of its support.
_LEAST_SUPPORT, _LEAST_SUPPORT_OF_A_CHANNEL = 1 / 12, 1 / 24
# The penalty over the median curvature, times the share of d in the support.
_PENALTY = 0.35
# Up to 2, a longer step still converges.
_RELAXATION, _MEMORY = 1.4, 8
# The first projections are far apart. Later ones serve for a fall that grows each time.
_EXACT_AT_FIRST, _FIRST_FALL, _GROWTH, _MOST_GROWTHS = 3, 4.0, 3.0, 3
# The gap is about the residual, and seldom more than the residual over this.
_RESIDUAL_PER_GAP = 0.75
# A step is taken back if the residual grows by this factor.
_WILD = 4.0
# Beyond so many passes, each must gain this factor on average, as steps on a factor would.
_FREE_PASSES, _SLOWEST_RATE, _SLOWEST_RATE_OF_A_CHANNEL = 10, 0.85, 0.92


class Splitting:
    """The search from linear inversion, whose spectrum is known."""

    def __init__(
        self, problem: Problem, grid: GridLikelihood, inverted: Array, spectrum: tuple[Array, Array]
    ) -> None:
        self._problem, self._grid, self._spectrum = problem, grid, spectrum
        self._start, d = grid.basis.coefficients(as_single(inverted)), grid.dimension
        self._support = float(np.mean(project_onto_simplex(spectrum[0]) > 0))
        squares = grid.curvature.values @ grid.curvature.to_axes(self._start) ** 2
        self._unevenness = max(float(squares) - d * d / grid.shots, 1)

    @property
    def is_promising(self) -> bool:
        """Whether it is likely to be faster than the steps on a factor."""
        if self._problem.hedging:
            return self._unevenness < _MOST_UNEVEN_IF_HEDGED
        is_state = self._problem.constraint.is_trivial
        least = _LEAST_SUPPORT if is_state else _LEAST_SUPPORT_OF_A_CHANNEL
        return self._unevenness < _MOST_UNEVEN and self._support >= least

    def steps(self) -> Iterator[tuple[Step, Projection]]:
        """Each exact projection, until the search proves slow or reaches rounding."""
        problem, values = self._problem, self._unevenness * self._grid.curvature.values
        penalty = _PENALTY * float(np.median(values)) / self._support
        search = _Search(problem, values, penalty, self._start, self._spectrum)
        floor = rough_floor(self._grid.dimension)
        for count in itertools.count(1):
            if not search.is_worth_going_on:
                return
            if search.size < math.inf:
                yield Step(search.point(), "splitting", search.size), search.projection
            fall = _FIRST_FALL * _GROWTH ** min(count - _EXACT_AT_FIRST - 1, _MOST_GROWTHS)
            enough = min(_RESIDUAL_PER_GAP * problem.tol, search.size / 2)
            search.advance(max(search.size / fall, enough) if count > _EXACT_AT_FIRST else math.inf)
            search.project(in_double=max(search.size / (_GROWTH * fall), enough) < floor)


class _Search:
    """V, as coefficients, with the residual there.

    Attributes:
        projection: The last exact one.
        size: The norm of the last residual.
    """

    def __init__(
        self,
        problem: Problem,
        curvatures: Array,
        penalty: float,
        start: Array,
        spectrum: tuple[Array, Array],
    ) -> None:
        self._problem, self._penalty = problem, penalty
        self._grid = cast(GridLikelihood, problem.rough_likelihood)
        # Each coefficient that the constraint fixes has the identity on all outputs.
        self._fixed = slice(None, None, len(start) // problem.constraint.inputs**2)
        self._sizes = _RELAXATION / (curvatures + penalty)
        self._sizes[self._fixed] = _RELAXATION / penalty
        self._norm, self._mixer = np.sqrt(self._sizes), Anderson(len(start), _MEMORY)
        self._here = self._sound = start
        self._passes, self._sound_size = 0, math.inf
        self._project_by(spectrum[0], as_single(spectrum[1]))
        self._first_size = self.size

    @property
    def is_worth_going_on(self) -> bool:
        """Whether it has gained as fast as steps on a factor would, and rounding leaves more."""
        is_state = self._problem.constraint.is_trivial
        rate = _SLOWEST_RATE if is_state else _SLOWEST_RATE_OF_A_CHANNEL
        slowest = self._first_size * rate ** (self._passes - _FREE_PASSES)
        return ROUNDING < min(self.size, self._sound_size) < slowest

    def advance(self, goal: float) -> None:
        """Take steps with the projection to first order, until the residual is this small."""
        base = self._here
        while self._step() and self.size > goal and self.is_worth_going_on:
            self._measure(self.projection.after(self._here - base))
            self._is_exact = False

    def project(self, *, in_double: bool) -> None:
        """Make the exact projection of V."""
        if not self._is_exact:
            self._mixer.skip_a_pair()
        if in_double:
            self._here = self._here.astype(float)
            self._grid = cast(GridLikelihood, self._problem.likelihood)
        self._project_by(*eigh(self._grid.basis.matrix(self._here / self._grid.dimension)))

    def point(self) -> Evaluation:
        """The objective at the exact projection."""
        problem, factor, weights = self._problem, self.projection.factor, self.projection.weights
        if not problem.constraint.is_trivial:  # Only the optimum keeps the constraint by itself.
            return at_factor(problem.objective, factor)
        barrier = problem.hedging * float(np.log(weights).sum()) if problem.hedging else 0
        return known_roughly(problem.objective, factor, self._value - barrier)

    def _project_by(self, values: Array, vectors: Array) -> None:
        barrier = self._problem.hedging / (self._penalty * len(values))
        self.projection = Projection(self._grid.basis, values, vectors, barrier)
        self._measure(self.projection.coefficients)
        self._is_exact = True

    def _measure(self, state: Array) -> None:
        self._value, ascent = self._grid.on_coefficients(state)
        self._residual = as_single(self._penalty * (self._here - state) - ascent)
        self._residual[self._fixed] = self._penalty * state[self._fixed]
        self._residual[0] = 0  # The projection sees to the trace.
        is_inside = math.isfinite(self._value)
        self.size = float(np.linalg.norm(self._residual)) if is_inside else math.inf
        self._passes += 1

    def _step(self) -> bool:
        """Whether V went on. If the last step went wild, half of it is taken back."""
        # An exact projection may show an error that the first order hid.
        allowed = math.inf if self._is_exact and self._passes > _FREE_PASSES else self._sound_size
        if not self.size < _WILD * allowed:
            self._here = (self._sound + self._here) / 2
            self._mixer.forget()
            return False
        self._sound, self._sound_size, curvature = self._here, self.size, self._grid.curvature
        along = curvature.to_axes(self._residual)
        plain = self._here - curvature.from_axes(self._sizes * along)
        self._here = self._mixer.mixed(plain, self._norm * along)
        return True
