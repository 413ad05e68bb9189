"""States that differ from a fit only in the eigenvalues that its noise hides."""

import bisect
import math

import numpy as np

from ..data.container import TomographyData
from ..fitting.refitting import Estimator
from ..support.arrays import Array, from_spectrum, inner
from ..support.workers import Workers
from .folds import cross_validation_folds, fit_folds
from .shrinkage import best_weights, hold_out, shrunk_state

# The folds of `select`, and a hedge that gives every eigenvector a weight.
_FOLDS, _HEDGE = 5, 1.0
# Twenty halvings, to a millionth.
_STRENGTHS = 2**20


def hidden(eigenvalues: Array, noise: float) -> Array:
    """Which of the ascending eigenvalues lie below the noise. The largest never counts."""
    return eigenvalues < min(noise, eigenvalues[-1])


def purest_rival(state: Array, noise: float) -> Array:
    """The state without its hidden eigenvalues."""
    values, vectors = np.linalg.eigh(state)
    values[hidden(values, noise)] = 0
    return from_spectrum(values / values.sum(), vectors)


def mixed_rivals(
    data: TomographyData, noise: float, rng: np.random.Generator, workers: Workers
) -> list[Array]:
    """States with as much hidden weight as held-out shots support, in two shapes.

    In one it is spread evenly. In the other it comes from noise on each qubit, as on a device,
    which costs more entanglement and leaves more of the spectrum near zero.
    """
    folds = cross_validation_folds(data, _FOLDS, rng)
    if not folds:
        return []
    states = fit_folds(folds, Estimator(hedge=_HEDGE), workers)
    held_out = hold_out(states, folds)
    shrunk = data.noise.to_state(shrunk_state(held_out, best_weights(held_out)))
    values, vectors = np.linalg.eigh(shrunk)
    is_hidden = hidden(values, noise)
    if not is_hidden.any():
        return [shrunk]
    even = from_spectrum(np.where(is_hidden, values[is_hidden].mean(), values), vectors)
    if len(data.dims) == 1:
        return [even]
    purest, weight = purest_rival(shrunk, noise), values[is_hidden].sum()
    projector = from_spectrum(is_hidden * 1.0, vectors)
    # The hidden weight grows with the strength of the noise, which bisection finds to 1e-6.
    steps = bisect.bisect(
        range(_STRENGTHS),
        weight,
        key=lambda k: inner(projector, _depolarised_locally(purest, data.dims, k / _STRENGTHS)),
    )
    return [even, _depolarised_locally(purest, data.dims, steps / _STRENGTHS)]


def _depolarised_locally(state: Array, dims: tuple[int, ...], chance: float) -> Array:
    """The state after each subsystem is replaced by noise with this chance."""
    d = len(state)
    for position, size in enumerate(dims):
        faster = math.prod(dims[:position])
        split = state.reshape((d // (size * faster), size, faster) * 2)
        replaced = np.einsum("aibcid,jk->ajbckd", split, np.eye(size) / size).reshape(d, d)
        state = (1 - chance) * state + chance * replaced
    return state
