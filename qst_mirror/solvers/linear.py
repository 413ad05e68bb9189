"""Linear inversion, then projection onto the states or the channels."""

import math

from .problem import Problem, Status, Step, Steps


def linear(problem: Problem) -> Steps:
    """The nearest one to the least-squares solution. It is not the maximum of the likelihood."""
    state = problem.constraint.nearest(problem.invert())
    yield Step(problem.objective.probe(state), "linear", estimate=math.inf)
    return Status.DIRECT
