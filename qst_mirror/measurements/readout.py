"""Readout errors: a matrix A[measured, prepared] for each qubit, or for a group of them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..errors import TomographyError
from ..support.arrays import Array, kron

# A probability that is missed by less than this moves a fidelity by under about 1%.
HARMLESS_ERROR = 0.003
#: Undoing a readout of this condition would leave fewer than half of the digits.
SINGULAR_ABOVE = 1e9
# Even among thousands of entries, none errs so far by chance.
_SIGNIFICANT_DEVIATIONS = 5


class Block(NamedTuple):
    """The readout of some qubits, of which the first is the fastest digit of both indices.

    Attributes:
        qubits: Their numbers.
        matrix: A[measured, prepared]. It is not square if the outcomes are bins of a signal.
        shots: The shots behind each column; zeros if the matrix is exact.
    """

    qubits: tuple[int, ...]
    matrix: Array
    shots: Array

    @property
    def is_binned(self) -> bool:
        """Whether its outcomes are bins, which take the place of its first qubit's digit."""
        return self.matrix.shape[0] != self.matrix.shape[1]

    def restricted(self, kept: Sequence[int]) -> "Block":
        """The readout of some of its qubits, which must not depend on the state of the others."""
        if self.is_binned:
            if len(kept) == len(self.qubits):
                return self
            raise TomographyError(
                f"the signals depend on the qubits {[*self.qubits]} together, so there is no "
                "marginal of some: fit all, and use qiskit.quantum_info.partial_trace"
            )
        levels = round(len(self.matrix) ** (1 / len(self.qubits)))
        order = [self.qubits.index(qubit) for qubit in kept]
        order += [k for k in range(len(self.qubits)) if k not in order]
        digits = np.arange(len(self.matrix)).reshape((levels,) * len(order), order="F")
        place = digits.transpose(order).reshape(levels ** len(kept), -1, order="F")
        # By measured outcome, prepared outcome, and what the other qubits were prepared in.
        given_others = self.matrix[place[:, :, None, None], place].sum(axis=1)
        shots = self.shots[place]
        weights = shots if shots.all() else np.ones(shots.shape)
        matrix = (given_others * weights).sum(axis=2) / weights.sum(axis=1)
        variance = (matrix * (1 - matrix))[..., None] / weights + 1 / weights**2
        allowed = np.maximum(
            _SIGNIFICANT_DEVIATIONS * np.sqrt(variance) * shots.all(), HARMLESS_ERROR
        )
        if ((change := abs(given_others - matrix[..., None])) > allowed).any():
            others = [qubit for qubit in self.qubits if qubit not in kept]
            raise TomographyError(
                f"the readout of qubits {list(kept)} depends on the state of {others}, by up to "
                f"{change.max():.3f}, so their marginal is undefined: keep all of "
                f"{list(self.qubits)}, and use qiskit.quantum_info.partial_trace after the fit"
            )
        return Block(tuple(kept), matrix, shots.sum(axis=1))


@dataclass(frozen=True)
class ReadoutModel:
    """The readout of every qubit.

    Attributes:
        local: Shape (qubits, levels, levels), with the identity for the qubits of a joint block.
        shots: Shape (qubits, levels): the shots behind `local`, if any of it came from counts.
        joint: The blocks of several qubits, or of bins.
        excited: Each qubit's population of 1 after a reset, if it is known. The matrices are then
            those that a calibration measured, and `in_force` has the readout's own.
    """

    local: Array
    shots: Array | None = None
    joint: tuple[Block, ...] = ()
    excited: Array | None = None

    @classmethod
    def of_blocks(
        cls, blocks: Iterable[Block], num_qubits: int, levels: int, excited: Array | None = None
    ) -> "ReadoutModel":
        """From blocks of any size. A qubit in none is read without error."""
        local, shots = np.array([np.eye(levels)] * num_qubits), np.zeros((num_qubits, levels))
        joint = []
        for block in blocks:
            if len(block.qubits) > 1 or block.is_binned:
                joint.append(block)
            else:
                local[block.qubits], shots[block.qubits] = block.matrix, block.shots
        return cls(local, shots if shots.any() else None, tuple(joint), excited)

    @property
    def is_counted(self) -> bool:
        """Whether any of it was estimated from counts."""
        return self.shots is not None or any(block.shots.any() for block in self.joint)

    @property
    def changes_nothing(self) -> bool:
        """Whether every outcome is read as it is."""
        return not self.joint and bool((self.local == np.eye(self.local.shape[-1])).all())

    @property
    def is_binned(self) -> bool:
        """Whether any outcomes are bins of a signal."""
        return any(block.is_binned for block in self.joint)

    @property
    def outcome_sizes(self) -> list[int]:
        """For each qubit, how many values its digit of an outcome has."""
        sizes = [self.local.shape[1]] * len(self.local)
        for block in self.joint:
            sizes = sizes_after(block, sizes)
        return sizes

    @property
    def leaves_reset_open(self) -> bool:
        """Whether it is from counts, with nothing said of the reset that they began with."""
        return self.is_counted and self.excited is None

    def require_diagonal(self, purpose: str) -> None:
        """Refuse a readout that does more than mistake one outcome for another."""

    def with_blocks(self, blocks: Iterable[Block]) -> "ReadoutModel":
        """The same kind of model with other matrices."""
        return ReadoutModel.of_blocks(blocks, len(self.local), self.local.shape[1], self.excited)

    def in_force(self) -> "ReadoutModel":
        """The model of the readout alone, without the reset's errors."""
        if (excited := self.excited) is None:
            return self
        joint = (
            b._replace(matrix=without_reset(b.matrix, excited[[*b.qubits]])) for b in self.joint
        )
        return ReadoutModel(without_reset(self.local, excited[:, None]), self.shots, tuple(joint))

    def twirled(self) -> "ReadoutModel":
        """The model if each outcome is flipped at random, and flipped back."""
        joint = tuple(block._replace(matrix=symmetrised(block.matrix)) for block in self.joint)
        return ReadoutModel(symmetrised(self.local), self.shots, joint, self.excited)

    def blocks(self) -> list[Block]:
        """The inverse of `of_blocks`."""
        shots = np.zeros(self.local.shape[:2]) if self.shots is None else self.shots
        alone = sorted(set(range(len(self.local))).difference(*(b.qubits for b in self.joint)))
        return [*(Block((q,), self.local[q], shots[q]) for q in alone), *self.joint]

    def of_qubits(self, kept: Sequence[int]) -> "ReadoutModel":
        """The model in which `kept[k]` becomes qubit k."""
        kept = list(kept)
        shots, excited = (None if a is None else a[kept] for a in (self.shots, self.excited))
        model = ReadoutModel(self.local[kept], shots, excited=excited)
        parts = [
            block.restricted(inside)._replace(qubits=tuple(map(kept.index, inside)))
            for block in self.joint
            if (inside := [qubit for qubit in block.qubits if qubit in kept])
        ]
        if not parts:
            return model
        taken = {qubit for part in parts for qubit in part.qubits}
        alone = [block for block in model.blocks() if block.qubits[0] not in taken]
        return ReadoutModel.of_blocks([*alone, *parts], len(kept), self.local.shape[1], excited)


def reset_matrix(excited: Array) -> Array:
    """P[actual, intended] of the qubits whose populations lie along the last axis."""
    matrix: Array = np.ones((1, 1))
    for each in np.moveaxis(excited, -1, 0)[..., None, None]:
        matrix = kron(each + (1 - 2 * each) * np.eye(2), matrix)
    return matrix


def without_reset(measured: Array, excited: Array) -> Array:
    """The readout A of a calibration that measured A P.

    Noise can make an entry negative, which is cut to zero. So the identity stays the identity.
    """
    readout = np.maximum(measured @ np.linalg.inv(reset_matrix(excited)), 0)
    return readout / readout.sum(axis=-2, keepdims=True)


def symmetrised(readout: Array) -> Array:
    """The matrices in force when each qubit's outcome is flipped at random and flipped back."""
    outcomes = np.arange(readout.shape[-1])
    differences = np.bitwise_xor.outer(outcomes, outcomes)
    return readout[..., differences, outcomes].mean(axis=-1)[..., differences]


def sizes_after(block: Block, sizes: Sequence[int]) -> list[int]:
    """The sizes of an outcome's digits, once a block has acted on true digits."""
    own = dict.fromkeys(block.qubits, 1) | {block.qubits[0]: len(block.matrix)}
    return [own.get(q, size) if block.is_binned else size for q, size in enumerate(sizes)]


def by_block(table: Array, qubits: Sequence[int], sizes: Sequence[int]) -> Array:
    """A view of a (settings, outcomes) table with the digits of these qubits as its last axes."""
    n, by_digit = len(sizes), table.reshape(len(table), *sizes[::-1])
    return np.moveaxis(by_digit, [n - qubit for qubit in qubits], range(-1, -1 - len(qubits), -1))


def sum_over_other_qubits(table: Array, sizes: Sequence[int], kept: Sequence[int]) -> Array:
    """Sum over the column index's other digits, and put the kept ones in the given order."""
    num_qubits, by_digit = len(sizes), table.reshape(len(table), *sizes[::-1])
    axes, kept_axes = [num_qubits, *range(num_qubits)[::-1]], [num_qubits, *kept[::-1]]
    return np.einsum(by_digit, axes, kept_axes, dtype=float).reshape(len(table), -1)
