"""Linear systems in a frame operator, X -> sum c_i tr(M_i X) M_i, solved without building it."""

import math
import time
from collections.abc import Callable

import numpy as np

from ..support.arrays import Array, hermitian_part, inner
from ..support.progress import pulse

Operator = Callable[[Array], Array]


def solve_frame(
    frame: Operator,
    target: Array,
    *,
    tolerance: float = 1e-11,
    max_iterations: int = 2000,
    precondition: Operator = lambda residual: residual,
    deadline: float = math.inf,
) -> tuple[Array, bool]:
    """The Hermitian X with frame(X) = target by conjugate gradients, and whether it was reached.

    SciPy's routine is not used because a target outside the frame's range, which is how an
    undetermined quantity shows itself, makes it divide by zero.
    """
    solution, residual = np.zeros_like(target), target
    direction = precondition(residual)
    product, goal = inner(residual, direction), tolerance**2 * inner(target, target)
    stiffest = 0.0
    for _ in range(max_iterations):
        if inner(residual, residual) <= goal or time.perf_counter() > deadline:
            break
        pulse()
        image = frame(direction)
        curvature, length = inner(direction, image), inner(direction, direction)
        stiffest = max(stiffest, curvature / length)
        if curvature <= 1e-14 * stiffest * length:
            break
        solution = solution + product / curvature * direction
        residual = residual - product / curvature * image
        smoothed = precondition(residual)
        product, previous = inner(residual, smoothed), product
        direction = smoothed + product / previous * direction
    return hermitian_part(solution), inner(residual, residual) <= goal
