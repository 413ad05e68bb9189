"""Anderson's acceleration of a fixed-point iteration."""

import numpy as np

from ..support.arrays import Array

# Keeps the mixture finite once two residuals are parallel to within single precision.
_RIDGE = 1e-6


class Anderson:
    """Mixes the last few images so that the same mixture of their residuals is least."""

    def __init__(self, size: int, capacity: int) -> None:
        # Differences need few digits.
        self._moves, self._changes = np.empty((2, capacity, size), dtype=np.float32)
        self._products = np.zeros((capacity, capacity))
        self.forget()

    def forget(self) -> None:
        """Start afresh."""
        self._count = 0
        self.skip_a_pair()

    def skip_a_pair(self) -> None:
        """The map has shifted, so the next point says nothing by its difference from the last."""
        self._last: tuple[Array, Array] | None = None

    def mixed(self, image: Array, residual: Array) -> Array:
        """The next point, from what the plain iteration would make of the present one."""
        if self._last is not None:
            self._remember(image - self._last[0], residual - self._last[1])
        self._last, used = (image, residual), min(self._count, len(self._products))
        if not used:
            return image
        products = self._products[:used, :used]
        ridge = np.diag(_RIDGE * products.diagonal() + np.finfo(np.float32).tiny)
        overlaps = self._changes[:used] @ residual.astype(np.float32, copy=False)
        shares = np.linalg.solve(products + ridge, overlaps)
        return image - shares.astype(np.float32) @ self._moves[:used]

    def _remember(self, move: Array, change: Array) -> None:
        slot, self._count = self._count % len(self._products), self._count + 1
        self._moves[slot], self._changes[slot] = move, change
        changes = self._changes[: self._count]
        products = changes @ changes[slot]
        self._products[slot, : len(changes)] = self._products[: len(changes), slot] = products
