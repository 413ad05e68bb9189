"""A harmonic oscillator in its number states, with x = (a + a*) / sqrt(2)."""

import math

import numpy as np

from ..support.arrays import Array


def wave_functions(x: Array, levels: int) -> Array:
    """psi_n(x) along a last axis, by a recurrence that never overflows."""
    waves = np.zeros((levels + 1, *x.shape))
    waves[0] = np.pi**-0.25 * np.exp(-(x**2) / 2)
    for n in range(1, levels):
        waves[n] = math.sqrt(2 / n) * x * waves[n - 1] - math.sqrt((n - 1) / n) * waves[n - 2]
    return np.moveaxis(waves[:levels], 0, -1)


def behind_loss(effects: Array, efficiency: float) -> Array:
    """The effects on a mode of which this share reaches the detector: a beam splitter's adjoint."""
    from scipy.special import binom  # Slow to import.

    levels, lossy = effects.shape[-1], np.zeros_like(effects)
    for lost in range(levels):
        left = np.arange(levels - lost)
        amplitudes = np.sqrt(binom(left + lost, lost) * efficiency**left * (1 - efficiency) ** lost)
        kept = effects[..., : levels - lost, : levels - lost]
        lossy[..., lost:, lost:] += np.outer(amplitudes, amplitudes) * kept
    return lossy


def displaced_parity(points: Array, levels: int) -> Array:
    """D(alpha) P D(alpha)* = D(2 alpha) P for each point.

    These are the entries of the operator on all levels. One built from displacements that were cut
    off first would be wrong well below the cut-off.
    """
    from scipy.special import eval_genlaguerre, gammaln, xlogy  # Slow to import.

    rows, columns = np.tril_indices(levels)
    beta, distance = 2 * points[:, None], rows - columns
    size = (
        xlogy(distance, abs(beta))
        - abs(beta) ** 2 / 2
        + (gammaln(columns + 1) - gammaln(rows + 1)) / 2
    )
    laguerre = eval_genlaguerre(columns, distance, abs(beta) ** 2)
    entries = (-1.0) ** columns * laguerre * np.exp(size + 1j * distance * np.angle(beta))
    operators = np.empty((len(points), levels, levels), dtype=complex)
    operators[:, columns, rows], operators[:, rows, columns] = entries.conj(), entries
    return operators
