"""The opening of the default method: a start, steps from it, and the support that they find."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy.special import softmax

from ...likelihood import Evaluation
from ...likelihood.of_grid import GridLikelihood
from ...optimize import VonNeumann, project_onto_simplex
from ...optimize.armijo import Armijo, descend
from ...optimize.channels import VonNeumannChannels
from ...support.arrays import Array, eigh, from_spectrum, shifted
from ..problem import FAR, Problem, Step, no_worse, with_noise
from .branches import BranchOpening
from .factor import FULL_WIDTH_DIMENSION
from .splitting import LEAST_DIMENSION, Splitting

# This share of I / d lets a start regain eigenvalues that it wrongly lacks.
_NOISE = 0.02
# A warm start gets this much less noise than its gap, which costs little of what it has gained.
_GAP_PER_NOISE = 10
# A warm start's eigenvalues below this are those that its own fit was letting die.
_NEGLIGIBLE_EIGENVALUE = 1e-9
# From I / d, it takes this many steps for the leading eigenvectors to show.
_COLD_STEPS = 3
# From this dimension each trial step costs more than it saves. Linear inversion then gets none, and
# I / d one of this size, which is not tried: all sizes give the same eigenvectors.
_UNTRIED_FROM_DIMENSION, _UNTRIED_STEP = 128, 2.0
# A cold start has no support to go by, and begins as narrow as this share of d.
_COLD_SUPPORT_SHARE = 1 / 64
# So near the optimum as linear inversion is, longer trial steps would only be rejected.
_STEP_AFTER_INVERSION = 1.0
# The optimum's rank exceeds the support found by up to a few of its square roots. Spare columns
# are dropped more cheaply than missing ones are added.
_SPARE_PER_ROOT, _SPARE_COLUMNS = 2.5, 12
# In a large state, noise hides most of the support, and columns mostly cost little beside a pass.
_LEAST_WIDTH_SHARE = 1 / 12
# A column of exactly zero has no gradient, and could never grow.
_LEAST_WEIGHT = 1e-12


class Opening:
    """Starts from the caller's state, else from cheap linear inversion, else from I / d.

    Attributes:
        start: The start, with enough noise mixed in to give it full rank.
        latest: The point after the steps taken so far.
        spectrum: Its eigenvalues and eigenvectors.
        may_resize: Whether the refinement should adapt the width of its factor.
    """

    def __init__(self, problem: Problem) -> None:
        self.may_resize = not problem.hedging
        self._problem, rough, d = problem, problem.rough, problem.likelihood.dimension
        self._splitting: Splitting | None = None
        if (given := problem.at_initial) is not None:
            values, vectors = eigh(given.x)
            values = np.where(values > _NEGLIGIBLE_EIGENVALUE, values, 0)
            values /= values.sum()
            noise = min(max(given.gap / _GAP_PER_NOISE, _NEGLIGIBLE_EIGENVALUE), _NOISE)
            self._steps, self._armijo = 0, Armijo()
        elif (inverted := problem.invert_directly()) is not None:
            values, vectors = _eigh(inverted, rough.dtype)
            if d >= LEAST_DIMENSION and isinstance(grid := problem.likelihood, GridLikelihood):
                self._splitting = Splitting(problem, grid, inverted, (values, vectors))
            values, noise = project_onto_simplex(values), _NOISE
            self._steps = int(d < _UNTRIED_FROM_DIMENSION)
            self._armijo = Armijo(initial_step=_STEP_AFTER_INVERSION)
        else:
            values, vectors, noise = np.zeros(d), np.eye(d, dtype=complex), 1.0
            self._steps, self._armijo = _COLD_STEPS, Armijo()
        self._support = int(np.count_nonzero(values) or _COLD_SUPPORT_SHARE * d)
        state = with_noise(problem.constraint.repaired(from_spectrum(values, vectors)), noise)
        self.start = self.latest = rough.evaluate(state)
        self.spectrum = ((1 - noise) * values + noise / d, vectors)
        if not problem.constraint.is_trivial:
            self.spectrum = eigh(state)
        elif noise == 1 and d >= _UNTRIED_FROM_DIMENSION and math.isfinite(self.start.value):
            values, vectors = _eigh(self.start.ascent, rough.dtype)
            self._steps, self.spectrum = 0, (softmax(_UNTRIED_STEP * values), vectors)

    def steps(self) -> Iterator[Step]:
        """Those of the splitting, as far as it pays; and EG steps if it has gained nothing."""
        splitting, self._splitting = self._splitting, None
        for step, projection in splitting.steps() if splitting and splitting.is_promising else ():
            if no_worse(step.point, self.latest):
                self.latest, self.spectrum = step.point, (projection.weights, projection.vectors)
                self._support = projection.factor.shape[1]
            yield step
        if self.latest is self.start:
            yield from (Step(point, "eg", FAR) for point in self.eg_steps())

    def eg_steps(self) -> Iterator[Evaluation]:
        """Take the opening steps of Algorithm 1."""
        constraint = self._problem.constraint
        geometry = _KnownSpectrum() if constraint.is_trivial else _RoughChannels(constraint.inputs)
        geometry.spectrum, geometry.dtype = self.spectrum, self._problem.rough.dtype
        steps = descend(self._problem.rough.probe, self.start, geometry, self._armijo)
        for point, _ in islice(steps, self._steps):
            self.latest, self.spectrum = point, geometry.spectrum
            yield point

    def factor(self, widest: float = math.inf) -> Array:
        """A factor of the latest state's leading part, with room beyond its support."""
        values, vectors = self.spectrum
        d = len(values)
        is_full = d <= FULL_WIDTH_DIMENSION or self._problem.hedging
        roomy = self._support + _SPARE_PER_ROOT * math.sqrt(self._support) + _SPARE_COLUMNS
        if not self._problem.likelihood.works_by_column:
            roomy = max(roomy, _LEAST_WIDTH_SHARE * d)
        width = int(min(d if is_full else roomy, d, widest))
        return leading_factor(values, vectors, width)

    def leading(self, state: Array | None, width: int) -> Array:
        """The factor on the largest eigenvalues of a state, or of the latest."""
        values, vectors = self.spectrum if state is None else eigh(state)
        return leading_factor(values, vectors, width)


def opening_for(problem: Problem) -> Opening | BranchOpening:
    """The one that suits the constraint."""
    return Opening(problem) if problem.constraint.branches == 1 else BranchOpening(problem)


def leading_factor(values: Array, vectors: Array, width: int) -> Array:
    """The factor of trace 1 on the largest eigenvalues, with no column left at zero."""
    kept = np.maximum(values[-width:], _LEAST_WEIGHT)
    return np.ascontiguousarray(vectors[:, -width:] * np.sqrt(kept / kept.sum()))


def _eigh(matrix: Array, dtype: type[np.complexfloating]) -> tuple[Array, Array]:
    """In the precision of the steps. Unit vectors in double keep the states built on them valid."""
    values, vectors = eigh(matrix.astype(dtype, copy=False))
    if vectors.dtype == complex:
        return values, vectors
    vectors = vectors.astype(complex)
    return values.astype(float), vectors / np.linalg.norm(vectors, axis=0)


class _KnownSpectrum(VonNeumann):
    """Shares each eigendecomposition with the opening: at 10 qubits one costs a dozen passes."""

    spectrum: tuple[Array, Array]
    dtype: type[np.complexfloating]

    def decompose(self, dual: Array) -> tuple[Array, Array]:
        return _eigh(dual, self.dtype)

    def mirror(self, x: Array) -> Array:
        values, vectors = self.spectrum
        return shifted(from_spectrum(np.log(values / values[0]), vectors), math.log(values[0]))

    def assemble(self, values: Array, vectors: Array) -> Array:
        self.spectrum = (values, vectors)
        return super().assemble(values, vectors)


class _RoughChannels(_KnownSpectrum, VonNeumannChannels):
    """The opening only seeks the support, so scaling may do the work of Newton's last steps."""

    tolerance = 0.05

    def __init__(self, inputs: int) -> None:
        VonNeumannChannels.__init__(self, inputs, normalised=True)
