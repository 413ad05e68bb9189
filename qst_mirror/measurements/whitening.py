"""The coordinates in which counts of an unknown intensity are multinomial."""

import numpy as np

from ..support.arrays import Array, from_spectrum

# A direction of G below this share of the largest is rounding, and was not measured.
_UNSEEN_BELOW = 1e-13


class Whitening:
    """The roots of G, the sum of all effects. The effects G^(-1/2) M G^(-1/2) sum to I.

    Attributes:
        is_regular: Whether G sees every direction.
    """

    def __init__(self, total: Array) -> None:
        values, vectors = np.linalg.eigh(total)
        seen = values > _UNSEEN_BELOW * values[-1]
        self.is_regular = bool(seen.all())
        self.root = from_spectrum(np.sqrt(values[seen]), vectors[:, seen])
        self.inverse_root = from_spectrum(values[seen] ** -0.5, vectors[:, seen])
