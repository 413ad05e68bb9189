"""SCOPT of Tran-Dinh, Kyrillidis and Cevher: projected gradient with a self-concordant step."""

import math

from ..optimize import project_onto_density_matrices
from ..support.arrays import inner, shifted
from .problem import Problem, Status, Step, Steps


def scopt(problem: Problem) -> Steps:
    """Move toward the projected gradient step as far as self-concordance proves safe."""
    likelihood, state = problem.likelihood, problem.start()
    scale = 1 / likelihood.weights.min()  # Makes f standard self-concordant.
    p = likelihood.predict(state)
    here = likelihood.given(state, p)
    yield Step(here, "start")
    gradient = scale * shifted(here.gradient, 1)
    lipschitz = scale * likelihood.dimension
    while True:
        while True:
            direction = project_onto_density_matrices(state - gradient / lipschitz) - state
            change = likelihood.predict(direction)
            beta_squared = lipschitz * inner(direction, direction)
            local_norm = math.sqrt(scale * inner(likelihood.weights, (change / p) ** 2))
            if local_norm < 1e-15 * math.sqrt(scale):
                return Status.STALLED
            step = beta_squared / (local_norm * (local_norm + beta_squared))
            if step <= 1:
                break
            lipschitz /= 2
        move = step * direction
        state, p = state + move, p + step * change
        here = likelihood.given(state, p)
        yield Step(here, "scopt")
        previous, gradient = gradient, scale * shifted(here.gradient, 1)
        if (curvature := inner(gradient - previous, move)) > 0:
            lipschitz = curvature / inner(move, move)  # Barzilai and Borwein's estimate.
