"""The functions of a shot's bits that figures are made of."""

from typing import NamedTuple

import numpy as np

from ...kernels.binary import all_bit_strings, bit_product
from ...support.arrays import Array
from .undoing import Blocks, Undoing

# Stands in for a factor of zero, so that the product of the others can be had by division.
_ALMOST_ZERO = 1e-40
# Up to so many bits, a function is worked out once for each string and not for each shot.
_MOST_TABULATED = 8


class _Undone(NamedTuple):
    """Some blocks of a stack, with each term's factor by block and measured outcome."""

    stack: Blocks
    chosen: Array
    factors: Array


class Products:
    """A weighted sum of terms, each a product of one factor for each qubit.

    Args:
        factors: Shape (terms, qubits, 2), by the qubit's bit.
        coefficients: One for each term.
        least: Its least value, and then its greatest.

    Attributes:
        by_term: The weighted sum of each term, without its coefficient, over all shots so far.
    """

    def __init__(self, factors: Array, coefficients: Array, least: float, most: float) -> None:
        self._factors, self._coefficients = factors, coefficients
        self.least, self.most, self.by_term = least, most, np.zeros(len(factors))
        self._is_used = (factors != 1).any(axis=(0, 2))
        used = int(self._is_used.sum())
        self.size = 1 if used <= _MOST_TABULATED else len(factors) + 2 * used
        self._undone: dict[Undoing, list[_Undone]] = {}

    @classmethod
    def of_parities(
        cls, subsets: Array, coefficients: Array, least: float = -1.0, most: float = 1.0
    ) -> "Products":
        """Each term is 1 or -1, by the parity of the qubits that its row marks."""
        return cls(np.where(subsets[..., None], [1.0, -1.0], 1.0), coefficients, least, most)

    @classmethod
    def parity(cls, subset: Array) -> "Products":
        """One such term."""
        return cls.of_parities(subset[None], np.ones(1))

    @classmethod
    def of_strings(cls, strings: Array, subset: Array) -> "Products":
        """1 if the marked qubits show any of these rows of bits, and else 0."""
        factors = np.ones((len(strings), len(subset), 2))
        factors[:, subset] = strings[..., None] == np.arange(2)
        return cls(factors, np.ones(len(strings)), 0.0, 1.0)

    def qubits_read(self, undoing: Undoing) -> Array:
        """Those of each block in turn."""
        parts = self._undone_by(undoing)
        return np.concatenate([stack.qubits[chosen].ravel() for stack, chosen, _ in parts])

    def values(self, undoing: Undoing, bits: Array, weights: Array) -> Array:
        """As in `ShotFunction`."""
        if len(bits) > _MOST_TABULATED or 2 ** len(bits) > len(weights):
            return self._evaluate(undoing, bits, weights)
        strings = bits[0].copy()
        for place, row in enumerate(bits[1:], 1):
            strings |= row << place
        numbers = strings.astype(np.intp)
        totals = np.bincount(numbers, weights, 2 ** len(bits))
        return self._evaluate(undoing, all_bit_strings(len(bits)).T, totals).take(numbers)

    def _undone_by(self, undoing: Undoing) -> list[_Undone]:
        if undoing not in self._undone:
            self._undone[undoing] = []
            for stack in undoing.stacks:
                if len(chosen := stack.meeting(self._is_used)):
                    local, size = self._factors[:, stack.qubits[chosen]], stack.qubits.shape[1]
                    joint = local[:, :, range(size), all_bit_strings(size).astype(int)].prod(axis=3)
                    undone = np.einsum("tbp,bpm->tbm", joint, stack.inverses[chosen])
                    undone[abs(undone) < _ALMOST_ZERO] = _ALMOST_ZERO
                    self._undone[undoing].append(_Undone(stack, chosen, undone))
        return self._undone[undoing]

    def _evaluate(self, undoing: Undoing, bits: Array, weights: Array) -> Array:
        """Products are sums of logarithms, and so all terms of all rows are one matrix product."""
        parts, marks, rows = self._undone_by(undoing), [], len(weights)
        for stack, chosen, _ in parts:
            size = stack.qubits.shape[1]
            own, bits = np.split(bits, [len(chosen) * size])
            outcomes = (own.reshape(-1, size, rows) * (1 << np.arange(size))[:, None]).sum(axis=1)
            marks.append((outcomes[:, None] == np.arange(2**size)[:, None]).reshape(-1, rows))
        shown = np.vstack(marks).astype(float)
        factors = np.hstack([part.factors.reshape(len(self._factors), -1) for part in parts])
        terms = np.exp(np.log(abs(factors)) @ shown)
        terms *= 1 - 2 * bit_product(factors < 0, shown).view(np.int8)
        self.by_term += terms @ weights
        if undoing.is_counted:
            changes = self._coefficients[:, None] * (terms * weights) @ shown.T / factors
            for stack, chosen, undone in parts:
                own, changes = np.hsplit(changes, [undone[0].size])
                back = np.einsum("bpm,tbm->tbp", stack.inverses[chosen], own.reshape(undone.shape))
                stack.slopes[chosen] += np.einsum("tbm,tbp->bmp", undone, back)
        return self._coefficients @ terms


class Checks:
    """1 if each marked subset of the qubits has its wanted parity, for bits without errors."""

    least, most = 0.0, 1.0

    def __init__(self, subsets: Array, are_odd: Array) -> None:
        self._subsets, self._are_odd, self.size = subsets, are_odd, subsets.shape[1]

    def qubits_read(self, undoing: Undoing) -> Array:
        """All."""
        return np.arange(self.size)

    def values(self, undoing: Undoing, bits: Array, weights: Array) -> Array:
        """As in `ShotFunction`."""
        passes = bit_product(self._subsets, bits) == self._are_odd[:, None]
        return passes.all(axis=0).astype(float)
