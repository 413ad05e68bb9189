"""The known states that are sent into a process."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..kernels.pauli import PROJECTORS
from ..support.arrays import Array, frozen, inner, kron, tensor
from ..support.stored_arrays import Stored, expect
from .explicit import checked_effects, traces
from .saved_readout import checked_populations
from .span import inverse_frame

#: The names of one qubit's usual inputs, as in `Statevector.from_label`. 0, 1, + and r suffice.
INPUT_LETTERS = "01+-rl"
NAMED_INPUTS = frozen(PROJECTORS[[2, 0, 1]].reshape(6, 2, 2))
# Amplitudes that were typed with six digits should still count as a product's.
_PURE_ABOVE = 1 - 1e-6


class Inputs:
    """All products of a few density matrices for each site, with site 0 the fastest.

    A site is a qubit or a larger part. Any list of states is the case of one site.

    Args:
        sites: For each site, its states as an array (states, d, d).
        dims: The dimension of each subsystem.
        names: A name for each product, or none.
        excited: Each qubit's population of 1 after a reset. It makes those states mixed that are
            pure products of qubits, since for them it does not matter which gates prepare them.
    """

    def __init__(
        self,
        sites: Sequence[Array],
        dims: Sequence[int],
        names: Array | None = None,
        excited: Array | None = None,
    ) -> None:
        self._given = self.sites = [np.asarray(site, dtype=complex) for site in sites]
        self.dims = tuple(int(size) for size in dims)
        self.dimension = math.prod(self.dims)
        self._names = np.array([], dtype=str) if names is None else names
        self.excited = excited if set(self.dims) == {2} else None
        if self.excited is not None:
            ends = np.cumsum([site.shape[1].bit_length() - 1 for site in self._given])
            self.sites = [
                np.array([_after_reset(state, share) for state in site])
                for site, share in zip(self._given, np.split(self.excited, ends))
            ]

    def with_excited(self, excited: Array | None) -> "Inputs":
        """The same inputs after another reset."""
        return Inputs(self._given, self.dims, self._names, excited)

    @property
    def are_pure_products(self) -> bool:
        """Whether `excited` reaches all of them."""
        states = (state for site in self._given for state in site)
        return set(self.dims) == {2} and all(map(is_pure_product, states))

    def __len__(self) -> int:
        return math.prod(map(len, self.sites))

    def __getitem__(self, index: int) -> Array:
        return tensor(self._factors(self.sites, index))

    @cached_property
    def stack(self) -> Array:
        """Every state, as an array (states, d, d)."""
        stack: Array = np.ones((1, 1, 1))
        for site in self.sites:
            stack = kron(site[:, None], stack[None])
            stack = stack.reshape(-1, *stack.shape[2:])
        return stack

    @cached_property
    def inverse_frame(self) -> Array:
        """That of the transposed states, on flattened matrices."""
        return inverse_frame(self.stack.conj())

    def rank(self, chosen: Array) -> int:
        """How many of the d^2 directions the marked states span."""
        groups = self.sites if chosen.all() else [self.stack[chosen]]
        folded = [(g.real + g.imag).reshape(len(g), g.shape[1] ** 2) for g in groups]
        return math.prod(int(np.linalg.matrix_rank(rows, tol=1e-9)) for rows in folded)

    def label(self, index: int) -> str:
        """The name of one state."""
        if len(self._names):
            return str(self._names[index])
        factors = self._factors(self._given, index)
        if len(factors) < len(self.dims) and all(map(is_pure_product, factors)):
            factors = [each for factor in factors for each in _by_qubit(factor)]
        letters = [*map(letter_of, factors)]
        return "".join(letters[::-1]) if all(letters) else f"input {index}"

    @staticmethod
    def _factors(sites: list[Array], index: int) -> list[Array]:
        digits = np.unravel_index(index, [len(site) for site in sites], order="F")
        return [site[digit] for site, digit in zip(sites, digits)]

    def parameters(self) -> dict[str, Array]:
        """The arrays that describe these states."""
        arrays = {f"inputs/{k}": site for k, site in enumerate(self._given)}
        arrays |= {} if self.excited is None else {"input_excited": self.excited}
        return {"input_dims": np.array(self.dims), "input_names": self._names, **arrays}


def is_pure_product(state: Array) -> bool:
    """Whether a state is of qubits, each of which is pure."""
    is_of_qubits = len(state).bit_count() == 1
    return is_of_qubits and all(inner(each, each) > _PURE_ABOVE for each in _by_qubit(state))


def _after_reset(state: Array, excited: Array) -> Array:
    if not is_pure_product(state):
        return state
    return tensor((1 - 2 * e) * each + e * np.eye(2) for each, e in zip(_by_qubit(state), excited))


def _by_qubit(state: Array) -> list[Array]:
    """The state of each qubit by itself."""
    n = len(state).bit_length() - 1
    shapes = ((2 ** (n - 1 - qubit), 2, 2**qubit) for qubit in range(n))
    return [np.einsum("aibajb->ij", state.reshape(shape * 2)) for shape in shapes]


def letter_of(state: Array) -> str:
    """The name of one of a qubit's usual inputs, or nothing."""
    if state.shape != (2, 2):
        return ""
    distances = abs(NAMED_INPUTS - state).max(axis=(1, 2))
    return INPUT_LETTERS[distances.argmin()] if distances.min() < 1e-6 else ""


def read_inputs(stored: Stored) -> Inputs:
    """The inputs from their saved `parameters`, which are checked."""
    sites, names = (
        [stored[name] for name in stored.numbered("inputs/{}")],
        stored.text("input_names"),
    )
    for site in sites:
        expect(site.ndim == 3 and np.allclose(traces(checked_effects(site)), 1))
    inputs = Inputs(sites, stored["input_dims"].tolist(), names)
    expect(min(inputs.dims) > 0 and inputs.dimension == math.prod(site.shape[1] for site in sites))
    expect(sites and len(names) in (0, len(inputs)))
    return inputs.with_excited(
        checked_populations(stored.optional("input_excited"), (len(inputs.dims),))
    )
