"""The known states that are sent into a process."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..kernels.pauli import PROJECTORS
from ..support.arrays import Array, frozen, kron, tensor

#: The names of one qubit's usual inputs, as in `Statevector.from_label`. 0, 1, + and r suffice.
INPUT_LETTERS = "01+-rl"
NAMED_INPUTS = frozen(PROJECTORS[[2, 0, 1]].reshape(6, 2, 2))


class Inputs:
    """All products of a few density matrices for each site, with site 0 the fastest.

    A site is a qubit or a larger part. Any list of states is the case of one site.

    Args:
        sites: For each site, its states as an array (states, d, d).
        dims: The dimension of each subsystem.
        names: A name for each product, or none.
    """

    def __init__(
        self, sites: Sequence[Array], dims: Sequence[int], names: Array | None = None
    ) -> None:
        self.sites = [np.asarray(site, dtype=complex) for site in sites]
        self.dims = tuple(int(size) for size in dims)
        self.dimension = math.prod(self.dims)
        self._names = np.array([], dtype=str) if names is None else names

    def __len__(self) -> int:
        return math.prod(map(len, self.sites))

    def __getitem__(self, index: int) -> Array:
        return tensor(self._factors(index))

    @cached_property
    def stack(self) -> Array:
        """Every state, as an array (states, d, d)."""
        stack: Array = np.ones((1, 1, 1))
        for site in self.sites:
            stack = kron(site[:, None], stack[None])
            stack = stack.reshape(-1, *stack.shape[2:])
        return stack

    def rank(self, chosen: Array) -> int:
        """How many of the d^2 directions the marked states span."""
        groups = self.sites if chosen.all() else [self.stack[chosen]]
        folded = [(g.real + g.imag).reshape(len(g), g.shape[1] ** 2) for g in groups]
        return math.prod(int(np.linalg.matrix_rank(rows, tol=1e-9)) for rows in folded)

    def label(self, index: int) -> str:
        """The name of one state."""
        if len(self._names):
            return str(self._names[index])
        letters = [letter_of(factor) for factor in self._factors(index)]
        return "".join(letters[::-1]) if all(letters) else f"input {index}"

    def _factors(self, index: int) -> list[Array]:
        digits = np.unravel_index(index, [len(site) for site in self.sites], order="F")
        return [site[digit] for site, digit in zip(self.sites, digits)]

    def parameters(self) -> dict[str, Array]:
        """The arrays that describe these states."""
        by_site = {f"inputs/{k}": site for k, site in enumerate(self.sites)}
        return {"input_dims": np.array(self.dims), "input_names": self._names, **by_site}


def letter_of(state: Array) -> str:
    """The name of one of a qubit's usual inputs, or nothing."""
    if state.shape != (2, 2):
        return ""
    distances = abs(NAMED_INPUTS - state).max(axis=(1, 2))
    return INPUT_LETTERS[distances.argmin()] if distances.min() < 1e-6 else ""
