"""Plans for a sum of Paulis: a few settings that together measure every term."""

import numpy as np

from ...data.draws import Design
from ...data.given_settings import Settings
from ...data.sources import Source
from ...kernels.binary import bit_product
from ...kernels.parities import IDLE
from ...support.arrays import Array
from ..direct.pauli_means import PauliSum
from .budgeting import LEAST_SHARE, Layout, Scheme

# So many simulated shots give a setting's variance to a few percent.
_TRIAL_SHOTS = 4000
_BALANCING_STEPS = 8


def covering(letters: Array, weights: Array, most: float = np.inf) -> Array | None:
    """Settings that measure all these Paulis, unless it takes more than `most`.

    Each begins with the longest and then largest term that is left. It then takes in all that it
    can, first those with which it shares the most letters.
    """
    left = letters[np.lexsort([-abs(weights), -(letters != IDLE).sum(axis=1)])].T.copy()
    settings: list[Array] = []
    while left.size:
        if len(settings) >= most:
            return None
        setting, fitting = np.full(len(left), IDLE, dtype=np.uint8), np.arange(left.shape[1])
        lengths, matched = (left != IDLE).sum(axis=0), np.zeros(len(fitting), dtype=int)
        while len(waiting := fitting[matched[fitting] < lengths[fitting]]):
            term = left[:, waiting[matched[waiting].argmax()]]
            for qubit in np.flatnonzero((term != IDLE) & (setting == IDLE)):
                setting[qubit], theirs = term[qubit], left[qubit, fitting]
                matched[fitting[theirs == setting[qubit]]] += 1
                fitting = fitting[(theirs == setting[qubit]) | (theirs == IDLE)]
        settings.append(np.minimum(setting, 2))
        left = np.delete(left, fitting, axis=1)
    return np.array(settings)


class ForTerms(Scheme):
    """A term that several settings measure is shared among them by their shots."""

    def __init__(
        self, terms: PauliSum, settings: Array, guess: Source | None, rng: np.random.Generator
    ) -> None:
        self._terms, self._settings = terms, settings
        self.population = self.least = len(settings)
        acts = terms.letters != IDLE
        self._covers = np.array([((terms.letters == s) | ~acts).all(axis=1) for s in settings])
        #: For each setting, its terms' values in each simulated outcome, and how likely that is.
        self._trials: list[tuple[Array, Array]] = []
        for setting, covers in zip(settings, self._covers) if guess is not None else ():
            assert guess is not None
            _, bits, counts = guess.draw(
                Settings(setting[None]), np.array([_TRIAL_SHOTS]), rng, None
            )
            values = 1 - 2 * bit_product(bits, acts[covers].T).view(np.int8)
            self._trials.append((values, counts / _TRIAL_SHOTS))

    def layout(self, count: int) -> Layout:
        shots = np.ones(len(self._settings))
        for _ in range(_BALANCING_STEPS):
            shots = shots * np.sqrt(self._variances(shots))
        return Layout(
            shots / shots.sum(),
            shots * self._reach(shots),
            lambda shots: float(shots @ self._variances(shots)),
            lambda shots: Design(self._settings, shots),
        )

    def _weights(self, shots: Array) -> Array:
        return self._terms.coefficients / (shots @ self._covers)

    def _reach(self, shots: Array) -> Array:
        return self._covers @ abs(self._weights(shots))

    def _variances(self, shots: Array) -> Array:
        """What one shot of each setting adds. Without a guess, all its terms may move together."""
        if not self._trials:
            return self._reach(shots) ** 2
        weights, variances = self._weights(shots), []
        for covers, (values, chances) in zip(self._covers, self._trials):
            sums = values @ weights[covers]
            variance = chances @ (sums - chances @ sums) ** 2
            variances.append(max(variance, LEAST_SHARE * np.sum(weights[covers] ** 2)))
        return np.array(variances)
