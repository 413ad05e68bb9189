"""The objective f(rho) = -sum w_i log tr(M_i rho), its gradient -R, and the certificate."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..optimize.armijo import ROUNDING_OF_F
from ..optimize.constraints import STATES, Constraint
from ..support.arrays import Array, is_positive_definite, largest_eigenvalue, shifted
from ..support.caching import cached_property
from ..support.threads import gram, matmul
from .losses import LogLoss

# Up to the first, eigenvalues cost no more than a step. From the second, they cost many.
_CHEAP_GAP_DIMENSION, _COSTLY_GAP_DIMENSION = 16, 512


@dataclass
class Evaluation:
    """A state with f there. The state and R are built only when asked for.

    `degree` is the factor by which f changes with -log of the state's scale: 1, unless hedged.
    R is divided by it, so that tr(R rho) = 1 always. `rounding` is the relative error of f. An
    evaluation in single precision has `make_exact`, and takes its certificate from that.
    """

    dimension: int
    value: float
    make_state: Callable[[], Array]
    make_ascent: Callable[[], Array]
    make_pull: Callable[[], Array] | None = None
    degree: float = 1.0
    constraint: Constraint = STATES
    rounding: float = ROUNDING_OF_F
    make_exact: Callable[[], "Evaluation"] | None = None
    #: Gives the balanced R times a few columns, where that is far cheaper than R itself.
    times: Callable[[Array], Array] | None = None

    @property
    def is_rough(self) -> bool:
        """Whether f and R are in single precision."""
        return self.make_exact is not None

    @property
    def exact(self) -> "Evaluation":
        """The evaluation of this state in double precision."""
        return self if self.make_exact is None else self.make_exact()

    @cached_property
    def x(self) -> Array:
        """The state."""
        return self.make_state()

    @cached_property
    def ascent(self) -> Array:
        """R = sum (w_i / p_i) M_i."""
        return self.make_ascent()

    @cached_property
    def balanced(self) -> Array:
        """R less the part that the constraint cancels; for a state, R itself."""
        if self.constraint.is_trivial:
            return self.ascent
        return self.constraint.balanced(self.ascent, self.x)

    @property
    def gradient(self) -> Array:
        """The gradient of f."""
        return -self.degree * self.ascent

    def pull(self, factor: Array) -> Array:
        """R times the factor at which this was evaluated."""
        return matmul(self.ascent, factor) if self.make_pull is None else self.make_pull()

    @cached_property
    def gap(self) -> float:
        """The certificate: f - f* <= log lambda_max(R) (Glancy, Knill and Girard, 2012).

        By Jensen's inequality f - f* <= log tr(R optimum), and balancing R keeps that trace.
        """
        if self.is_rough:
            return self.exact.gap
        if not math.isfinite(self.value):
            return math.inf
        largest = self.ascent.max() if self.ascent.ndim == 1 else largest_eigenvalue(self.balanced)
        return self.degree * max(self._bound(largest), 0.0)

    @staticmethod
    def _bound(largest: float) -> float:
        return math.log(largest)

    @property
    def known_gap(self) -> float:
        """`gap` if it has been computed, otherwise nan."""
        return vars(self).get("gap", math.nan)

    @property
    def has_cheap_gap(self) -> bool:
        """Whether `gap` costs next to nothing."""
        return self.dimension <= _CHEAP_GAP_DIMENSION or not math.isnan(self.known_gap)

    def certifies(self, tol: float) -> bool:
        """Whether `gap <= tol`. For a large matrix, a "no" comes without computing the gap."""
        if not self.has_cheap_gap and math.isfinite(self.value) and self.ascent.ndim == 2:
            ceiling = math.exp(min(tol / self.degree, 100))
            if not is_positive_definite(shifted(-self.balanced, ceiling)):
                return False
            if self.is_rough and self.dimension >= _COSTLY_GAP_DIMENSION:
                return self.exact.certifies(tol)
        return self.gap <= tol


class Objective(ABC):
    """A function of the state that a solver can minimise."""

    dimension: int
    constraint = STATES
    #: The type of the factors that it takes.
    dtype: type[np.complexfloating] = np.complex128

    @abstractmethod
    def probe(self, state: Array) -> Evaluation:
        """The evaluation of a trial state, whose R will probably not be needed."""

    def evaluate(self, state: Array) -> Evaluation:
        """The evaluation of a state whose R will be needed."""
        return self.probe(state)

    def evaluate_factor(self, factor: Array) -> Evaluation:
        """The evaluation of factor @ factor*, which must have trace 1."""
        return self.evaluate(gram(factor))


class Likelihood(Objective):
    """The mean negative log-likelihood per shot: all that a solver sees of the data.

    Only observed outcomes appear in `weights`, `predict` and `pull_back`. The others add nothing
    to f or R, even where their probability is zero.
    """

    #: Scores the probabilities of the observed outcomes.
    loss = LogLoss
    #: Whether the time of a pass grows with the width of the factor.
    works_by_column = False

    @property
    @abstractmethod
    def weights(self) -> Array:
        """The counts of the observed outcomes over their total."""

    @abstractmethod
    def predict(self, matrix: Array) -> Array:
        """tr(M_i matrix) for the observed outcomes."""

    @abstractmethod
    def pull_back(self, coefficients: Array) -> Array:
        """The sum of coefficients_i M_i over the observed outcomes."""

    def in_single_precision(self) -> "Likelihood | None":
        """The same likelihood with faster and rougher evaluations, where that pays."""
        return None

    def predict_ket(self, ket: Array) -> Array:
        """`predict` for a pure state."""
        return self.predict(np.outer(ket, ket.conj()))

    def value_of(self, probabilities: Array) -> float:
        """f from the probabilities of the observed outcomes; infinite outside its domain."""
        if not probabilities.min() > 0:
            return math.inf
        return -float((self.weights * np.log(probabilities)).sum())

    def given(self, state: Array, probabilities: Array) -> Evaluation:
        """The evaluation of a state whose probabilities are known."""
        return Evaluation(
            self.dimension,
            self.value_of(probabilities),
            lambda: state,
            lambda: self.pull_back(self.weights / probabilities),
        )

    def probe(self, state: Array) -> Evaluation:
        return self.given(state, self.predict(state))
