"""The gauge: S G / S for each gate, S state and effects / S give the same probabilities."""

import numpy as np
import scipy.linalg

from ..support.arrays import Array
from .model import GateSet, pauli_basis

# The gates fix the gauge, and the state and the effects only what the gates leave open. With less
# weight, a gate's small decay would decide how the errors of those two are shared.
_WEIGHT_OF_ENDS = 0.01
# Each step gains more than a digit, unless the gates are far from their targets.
_MOST_STEPS, _SETTLED = 200, 1e-9


def generators(d: int, *, unitary: bool = False) -> Array:
    """Those of the changes of gauge that preserve the trace, or of the rotations among them."""
    if not unitary:
        return np.eye(d**4)[d * d :].reshape(-1, d * d, d * d)
    basis = pauli_basis(d)
    return 2 * np.einsum("iab,pbc,jca->pij", basis, basis[1:], basis).imag


def tangents(model: GateSet, directions: Array) -> GateSet:
    """How each generator changes a gate set."""
    each = directions[:, None]
    return GateSet(
        each @ model.gates - model.gates @ each,
        directions @ model.state,
        -model.effects @ directions,
    )


class Gauge:
    """Moves gate sets as close to the targets as these generators allow, in the sum of squares."""

    def __init__(self, targets: GateSet, directions: Array) -> None:
        self._targets, self._directions = targets, directions
        rows = (part.reshape(len(directions), -1) for part in tangents(targets, directions))
        self._weights = (1, _WEIGHT_OF_ENDS, _WEIGHT_OF_ENDS)
        curvature = sum(weight * each @ each.T for weight, each in zip(self._weights, rows))
        self._inverse = np.linalg.pinv(curvature, rcond=1e-10, hermitian=True)

    def fixed(self, model: GateSet) -> GateSet:
        """The same probabilities from the closest gate set."""
        for _ in range(_MOST_STEPS):
            gates, state, effects = map(np.subtract, model, self._targets)
            slope = (gates @ model.gates.mT - model.gates.mT @ gates).sum(axis=0)
            slope += _WEIGHT_OF_ENDS * (np.outer(state, model.state) - model.effects.T @ effects)
            step = -self._inverse @ np.tensordot(self._directions, slope, 2)
            while abs(step).max() > _SETTLED and self._distance(
                moved := self._moved(model, step)
            ) > self._distance(model):
                step /= 2
            if abs(step).max() <= _SETTLED:
                break
            model = moved
        return model

    def _moved(self, model: GateSet, step: Array) -> GateSet:
        change = scipy.linalg.expm(np.tensordot(step, self._directions, 1))
        back = np.linalg.inv(change)
        return GateSet(change @ model.gates @ back, change @ model.state, model.effects @ back)

    def _distance(self, model: GateSet) -> float:
        return sum(w * np.sum((a - b) ** 2) for w, a, b in zip(self._weights, model, self._targets))
