"""Half the diamond norm of a difference of channels, with no convex solver.

For the Choi matrix D of that difference, it is the maximum over input states B* B of half the trace
norm of X = (B kron I) D (B* kron I). That is concave in the state, so an ascent in a square B finds
it.
"""

import numpy as np

from ..support.arrays import Array, as_reals, dagger, eigh
from .choi import on_inputs

# Relative to the norm, and far below any error bar.
_TOLERANCE = 1e-11


def half_diamond_norm(difference: Array, inputs: int) -> float:
    """Of the difference of two channels' Choi matrices, whose input has this dimension."""
    from scipy.optimize import minimize  # Slow to import.

    unit = difference / (size := float(np.linalg.norm(difference)) or 1)

    def cost(entries: Array) -> tuple[float, Array]:
        factor, weight = entries.view(complex).reshape(inputs, inputs), entries @ entries
        values, vectors = eigh(on_inputs(factor, dagger(half := on_inputs(factor, unit))))
        signs, norm = (vectors * np.sign(values)) @ dagger(vectors), abs(values).sum() / weight
        pull = signs.reshape(inputs, -1) @ half.T.reshape(inputs, -1).T
        return -norm, as_reals(2 * (norm * factor - pull) / weight).ravel()

    start = as_reals(np.eye(inputs, dtype=complex) / inputs**0.5).ravel()
    options = {"ftol": _TOLERANCE, "gtol": _TOLERANCE**0.5}
    return abs(
        size * float(minimize(cost, start, jac=True, method="L-BFGS-B", options=options).fun) / 2
    )
