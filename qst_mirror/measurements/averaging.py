"""The inputs of some sites of a process, with those of the others averaged to white noise."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ..errors import TomographyError
from ..support.arrays import Array, distinct_matrices, kron
from .input_states import Inputs

# Amplitudes that were typed with six digits should still count as a product's, or add up to I.
_TOLERANCE = 1e-5


def averaged_inputs(inputs: Inputs, kept: Sequence[int], is_used: Array) -> tuple[Inputs, Array]:
    """The inputs of the kept sites, and for each the weights of the whole inputs that give it.

    Of 0, 1, + and r, only the first two add up to white noise, so the others get no weight.
    """
    given, _ = _split(inputs.with_excited(None).stack, inputs.dims, kept)
    own, others = _split(inputs.stack, inputs.dims, kept)
    order = [*(k for k in range(len(inputs.dims)) if k not in kept)]
    misses = abs(_reordered(inputs.stack, inputs.dims, [*kept, *order]) - kron(others, own))
    is_usable = is_used & (misses.max(axis=(1, 2)) < _TOLERANCE)
    states, numbers = distinct_matrices(given.round(9))
    weights = np.zeros((len(states), len(inputs)))
    for number, row in enumerate(weights):
        if len(members := np.flatnonzero(is_usable & (numbers == number))):
            row[members] = _to_white_noise(others[members].tobytes(), len(members))
    if not (is_kept := weights.any(axis=1)).any():
        raise TomographyError(
            f"a marginal of a process averages over the inputs of the qubits {order}, so each run "
            "needs product inputs in which those add up to white noise, as 0 and 1 do: add such "
            "inputs, or measure with qubits=, which leaves the others in 0"
        )
    dims = [inputs.dims[k] for k in kept]
    exact = given[np.unique(numbers, return_index=True)[1][is_kept]]
    excited = None if inputs.excited is None else inputs.excited[[*kept]]
    return Inputs([exact], dims, excited=excited), weights[is_kept]


def mixed_counts(weights: Array, counts: Array) -> Array:
    """(inputs, settings, outcomes) counts as those of mixed inputs, with the shots they are worth.

    A setting gets none unless it followed every input of the mixture.
    """
    shots = counts.sum(axis=2, dtype=float)
    inverse = np.divide(1, shots, out=np.zeros_like(shots), where=shots > 0)
    is_whole = (weights > 0) @ (shots == 0) == 0
    worth = np.divide(1, weights**2 @ inverse, out=np.zeros(is_whole.shape), where=is_whole)
    mixed = np.tensordot(weights, counts * inverse[..., None], 1) * worth[..., None]
    return mixed.round() if np.allclose(mixed, mixed.round(), rtol=1e-9, atol=0) else mixed


def _reordered(states: Array, dims: Sequence[int], order: Sequence[int]) -> Array:
    n = len(dims)
    axes = [n - k for k in reversed(order)]
    by_site = states.reshape(-1, *[*dims][::-1] * 2)
    return by_site.transpose(0, *axes, *(n + axis for axis in axes)).reshape(states.shape)


def _split(states: Array, dims: Sequence[int], kept: Sequence[int]) -> tuple[Array, Array]:
    """The reduced states of the kept sites, and of the others."""
    size, order = math.prod(dims[k] for k in kept), [k for k in range(len(dims)) if k not in kept]
    parts = _reordered(states, dims, [*kept, *order]).reshape(
        -1, *(states.shape[1] // size, size) * 2
    )
    return np.einsum("naiaj->nij", parts), np.einsum("naibi->nab", parts)


@lru_cache(maxsize=1)  # In a product of sites, every kept input meets the same others.
def _to_white_noise(states: bytes, count: int) -> Array:
    """Weights with which the states add up to I / d; zeros if there are none."""
    from scipy.optimize import nnls  # Slow to import.

    rows = np.frombuffer(states, dtype=complex).reshape(count, -1)
    d = math.isqrt(rows.shape[1])
    rows, white = rows.real + rows.imag, np.eye(d).ravel() / d
    if abs(rows.mean(axis=0) - white).max() < _TOLERANCE:
        return np.full(count, 1 / count)
    weights, miss = nnls(rows.T, white)
    weights *= weights > _TOLERANCE
    return weights / weights.sum() if miss < _TOLERANCE else np.zeros(count)
