"""Accelerated projected gradient with restarts, after Shang, Zhang and Ng."""

import math

import numpy as np

from ..optimize import project_onto_density_matrices
from ..support.arrays import Array, inner
from .problem import Problem, Status, Step, Steps

# The customary pair: a step grows slowly, since each rejection costs an evaluation.
_GROWTH, _SHRINK = 1.1, 0.5
_CHECK_EVERY = 5
# Below these, a step size has underflowed to no effect, and a squared move is rounding.
_LEAST_SIZE, _LEAST_MOVE = 1e-40, 1e-32


def apg(problem: Problem) -> Steps:
    """Project a gradient step from a point ahead of the iterate, with a backtracked step size."""
    likelihood, state = problem.likelihood, problem.start()
    p = likelihood.predict(state)
    yield Step(likelihood.given(state, p), "start")
    ahead, p_ahead = state, p
    size, since_restart, iteration = 1 / likelihood.dimension, 0, 0
    while True:
        ascent = likelihood.pull_back(likelihood.weights / p_ahead)
        size *= _GROWTH
        while True:
            landed = project_onto_density_matrices(ahead + size * ascent)
            move, p_landed = landed - ahead, likelihood.predict(landed)
            allowed = inner(move, move) / (2 * size)
            if _curvature_term(likelihood.weights, p_landed / p_ahead) <= allowed:
                break
            size *= _SHRINK
            if size < _LEAST_SIZE:
                break
        if inner(move, move) < _LEAST_MOVE or not p_landed.min() > 0:
            if since_restart == 0:
                return Status.STALLED
            ahead, p_ahead, size, since_restart = state, p, 1 / likelihood.dimension, 0
            continue
        iteration, since_restart = iteration + 1, since_restart + 1
        # The certificate needs R at the iterate, which the method itself never computes.
        estimate = math.inf if iteration % _CHECK_EVERY else math.nan
        yield Step(likelihood.given(landed, p_landed), "apg", estimate)
        momentum = (since_restart - 1) / (since_restart + 2)
        ahead, p_ahead = landed + momentum * (landed - state), p_landed + momentum * (p_landed - p)
        if inner(move, landed - state) < 0 or not p_ahead.min() > 0:
            ahead, p_ahead, since_restart = landed, p_landed, 0
        state, p = landed, p_landed


def _curvature_term(weights: Array, ratios: Array) -> float:
    """f's rise above its tangent, in a form without cancellation."""
    return inner(weights, ratios - 1 - np.log(ratios)) if ratios.min() > 0 else math.inf
