"""The geometry of quantum channels, and the projection onto them."""

from __future__ import annotations

import numpy as np

from ..errors import TomographyError
from ..support.arrays import Array, from_spectrum, hermitian_part, inner, shifted
from ..support.checks import whole_number
from .choi import rescaled, shifted_on_inputs, trace_out, trace_out_product
from .geometries import START_TOLERANCE, VonNeumann
from .multipliers import DualPoint, EntropicDualPoint
from .projections import project_onto_simplex

# Rounding can hold a solve above its tolerance. Up to this, the rest is scaled away.
_CLOSE_ENOUGH = 1e-7
_SOLVED = 1e-12


class VonNeumannChannels(VonNeumann):
    """Von Neumann's entropy on Choi matrices: J >= 0 with Tr_out J = I, the input on the left.

    A step is J <- exp(log J - alpha gradient - L kron I), with the L that keeps Tr_out J = I.

    Args:
        input_dimension: The dimension of the channel's input.
        normalised: Work with J / input_dimension, which has trace 1.

    Example:
        >>> goal, geometry = np.diag([0.9, 0.1, 0.3, 0.7]), VonNeumannChannels(2)
        >>> f, gradient = lambda J: np.sum((J - goal) ** 2), lambda J: 2 * (J - goal)
        >>> qm.optimize.mirror_descent(f, gradient, np.eye(4) / 2, geometry).x.diagonal().round(4)
        array([0.9, 0.1, 0.3, 0.7])
    """

    #: How far from I the exponential's Tr_out may be, before it is scaled to I.
    tolerance = _SOLVED

    def __init__(self, input_dimension: int, *, normalised: bool = False) -> None:
        self._inputs = whole_number(input_dimension, "input_dimension")
        self._trace = 1 if normalised else self._inputs

    def mirror(self, x: Array) -> Array:
        inputs, unit = self._inputs, x / self._trace
        fits = x.ndim == 2 and x.shape[0] == x.shape[1] and len(x) % inputs == 0
        if not fits or abs(shifted(trace_out(unit, inputs), -1 / inputs)).max() > START_TOLERANCE:
            raise TomographyError(
                f"x0 must be the Choi matrix of a channel with {inputs} input dimensions: start "
                f"from the multiple of I whose trace is {self._trace}"
            )
        return super().mirror(unit)

    def project(self, dual: Array) -> tuple[Array, Array] | None:
        point = EntropicDualPoint(dual, self._inputs).solved(self.tolerance)
        if not point.residual <= max(self.tolerance, _CLOSE_ENOUGH):
            return None
        x = rescaled(self.assemble(point.weights, point.vectors), self._inputs)
        return self._trace * x, point.matrix

    def tangent(self, x: Array, gradient: Array) -> Array:
        multiplier = trace_out_product(gradient, x, self._inputs) * (self._inputs / self._trace)
        return shifted_on_inputs(gradient, -multiplier)

    def gap(self, x: Array, gradient: Array) -> float:
        """An upper bound on f(x) - f*, by convexity."""
        tangent = self.tangent(x, gradient)
        return inner(x, tangent) - self._trace * float(np.linalg.eigvalsh(tangent)[0])


def project_onto_channels(matrix: Array, input_dimension: int) -> Array:
    """The Choi matrix of a channel that is nearest to a Hermitian one in the Frobenius norm.

    >>> project_onto_channels(np.diag([1.2, -0.2, 0.1, 0.5]), 2).diagonal().round(6)
    array([1. , 0. , 0.3, 0.7])
    """
    inputs = whole_number(input_dimension, "input_dimension")
    if matrix.ndim != 2 or len(matrix) != matrix.shape[1] or len(matrix) % inputs:
        raise TomographyError(
            f"a matrix of shape {matrix.shape} is no Choi matrix with {inputs} input dimensions: "
            "its side must be the input's dimension times the output's"
        )
    unit = hermitian_part(matrix) / inputs
    # The start is right for the linear constraint, and then for the trace of the positive part.
    excess = shifted(trace_out(unit, inputs), -1 / inputs)
    unit = shifted_on_inputs(unit, -excess * inputs / len(unit))
    values = np.linalg.eigvalsh(unit)
    start = shifted(unit, project_onto_simplex(values)[-1] - values[-1])
    point = DualPoint(start, inputs).solved(_SOLVED)
    return inputs * rescaled(from_spectrum(point.weights, point.vectors), inputs)
