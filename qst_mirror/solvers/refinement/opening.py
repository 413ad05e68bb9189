"""The opening of the default method: a start, EG steps from it, and the support that they find."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ...likelihood.objective import Evaluation
from ...optimize import VonNeumann, project_onto_simplex
from ...optimize.armijo import Armijo, descend
from ...support.arrays import Array, eigh, from_spectrum, shifted
from ..problem import Problem, with_noise
from .width import FULL_WIDTH_DIMENSION

_NOISE = 0.05
_COLD_STEPS = 3


class Opening:
    """Starts from the caller's state, else from cheap linear inversion, else from I / d.

    Attributes:
        start: The start, with enough noise mixed in to give it full rank.
        spectrum: The eigenvalues and eigenvectors of the latest state.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, d = problem, problem.likelihood.dimension
        if (given := problem.at_initial) is not None:
            values, vectors = eigh(given.x)
            values = np.where(values > 1e-9, values, 0)
            values /= values.sum()
            noise, self._steps, self._armijo = min(max(given.gap / 10, 1e-9), _NOISE), 0, Armijo()
        elif (inverted := problem.invert_directly()) is not None:
            values, vectors = eigh(inverted)
            values = project_onto_simplex(values)
            # So near the optimum, longer trial steps would only be rejected.
            noise, self._steps, self._armijo = _NOISE, 1, Armijo(initial_step=0.5)
        else:
            values, vectors = np.zeros(d), np.eye(d, dtype=complex)
            noise, self._steps, self._armijo = 1.0, _COLD_STEPS, Armijo()
        self._support = int(np.count_nonzero(values)) or d // 64
        self.start = problem.objective.evaluate(with_noise(from_spectrum(values, vectors), noise))
        self.spectrum = ((1 - noise) * values + noise / d, vectors)

    def eg_steps(self) -> Iterator[Evaluation]:
        """Take the opening steps of Algorithm 1."""
        geometry = _KnownSpectrum(*self.spectrum)
        steps = descend(self._problem.objective.probe, self.start, geometry, self._armijo)
        for point, _ in islice(steps, self._steps):
            self.spectrum = geometry.spectrum
            yield point

    def factor(self, widest: float = math.inf) -> Array:
        """A factor of the latest state's leading part, with room beyond its support."""
        values, vectors = self.spectrum
        d = len(values)
        is_full = d <= FULL_WIDTH_DIMENSION or self._problem.hedging
        roomy = self._support + 2.5 * math.sqrt(self._support) + 12
        width = int(min(d if is_full else roomy, d, widest))
        return leading_factor(values, vectors, width)


def leading_factor(values: Array, vectors: Array, width: int) -> Array:
    """The factor of trace 1 on the largest eigenvalues, with no column left at zero."""
    kept = np.maximum(values[-width:], 1e-12)
    return np.ascontiguousarray(vectors[:, -width:] * np.sqrt(kept / kept.sum()))


class _KnownSpectrum(VonNeumann):
    """Shares each eigendecomposition with the opening: at 10 qubits one costs a dozen passes."""

    def __init__(self, values: Array, vectors: Array) -> None:
        self.spectrum = (values, vectors)

    def mirror(self, x: Array) -> Array:
        values, vectors = self.spectrum
        return shifted(from_spectrum(np.log(values / values[0]), vectors), math.log(values[0]))

    def assemble(self, values: Array, vectors: Array) -> Array:
        self.spectrum = (values, vectors)
        return super().assemble(values, vectors)
