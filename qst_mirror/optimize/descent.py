"""`mirror_descent`: Algorithm 1 behind an interface like `scipy.optimize.minimize`."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import TomographyError
from ..support.arrays import Array
from ..support.checks import numeric_array, positive, whole_number
from .armijo import Armijo, descend
from .geometries import Burg, Euclidean, Geometry, MatrixBurg, Shannon, VonNeumann

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_NAMED: dict[str, Geometry] = {
    "shannon": Shannon(),
    "von-neumann": VonNeumann(),
    "burg": Burg(),
    "matrix-burg": MatrixBurg(),
    "euclidean": Euclidean(),
}
_CONVERGED, _ITERATION_LIMIT, _STALLED, _STOPPED = 0, 1, 2, 99
_MESSAGES = {
    _CONVERGED: "The gap is at most tol.",
    _ITERATION_LIMIT: "The iteration limit was reached: raise max_iterations or initial_step.",
    _STALLED: "No step lowers f any further: check the gradient, or raise tol.",
    _STOPPED: "The callback raised StopIteration.",
}


def mirror_descent(
    f: Callable[[Array], float],
    gradient: Callable[[Array], ArrayLike],
    x0: ArrayLike,
    geometry: Geometry | str,
    *,
    initial_step: float = 10,
    shrink: float = 0.5,
    slope: float = 0.5,
    tol: float = 1e-7,
    max_iterations: int = 10_000,
    callback: Callable[..., Any] | None = None,
) -> OptimizeResult:
    """Minimise a convex function by mirror descent with Armijo line search.

    Neither a bounded nor a Lipschitz gradient is needed: f need only be twice continuously
    differentiable where it is finite.

    Args:
        f: The objective. Outside its domain it may return `inf` or `nan`.
        gradient: The gradient of `f`, with the shape of its argument.
        x0: A start inside the constraint set.
        geometry: A `Geometry`, or one of ``"shannon"``, ``"von-neumann"``, ``"burg"``,
            ``"matrix-burg"`` and ``"euclidean"``.
        initial_step: The first step size that each iteration tries.
        shrink: The factor on a rejected step size.
        slope: The share of the first-order decrease that a step must achieve.
        tol: Stop once ``geometry.gap(x, gradient(x)) <= tol``. On the simplex and on density
            matrices that gap bounds f(x) - f*.
        max_iterations: Stop after this many iterations.
        callback: As in SciPy: called after each iteration with a copy of x, or, if its parameter
            is named ``intermediate_result``, with a result. It may raise `StopIteration`.

    Returns:
        A `scipy.optimize.OptimizeResult` with ``x``, ``fun``, ``jac``, ``gap``, ``step``, ``nit``,
        ``nfev``, ``njev``, ``success``, ``status`` and ``message``.

    Example:
        >>> w = np.array([0.2, 0.8])
        >>> result = mirror_descent(lambda x: -w @ np.log(x), lambda x: -w / x, [.5, .5], Shannon())
        >>> result.success, result.x.round(5)
        (True, array([0.2, 0.8]))
    """
    from scipy.optimize import OptimizeResult

    geometry = _as_geometry(geometry)
    armijo = Armijo(initial_step, shrink, slope)
    tol = positive(tol, "tol", or_zero=True)
    max_iterations = whole_number(max_iterations, "max_iterations", least=0)
    objective = _Objective(f, gradient)
    x0 = numeric_array(x0, "x0")
    x0 = x0.astype(np.result_type(x0, float))
    geometry.mirror(x0)  # Refuses a start outside the constraint set.
    start = objective.at(x0)
    if not math.isfinite(start.value):
        raise TomographyError(f"f(x0) is {start.value}: start where f is finite")

    def describe(point: _Point, step: float, iterations: int) -> OptimizeResult:
        gap = geometry.gap(point.x, point.gradient)
        x, jac = point.x.copy(), point.gradient.copy()
        return OptimizeResult(x=x, fun=point.value, jac=jac, gap=gap, step=step, nit=iterations)

    steps = descend(objective.at, start, geometry, armijo)
    result, status = describe(start, 0.0, 0), None
    while status is None:
        if result.gap <= tol:
            status = _CONVERGED
        elif result.nit >= max_iterations:
            status = _ITERATION_LIMIT
        elif (step := next(steps, None)) is None:
            status = _STALLED
        else:
            result = describe(*step, result.nit + 1)
            status = _notify(callback, result) if callback else None
    counts = {"nfev": objective.values_taken, "njev": objective.gradients_taken}
    return OptimizeResult(
        result, success=status == _CONVERGED, status=status, message=_MESSAGES[status], **counts
    )


@dataclass
class _Objective:
    """The caller's functions, with a count of their calls."""

    f: Callable[[Array], float]
    gradient: Callable[[Array], ArrayLike]
    values_taken: int = 0
    gradients_taken: int = 0

    def at(self, x: Array) -> _Point:
        self.values_taken += 1
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):  # Trials may leave f.
            return _Point(self, x, float(np.real(self.f(x))))


@dataclass
class _Point:
    objective: _Objective
    x: Array
    value: float

    @cached_property
    def gradient(self) -> Array:
        self.objective.gradients_taken += 1
        gradient = numeric_array(self.objective.gradient(self.x), "the gradient")
        if gradient.shape != self.x.shape:
            raise TomographyError(
                f"the gradient has shape {gradient.shape}: it must have that of x, {self.x.shape}"
            )
        return gradient.copy()  # The caller may reuse its buffer.


def _as_geometry(geometry: Geometry | str) -> Geometry:
    if isinstance(geometry, Geometry):
        return geometry
    if isinstance(geometry, str) and geometry in _NAMED:
        return _NAMED[geometry]
    raise TomographyError(
        f"unknown geometry {geometry!r}: pass an instance such as Shannon(), or one of {[*_NAMED]}"
    )


def _notify(callback: Callable[..., Any], result: OptimizeResult) -> int | None:
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # Some built-in functions have no signature.
        wants_result = False
    try:
        if wants_result:
            callback(intermediate_result=result)
        else:
            callback(result.x.copy())
    except StopIteration:
        return _STOPPED
    return None
