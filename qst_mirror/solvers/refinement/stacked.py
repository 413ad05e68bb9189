"""The refinement for a stack of data sets in step, to within a small share of their noise.

It serves statistics, which need many fits and no certificate. Each step tries one point for every
data set and judges it by the slopes at both ends. A fit is done once the quasi-Newton model sees
next to nothing left to gain, and no eigenvector of R does either.

It shares its points and its model of the curvature with `quasi_newton`, but not its search. That
one backtracks, changes its width and its precision, and so takes a path of its own for each fit,
which is just what a stack cannot do.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...likelihood.of_stack import StackedLikelihood
from ...optimize.constraints import Constraint
from ...optimize.lbfgs import InverseHessians
from ...support.arrays import Array, as_complex, as_reals, dagger, shifted
from .factor import Columns
from .preconditioner import Preconditioner

# A refit starts near its answer, so it needs fewer steps and less memory than a fit, and a
# bolder first step. One that runs out is fitted by itself.
_MOST_STEPS, _MEMORY, _FIRST_SCALE = 120, 5, 0.4
# Noise alone puts the optimum d^2 / 2 above the truth in log-likelihood. This share of d^2 may be
# left, which is a hundredth of the noise in each parameter; and never more than the second figure.
_LEFT_PER_PARAMETER, _MOST_LEFT = 5e-5, 0.02
# The model must say so for this many steps in a row.
_CALM_STEPS = 2
# A step is taken unless it climbs at its end at this share of the rate at which it began to fall.
_MOST_CLIMB = 0.9
# A slope that has grown by this factor means that an observed outcome has next to no probability.
_WILD = 30
# The curvature model is fitted before these steps.
_REFRESH_AT = frozenset((0, 4, 12, 24, 40, 60, 85))
# Finished fits are dropped once fewer than this share are still running.
_RUNNING_SHARE = 0.7


class _Points(NamedTuple):
    """Factors, with R and the gradient of phi at each."""

    factors: Array
    ascents: Array
    gradients: Array


@dataclass(frozen=True)
class StackedProblem:
    """Likelihoods with the total of each one's counts, and the hedge in shots."""

    likelihood: StackedLikelihood
    shots: Array
    constraint: Constraint
    hedge: float

    def at(self, factors: Array) -> _Points:
        """As `FactorPoint`, for each factor."""
        factors = self.constraint.repaired_factor(factors)
        ascents = self.likelihood.ascents(factors)
        if self.hedge:
            strength = (self.hedge / self.shots[:, None, None]).astype(factors.real.dtype)
            inverses = np.linalg.inv(factors)
            ascents += strength * (dagger(inverses) @ inverses)
            ascents /= 1 + strength * factors.shape[1]
        pulls = self.constraint.balanced_pull(ascents @ factors, factors)
        return _Points(factors, ascents, 2 * _rows(factors - pulls))

    def excess(self, points: _Points) -> Array:
        """The balanced R less the identity."""
        if self.constraint.is_trivial:
            return shifted(points.ascents, -1)
        states = points.factors @ dagger(points.factors)
        return shifted(self.constraint.balanced(points.ascents, states), -1)

    def subset(self, kept: Array) -> "StackedProblem":
        """The problems of some of the data sets."""
        return replace(self, likelihood=self.likelihood.subset(kept), shots=self.shots[kept])


def refine_stack(problem: StackedProblem, factors: Array) -> dict[int, Array]:
    """The best factor of the same width, by its place in the stack. One that fails is left out."""
    d, width = factors.shape[1:]
    enough = min(_LEFT_PER_PARAMETER * d * d, _MOST_LEFT)
    found: dict[int, Array] = {}
    # A wild trial point overflows, and is then rejected.
    with np.errstate(all="ignore"):
        search, places = _Search(problem, factors), np.arange(len(factors))
        is_running, calm = np.ones(len(places), dtype=bool), np.zeros(len(places), dtype=int)
        for step in range(_MOST_STEPS):
            gains = search.step(refresh=step in _REFRESH_AT)
            calm = (calm + 1) * (abs(gains) < enough)
            done = np.flatnonzero(is_running & (calm >= _CALM_STEPS))
            if len(done) and width == d:
                done = done[search.gains_along_eigenvectors(done) < enough]
            found.update(zip(places[done].tolist(), search.here.factors[done]))
            is_running[done] = False
            if not is_running.any():
                break
            if is_running.mean() < _RUNNING_SHARE:
                search.keep(is_running)
                places, calm, is_running = (each[is_running] for each in (places, calm, is_running))
    return found


class _Search:
    """Preconditioned L-BFGS. A rejected point still teaches the memory, and shortens the next."""

    def __init__(self, problem: StackedProblem, factors: Array) -> None:
        self._problem, self.here = problem, problem.at(factors)
        self._memory = InverseHessians(self.here.gradients, _MEMORY)
        self._sizes = np.ones_like(self.here.gradients[:, :1])
        self._scales = _FIRST_SCALE * self._sizes
        self._model: Preconditioner | None = None

    def step(self, refresh: bool) -> Array:
        """Try one step each, and return the log-likelihood that seemed left to gain before it."""
        here, is_fresh = self.here, refresh or self._model is None
        model = self._model = self._fit_model() if refresh or self._model is None else self._model
        directions = -self._memory.apply(here.gradients, lambda v: self._scales * model(v))
        trial = as_complex(self._sizes * directions).reshape(here.factors.shape)
        there = self._problem.at(here.factors + trial)
        fall, climb = -np.vecdot(here.gradients, directions), np.vecdot(there.gradients, directions)
        is_sound = abs(climb) < _WILD * fall
        is_taken = is_sound & (climb < _MOST_CLIMB * fall)
        moves, changes = _rows(there.factors - here.factors), there.gradients - here.gradients
        self._memory.remember(moves, changes, is_sound)
        if is_fresh:
            scales = np.vecdot(moves, changes) / np.vecdot(changes, model(changes))
            np.copyto(self._scales[:, 0], scales, where=is_sound & (scales > 0))
        self._sizes[is_taken], self._sizes[~is_sound] = 1, self._sizes[~is_sound] / 4
        self._sizes[~is_taken] /= 2
        for new, old in zip(there, here):
            new[~is_taken] = old[~is_taken]
        self.here = there
        return self._problem.shots * fall / 2

    def gains_along_eigenvectors(self, chosen: Array) -> Array:
        """What new weight on R's top eigenvector would gain. A column near zero hides that."""
        points = _Points(*(field[chosen] for field in self.here))
        top = np.linalg.eigvalsh(self._problem.excess(points))[:, -1]
        return self._problem.shots[chosen] * np.maximum(top, 0) ** 2 / 2

    def keep(self, kept: Array) -> None:
        """Drop all other data sets."""
        self._problem, self._model = self._problem.subset(kept), None
        self.here = _Points(*(field[kept] for field in self.here))
        self._sizes, self._scales = self._sizes[kept], self._scales[kept]
        self._memory.keep(kept)

    def _fit_model(self) -> Preconditioner:
        problem, (factors, _, gradients) = self._problem, self.here
        excess = _rows(problem.excess(self.here))
        mean_slack = np.sqrt(np.vecdot(excess, excess) / factors.shape[1])[:, None]
        return Preconditioner(
            Columns(factors, gradients), mean_slack, problem.hedge / problem.shots[:, None]
        )


def _rows(matrices: Array) -> Array:
    return as_reals(matrices).reshape(len(matrices), -1)
