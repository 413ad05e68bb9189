"""What a solver is given, and what it yields."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple, TypeAlias

import numpy as np

from ..likelihood import Evaluation, Likelihood, Objective
from ..likelihood.variants import SinglePrecision
from ..optimize.constraints import Constraint
from ..support.arrays import Array, shifted
from ..support.caching import cached_property

# Enough for a missing eigenvalue to grow back, and too little to spoil a good start.
_WARM_START_NOISE = 1e-6
#: The estimate of the gap before there is a residual to go by: too large to be worth a check.
FAR = 1.0


class Status(StrEnum):
    """Why a fit ended. Each member is also a plain string."""

    CONVERGED = "converged"  #: The gap is at most `tol`.
    STATIONARY = "stationary"  #: The best within a rank limit or a shrunk spectrum.
    DIRECT = "direct"  #: Linear inversion, which does not seek the optimum.
    MAX_ITERATIONS = "max_iterations"  #: The iteration limit was reached.
    MAX_SECONDS = "max_seconds"  #: The time limit was reached.
    STOPPED = "stopped"  #: The callback asked to stop.
    INTERRUPTED = "interrupted"  #: Ctrl-C was pressed.
    CYCLING = "cycling"  #: The iterates repeat.
    STALLED = "stalled"  #: Rounding leaves no step that helps.

    @property
    def is_finished(self) -> bool:
        """Whether the method did all that it set out to do."""
        return self in (Status.CONVERGED, Status.STATIONARY, Status.DIRECT)


class Step(NamedTuple):
    """One iterate, with the solver's estimate of its gap, if it has one.

    A costly gap is computed only once the estimate is within `tol`. An infinite one skips it.
    """

    point: Evaluation
    kind: str
    estimate: float = math.nan


#: A solver yields its start and then each iterate. If it can go no further, it returns why.
Steps: TypeAlias = Generator[Step, None, Status]


@dataclass(frozen=True, kw_only=True)
class Problem:
    """The arrays and functions that a solver works with.

    Attributes:
        likelihood: The data.
        objective: What to minimise: the likelihood or its hedged form, over states or channels.
        objective_of: The same for another form of the likelihood.
        hedging: The strength of the hedge per shot.
        tol: The gap to reach.
        initial: The caller's start, if any.
        rank: A limit on the rank, if any.
        stiff_shots: All the shots, if they are so unequal that Newton's method may be needed.
        invert: Linear inversion.
        invert_directly: Linear inversion where it is cheap, otherwise `None`.
    """

    likelihood: Likelihood
    objective: Objective
    objective_of: Callable[[Likelihood], Objective]
    hedging: float
    tol: float
    initial: Array | None
    rank: int | None
    stiff_shots: float | None = None
    invert: Callable[[], Array]
    invert_directly: Callable[[], Array | None]

    @property
    def constraint(self) -> Constraint:
        """The set to search."""
        return self.objective.constraint

    @cached_property
    def rough_likelihood(self) -> Likelihood:
        """The likelihood in single precision where that pays, otherwise itself."""
        return self.likelihood.in_single_precision() or self.likelihood

    @cached_property
    def rough(self) -> Objective:
        """The objective for all but the last steps."""
        if self.rough_likelihood is self.likelihood:
            return self.objective
        return SinglePrecision(self.objective_of(self.rough_likelihood), self.objective)

    @cached_property
    def at_initial(self) -> Evaluation | None:
        """The objective at the caller's start, if there is one."""
        return None if self.initial is None else self.objective.evaluate(self.initial)

    def start(self) -> Array:
        """A full-rank state to begin from: multiplicative updates can never raise the rank."""
        dimension = self.likelihood.dimension
        if self.initial is None:
            return np.eye(dimension, dtype=complex) / dimension
        if np.linalg.eigvalsh(self.initial)[0] > _WARM_START_NOISE / dimension:
            return self.initial
        return with_noise(self.initial, _WARM_START_NOISE)


def no_worse(point: Evaluation, other: Evaluation) -> bool:
    """Whether f is lower at `point`, or equal to within rounding."""
    if point.value <= other.value + point.rounding * max(1.0, abs(other.value)):
        return True
    # A value in single precision may be too low, and must not hold back one in double.
    return other.is_rough and not point.is_rough and no_worse(point, other.exact)


def with_noise(state: Array, share: float) -> Array:
    """The state with a share of the maximally mixed one."""
    return shifted((1 - share) * state, share / len(state))
