"""Shots of a chain in the settings of the real ones, so that the readout needs no undoing."""

from dataclasses import replace

import numpy as np

from .shots import LineShots
from .tensors import Chain

_ROWS_AT_ONCE = 4096
# The noise of the drawn shots then adds little to that of the real ones.
_MOST_A_SHOT = 4


def drawn_like(
    shots: LineShots, chain: Chain, rng: np.random.Generator, most: float
) -> tuple[LineShots, float]:
    """Up to so many from a canonical chain, and the most real shots that one stands for."""
    sizes = np.bincount(shots.setting_of, shots.counts, shots.bases.shape[1])
    numbers = np.ceil(sizes * min(most / shots.total, _MOST_A_SHOT)).astype(int)
    setting_of = np.repeat(np.arange(len(sizes)), numbers)
    bits = np.empty((len(shots.bits), len(setting_of)), np.uint8)
    matrices = chain.matrices().astype(np.float32)
    for first in range(0, len(setting_of), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        settings, places = np.unique(setting_of[rows], return_inverse=True)
        effects = shots.effects(shots.bases[:, settings]).astype(np.float32)
        left = np.tile(chain.start.astype(np.float32), (len(places), 1))
        for site, own, drawn in zip(matrices, effects, bits[:, rows]):
            by_pauli = left @ site
            zero = np.einsum("rp,pr->r", own[places, 0], by_pauli[:, :, 0])
            drawn[:] = 2 * rng.random(len(places)) > zero
            left = np.einsum("rp,pri->ri", own[places, drawn], by_pauli)
            left /= np.maximum(left[:, :1], 1e-9)
    counts = (sizes / numbers.clip(1))[setting_of]
    return replace(shots, bits=bits, counts=counts, setting_of=setting_of), counts.max()
