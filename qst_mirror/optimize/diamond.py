"""Half the diamond norm of a difference of channels, with no convex solver.

For the Choi matrix D of that difference, it is the maximum over input states B* B of half the trace
norm of X = (B kron I) D (B* kron I). That is concave in the state, so an ascent in a square B finds
it.
"""

import numpy as np

from ..support.arrays import Array, as_reals, dagger, eigh, inner
from .choi import on_inputs

# Relative to the norm, and far below any error bar.
_TOLERANCE = 1e-11
# Eigenvalues of X within this share of the difference's norm are zero.
_ROUNDING = 1e-13


def best_test(difference: Array, inputs: int) -> Array:
    """The observable T whose tr(T difference) is half the diamond norm.

    It is the best input, entangled with a bystander, and the best projector after it. So for any
    other difference of channels, the same trace is at most half the norm.
    """
    from scipy.optimize import minimize  # Slow to import.

    unit = difference / (np.linalg.norm(difference) or 1)

    def spectrum(factor: Array) -> tuple[Array, Array, Array]:
        half = on_inputs(factor, unit)
        return *eigh(on_inputs(factor, dagger(half))), half

    def cost(entries: Array) -> tuple[float, Array]:
        factor, weight = entries.view(complex).reshape(inputs, inputs), entries @ entries
        values, vectors, half = spectrum(factor)
        signs, norm = (vectors * np.sign(values)) @ dagger(vectors), abs(values).sum() / weight
        pull = signs.reshape(inputs, -1) @ half.T.reshape(inputs, -1).T
        return -norm, as_reals(2 * (norm * factor - pull) / weight).ravel()

    start = as_reals(np.eye(inputs, dtype=complex) / inputs**0.5).ravel()
    options = {"ftol": _TOLERANCE, "gtol": _TOLERANCE**0.5}
    entries = minimize(cost, start, jac=True, method="L-BFGS-B", options=options).x
    factor = entries.view(complex).reshape(inputs, inputs) / np.linalg.norm(entries)
    values, vectors, _ = spectrum(factor)
    kept = on_inputs(dagger(factor), vectors[:, values > -_ROUNDING])
    return kept @ dagger(kept)


def half_diamond_norm(difference: Array, inputs: int) -> float:
    """Of the difference of two channels' Choi matrices, whose input has this dimension."""
    return inner(best_test(difference, inputs), difference)
