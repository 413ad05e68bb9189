"""Exponentiated gradient with Armijo line search: the paper's Algorithm 1 on states or channels."""

from ..likelihood import Evaluation, Objective
from ..optimize import Geometry
from ..optimize.armijo import Armijo, descend
from .problem import Problem, Status, Step, Steps


def eg(
    problem: Problem, *, initial_step: float = 10, shrink: float = 0.5, slope: float = 0.5
) -> Steps:
    """rho <- exp(log rho + alpha R) / trace, with alpha from Armijo's rule.

    For a channel, L kron I in the exponent takes the place of the trace.
    """
    geometry = problem.constraint.geometry()
    return algorithm_1(problem, geometry, Armijo(initial_step, shrink, slope), "eg")


def algorithm_1(problem: Problem, geometry: Geometry, armijo: Armijo, kind: str) -> Steps:
    """The start and then the iterates, in any geometry."""
    start = problem.objective.evaluate(problem.start())
    yield Step(start, "start")
    return (yield from mirror_steps(problem.objective, start, geometry, armijo, kind))


def mirror_steps(
    objective: Objective, start: Evaluation, geometry: Geometry, armijo: Armijo, kind: str
) -> Steps:
    """The iterates that follow a given point."""
    for point, _ in descend(objective.probe, start, geometry, armijo):
        yield Step(point, kind)
    return Status.STALLED
