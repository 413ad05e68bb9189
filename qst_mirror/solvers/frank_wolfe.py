"""The Frank-Wolfe method: mix in the pure state along which f falls fastest."""

from itertools import count

import numpy as np

from ..optimize.exact_search import first_minimum
from ..support.arrays import Array, inner
from .problem import Problem, Status, Step, Steps

# Up to this dimension a full decomposition is faster than Lanczos.
_DENSE_DIMENSION = 64
# A step of 1 lands on a pure state, where f may be infinite.
_LONGEST = 1 - 1e-9


def frank_wolfe(problem: Problem, *, line_search: bool = False) -> Steps:
    """rho <- (1 - s) rho + s v v*, for the top eigenvector v of R and s = 2 / (t + 3)."""
    likelihood, state = problem.likelihood, problem.start()
    p = likelihood.predict(state)
    here, kind = likelihood.given(state, p), "start"
    top, ket = 2.0, np.exp(1j * np.arange(len(state)) ** 2)
    for t in count():
        top, ket = _top_eigenpair(here.ascent, ket, accuracy=1e-3 * min(max(top - 1, 0), 1))
        # The eigenvalue found bounds the gap from below, which spares most checks.
        yield Step(here, kind, estimate=float(np.log(top)))
        change = likelihood.predict_ket(ket) - p
        step = _best_step(likelihood.weights, change / p) if line_search else 2 / (t + 3)
        if step == 0:
            break
        state, p = (1 - step) * state + np.outer(step * ket, ket.conj()), p + step * change
        here, kind = likelihood.given(state, p), "frank-wolfe"
    return Status.STALLED


def _best_step(weights: Array, relative_change: Array) -> float:
    return first_minimum(
        lambda step: -inner(weights, relative_change / (1 + step * relative_change)), _LONGEST
    )


def _top_eigenpair(matrix: Array, guess: Array, accuracy: float) -> tuple[float, Array]:
    if len(matrix) > _DENSE_DIMENSION:
        from scipy.sparse.linalg import ArpackError, eigsh  # Slow to import.

        try:
            values, vectors = eigsh(matrix, k=1, which="LA", v0=guess, tol=accuracy, maxiter=30)
            return values[0], vectors[:, 0]
        except ArpackError:
            pass  # The top eigenvalues crowd together near the optimum.
    values, vectors = np.linalg.eigh(matrix)
    return values[-1], vectors[:, -1]
