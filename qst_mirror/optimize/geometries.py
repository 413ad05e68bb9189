"""Geometries: a convex function h with a constraint set, which together say where a step lands."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..errors import TomographyError
from ..support.arrays import Array, eigh, from_spectrum, inner, shifted

#: How far a start may lie from its constraint set.
START_TOLERANCE = 1e-8
# Smaller entries change no sum, and their subnormal products would slow the processor.
_LEAST_LOG = -200.0


class Geometry(ABC):
    """Base class of geometries. A new one defines `mirror` and `project`.

    A step of size alpha from x lands at ``project(mirror(x) - alpha * gradient)``.
    """

    @abstractmethod
    def mirror(self, x: Array) -> Array:
        """The gradient of h at the starting point `x`."""

    @abstractmethod
    def project(self, dual: Array) -> tuple[Array, Array] | None:
        """The feasible x that minimises h(x) - <dual, x>, with its mirror image.

        Returning the image keeps precision that x loses near the boundary. `None` says that no
        minimiser exists, and makes the line search shorten its step.
        """

    def tangent(self, x: Array, gradient: Array) -> Array:
        """The gradient less any part that the constraints cancel, which only carries rounding."""
        return gradient

    def gap(self, x: Array, gradient: Array) -> float:
        """What `tol` bounds; zero only at a minimiser. By default, the length of a unit step."""
        with np.errstate(divide="ignore"):  # Entries of x may have underflowed to the boundary.
            landed = self.project(self.mirror(x) - gradient)
        return np.inf if landed is None else float(np.linalg.norm(landed[0] - x))


class _OnSimplex(Geometry):
    def tangent(self, x: Array, gradient: Array) -> Array:
        return gradient - inner(x, gradient)

    def gap(self, x: Array, gradient: Array) -> float:
        """An upper bound on f(x) - f*, by convexity."""
        return inner(x, gradient) - float(gradient.min())


class _OnDensityMatrices(Geometry):
    def tangent(self, x: Array, gradient: Array) -> Array:
        return shifted(gradient, -inner(x, gradient))

    def gap(self, x: Array, gradient: Array) -> float:
        """An upper bound on f(x) - f*, by convexity."""
        return inner(x, gradient) - float(np.linalg.eigvalsh(gradient)[0])


class Shannon(_OnSimplex):
    """Shannon's entropy on the probability simplex: the exponentiated gradient method."""

    def mirror(self, x: Array) -> Array:
        return np.log(_interior(x, "entries"))

    def project(self, dual: Array) -> tuple[Array, Array]:
        x, log_total = _softmax(dual)
        return x, dual - log_total


class VonNeumann(_OnDensityMatrices):
    """Von Neumann's entropy on density matrices: the matrix exponentiated gradient method."""

    def mirror(self, x: Array) -> Array:
        values, vectors = _interior_spectrum(x)
        return from_spectrum(np.log(values), vectors)

    def project(self, dual: Array) -> tuple[Array, Array] | None:
        logs, vectors = self.decompose(dual)
        values, log_trace = _softmax(logs)
        return self.assemble(values, vectors), shifted(dual, -log_trace)

    def decompose(self, dual: Array) -> tuple[Array, Array]:
        """The eigenvalues and eigenvectors. A subclass may make do with rough ones."""
        return eigh(dual)

    def assemble(self, values: Array, vectors: Array) -> Array:
        """The state with this spectrum. A subclass may keep the spectrum here."""
        return from_spectrum(values, vectors)


@dataclass(frozen=True)
class Burg(_OnSimplex):
    """Burg's entropy, -sum log x, on the simplex; with ``simplex=False``, on positive vectors."""

    simplex: bool = True

    def mirror(self, x: Array) -> Array:
        return -1 / _interior(x, "entries", normalised=self.simplex)

    def project(self, dual: Array) -> tuple[Array, Array] | None:
        if self.simplex:
            dual = dual - dual.max()
            dual = dual - _burg_multiplier(dual)
        return (-1 / dual, dual) if dual.max() < 0 else None

    def tangent(self, x: Array, gradient: Array) -> Array:
        return super().tangent(x, gradient) if self.simplex else gradient

    def gap(self, x: Array, gradient: Array) -> float:
        if self.simplex:
            return super().gap(x, gradient)
        return float(np.linalg.norm(np.minimum(x, gradient)))  # The Karush-Kuhn-Tucker residual.


class MatrixBurg(_OnDensityMatrices):
    """Burg's entropy, -log det x, on density matrices."""

    def mirror(self, x: Array) -> Array:
        values, vectors = _interior_spectrum(x)
        return from_spectrum(-1 / values, vectors)

    def project(self, dual: Array) -> tuple[Array, Array]:
        values, vectors = eigh(dual)
        below_top = values - values[-1]
        multiplier = _burg_multiplier(below_top)
        x = from_spectrum(1 / (multiplier - below_top), vectors)
        return x, shifted(dual, -values[-1] - multiplier)


@dataclass(frozen=True)
class Euclidean(Geometry):
    """Half the squared norm: projected gradient descent, or plain descent without `projection`."""

    projection: Callable[[Array], Array] | None = None

    def mirror(self, x: Array) -> Array:
        if not np.allclose(self.project(x)[0], x, rtol=START_TOLERANCE, atol=START_TOLERANCE):
            raise TomographyError("x0 is outside the constraint set: start from its projection")
        return x

    def project(self, dual: Array) -> tuple[Array, Array]:
        x = dual if self.projection is None else np.asarray(self.projection(dual.copy()))
        return x, x

    def gap(self, x: Array, gradient: Array) -> float:
        return float(np.linalg.norm(self.project(x - gradient)[0] - x))


def _softmax(logs: Array) -> tuple[Array, float]:
    """exp(logs) scaled to sum to 1, and the log of the scale."""
    top = logs.max()
    terms = np.exp(np.maximum(logs - top, _LEAST_LOG))
    total = terms.sum()
    return terms / total, top + np.log(total)


def _burg_multiplier(below_top: Array) -> float:
    """The t with sum 1 / (t - below_top) = 1, for entries whose largest is 0.

    The reciprocal of the sum is concave and nearly linear in t, so Newton's method on it climbs to
    the root from t = 1 without overshooting.
    """
    t = 1.0
    while True:
        terms = 1 / (t - below_top)
        total = terms.sum()
        step = total * (total - 1) / inner(terms, terms)
        t += step
        if not step > 1e-9 * t:  # The next step would be of the order of this one squared.
            return t


def _interior(values: Array, noun: str, *, normalised: bool = True) -> Array:
    if np.iscomplexobj(values) or values.min() <= 0:
        raise TomographyError(
            f"x0 must have positive {noun}, but has {values.min():.3g}: start from the interior"
        )
    if normalised and abs(values.sum() - 1) > START_TOLERANCE:
        raise TomographyError(f"the {noun} of x0 sum to {values.sum():.9g}: scale them to sum to 1")
    return values


def _interior_spectrum(x: Array) -> tuple[Array, Array]:
    if x.ndim != 2 or len(x) != x.shape[1] or abs(x - x.conj().T).max() > START_TOLERANCE:
        raise TomographyError("x0 must be a Hermitian matrix in this geometry, such as I / d")
    values, vectors = eigh(x)
    return _interior(values, "eigenvalues"), vectors
