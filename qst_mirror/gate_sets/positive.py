"""The likeliest completely positive gate set, by a primal-dual interior-point method.

Positivity is linear in the transfer matrices: each Choi matrix, the state and each effect must be
positive. The search starts from the optimum without that constraint. A positive gate set that is
far from it has lost the signal of the long sequences, so the way back is found on the quadratic
model of the objective there, and only the last steps are taken on the objective itself.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import scipy.linalg

from ..support.arrays import Array, dagger, hermitian_part, inner, shifted
from .likelihood import Likelihood, Point
from .model import GateSet, choi_basis, pauli_basis
from .search import SETTLED, Optimum, cholesky

# The barrier's cost in log-likelihood at which the model is left, and at which the search ends.
_HANDOVER, _LAST_GAP = 3.0, 10 * SETTLED
# It holds the gauge near where it was, and is far below the curvature of anything that is measured.
_DAMPING = 10.0
# Steps stop this much of the way to the boundary.
_TO_BOUNDARY = 0.95
# The barrier shrinks by the first factor after a nearly whole step, and by the second after none.
_FAST, _SLOW = 0.1, 0.8
# With more than this left to gain at the handover, the model was poor.
_JAMMED = 20 * _HANDOVER
_LEAST_NOISE = 1e-4
_MOST_STEPS, _STEPS_A_METRIC, _MOST_HALVINGS = 300, 15, 30
# The barrier's floor is unneeded, as no probability can be negative.
_NO_FLOOR = 1e-12


class _Iterate(NamedTuple):
    """A point, the multipliers of its matrices, and what seems left to gain."""

    point: Point
    multipliers: list[Array]
    gain_left: float = np.inf
    progress: float = 0.5


def likeliest_positive(
    free: Optimum, model: GateSet, tick: Callable[[], object]
) -> tuple[Point, float]:
    """From the unconstrained optimum, of which `model` is the form closest to the targets."""
    likelihood = Likelihood(free.likelihood.products, free.likelihood.counts, _NO_FLOOR)
    centre = free.likelihood.at(model)
    curvature = shifted(
        free.likelihood.fisher(centre, free.likelihood.curvatures(centre)), _DAMPING
    )

    def quadratic(there: GateSet) -> Point:
        slope = curvature @ (step := there.parameters() - model.parameters())
        return Point(there, centre.chances, float(step @ slope / 2), lambda: slope)

    lowest = min(np.linalg.eigvalsh(stack).min() for stack in model.matrices())
    start = quadratic(model.with_noise(min(2 * len(model.effects) * max(-lowest, _LEAST_NOISE), 1)))
    weight = max(start.value, _HANDOVER) / _order(model)
    path = [_Iterate(start, [weight * np.linalg.inv(stack) for stack in start.model.matrices()])]
    while len(path) < _MOST_STEPS and path[-1].gain_left > 2 * _HANDOVER and path[-1].progress:
        path.append(_step(quadratic, path[-1], curvature, _HANDOVER))
        tick()
    steps = _descent(likelihood, path[-1])
    here = next(steps)
    # Where the model was poor, so weak a barrier would jam the search at the boundary.
    if here.gain_left > _JAMMED:
        earlier = [each for each in path if each.gain_left > here.gain_left]
        steps = _descent(likelihood, (earlier or path)[-1])
    for here in itertools.islice(steps, _MOST_STEPS):
        if here.gain_left < 2 * _LAST_GAP or not here.progress:
            break
        tick()
    return here.point, here.gain_left


def _descent(likelihood: Likelihood, start: _Iterate) -> Iterator[_Iterate]:
    """Steps on the objective itself, without end."""
    here = start._replace(point=likelihood.at(start.point.model))
    while True:
        curvatures = likelihood.curvatures(here.point, expected=0)
        curvature = shifted(likelihood.fisher(here.point, curvatures), _DAMPING)
        for _ in range(_STEPS_A_METRIC):
            before, here = here.point, _step(likelihood.at, here, curvature, _LAST_GAP)
            yield here
            curvature = _updated(curvature, before, here.point)


def _updated(curvature: Array, before: Point, after: Point) -> Array:
    """By BFGS, which learns what the Fisher matrix leaves out. It never softens by much at once."""
    move, change = (
        after.model.parameters() - before.model.parameters(),
        after.gradient - before.gradient,
    )
    if not (expected := move @ (image := curvature @ move)) > 0:
        return curvature
    if (seen := move @ change) < expected / 5:
        change += (image - change) * (expected / 5 - seen) / (expected - seen)
    vectors = np.array([change, image])
    return curvature + (vectors.T / [move @ change, -expected]) @ vectors


def _step(
    evaluate: Callable[[GateSet], Point], start: _Iterate, curvature: Array, last_gap: float
) -> _Iterate:
    """One Newton step down the central path, or none if rounding has spoilt a matrix."""
    try:
        return _newton_step(evaluate, start, curvature, last_gap)
    except np.linalg.LinAlgError:
        return start._replace(progress=0)


def _newton_step(
    evaluate: Callable[[GateSet], Point], start: _Iterate, curvature: Array, last_gap: float
) -> _Iterate:
    here, duals = start.point, start.multipliers
    matrices = here.model.matrices()
    inverses = [hermitian_part(np.linalg.inv(stack)) for stack in matrices]
    gap = sum(map(inner, matrices, duals))
    shrink = _SLOW + (_FAST - _SLOW) * start.progress**2
    weight = max(shrink * gap, last_gap) / _order(here.model)
    gradient = here.gradient - weight * GateSet.of_matrices(*inverses).as_gradient()
    root = cholesky(curvature + _barrier_curvature(inverses, duals))
    step = -scipy.linalg.cho_solve((root, True), gradient, check_finite=False)
    changes, fall = here.model.change(step).matrices(), -float(gradient @ step)
    dual_changes = [
        weight * a - z - hermitian_part(a @ x @ z) for a, x, z in zip(inverses, changes, duals)
    ]
    size, dual_size = (
        min(map(_room, *pair)) for pair in ((matrices, changes), (duals, dual_changes))
    )

    def merit(point: Point) -> float:
        return point.value - weight * sum(
            np.linalg.slogdet(x)[1].sum() for x in point.model.matrices()
        )

    level = merit(here)
    for _ in range(_MOST_HALVINGS):
        if merit(there := evaluate(here.model.changed_by(size * step))) <= level - size * fall / 10:
            break
        size /= 2
    else:
        there = here
    duals = [z + dual_size * change for z, change in zip(duals, dual_changes)]
    return _Iterate(there, duals, gap + fall / 2, min(size, dual_size))


def _order(model: GateSet) -> int:
    """The sum of the sides of all the matrices."""
    d = len(model.effects)
    return len(model.gates) * d * d + (d + 1) * d


def _room(matrices: Array, changes: Array) -> float:
    """The largest step, up to 1, that keeps them well inside."""
    whitening = np.linalg.inv(np.linalg.cholesky(matrices))
    lowest = np.linalg.eigvalsh(whitening @ changes @ dagger(whitening)).min()
    return _TO_BOUNDARY / max(-lowest, _TO_BOUNDARY)


def _barrier_curvature(inverses: list[Array], duals: list[Array]) -> Array:
    d = duals[1].shape[1]

    def blocks(basis: Array, lefts: Array, rights: Array) -> Iterator[Array]:
        """Re tr(B_j left B_k right) for each pair."""
        rows = basis.reshape(-1, basis.shape[2])
        for left, right in zip(lefts, rights):
            first = (rows @ left).reshape(len(basis), -1)
            second = np.ascontiguousarray(dagger((rows @ right).reshape(basis.shape)))
            block = first.view(float) @ second.reshape(len(basis), -1).view(float).T
            yield (block + block.T) / 2

    gates = [*blocks(choi_basis(d)[d * d :], inverses[0], duals[0])]
    state, *effects, last = blocks(pauli_basis(d), inverses[1], duals[1])
    coupled = scipy.linalg.block_diag(*effects) + np.tile(last, (d - 1, d - 1))
    return scipy.linalg.block_diag(*gates, state[1:, 1:], coupled)
