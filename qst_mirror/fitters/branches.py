"""Conditional tomography: the counts of qiskit-experiments, split into their branches."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ..errors import TomographyError
from ..support.arrays import Array


class Family(NamedTuple):
    """The branches that share their conditioning bases, and so sum to a state or a channel.

    Attributes:
        preparation: The indices of the conditioning inputs.
        basis: The indices of the conditioning measurements.
        inputs: For each row, the indices of the other inputs.
        settings: For each row, the indices of the other measurements.
        counts: Shape (circuit outcomes, conditioning outcomes, rows, other outcomes).
    """

    preparation: tuple[int, ...]
    basis: tuple[int, ...]
    inputs: Array
    settings: Array
    counts: Array


class Side(NamedTuple):
    """The preparations or the measurements of a fitter's call.

    Attributes:
        basis: Their basis; `None` stands for Pauli's.
        indices: Shape (rows, qubits): indices into it.
        qubits: The physical qubits.
        given: The positions of the qubits that are conditioned on.
    """

    basis: Any
    indices: Array
    qubits: tuple[int, ...]
    given: list[int]

    @classmethod
    def of(
        cls, basis: Any, indices: Array, qubits: Sequence[int] | None, given: Sequence[int] | None
    ) -> "Side":
        """From the arguments of the call, with their defaults."""
        width = indices.shape[1]
        return cls(
            basis,
            indices,
            tuple(range(width) if qubits is None else qubits)[:width],
            list(given or ()),
        )

    @property
    def others(self) -> list[int]:
        """The positions of the qubits that are not conditioned on."""
        return [k for k in range(len(self.qubits)) if k not in self.given]

    @property
    def other_qubits(self) -> tuple[int, ...]:
        """The physical qubits at those positions."""
        return tuple(self.qubits[k] for k in self.others)

    @property
    def dims(self) -> tuple[int, ...]:
        """Their dimensions, with (1,) for none."""
        if self.basis is None or not self.others:
            return (2,) * len(self.others) or (1,)
        return tuple(map(int, self.basis.matrix_shape(self.other_qubits)))

    def conditions(self) -> Iterator[tuple[tuple[int, ...], Array]]:
        """Each choice of the conditioning indices, with a mask of its rows."""
        chosen = self.indices[:, self.given]
        for condition in sorted({*map(tuple, chosen.tolist())}):
            yield condition, (chosen == condition).all(axis=1)


def families(counts: Array, prepared: Side, measured: Side) -> Iterator[Family]:
    """Split counts of the shape (circuit outcomes, rows, outcomes)."""
    n = len(measured.qubits)
    shape = (
        (2,) * n if measured.basis is None else tuple(measured.basis.outcome_shape(measured.qubits))
    )
    # Qubit 0 is the fastest digit.
    given, others = ([n + 1 - k for k in side[::-1]] for side in (measured.given, measured.others))
    split = counts.reshape(*counts.shape[:2], *shape[::-1]).transpose(0, *given, 1, *others)
    split = split.reshape(
        len(counts), math.prod(shape[k] for k in measured.given), counts.shape[1], -1
    )
    for (preparation, is_prepared), (basis, is_measured) in itertools.product(
        prepared.conditions(), measured.conditions()
    ):
        if not (rows := is_prepared & is_measured).any():
            continue
        if not split[:, :, rows].any():
            raise TomographyError("there are no counts: check that the experiment's jobs finished")
        inputs, settings = (side.indices[rows][:, side.others] for side in (prepared, measured))
        yield Family(preparation, basis, inputs, settings, split[:, :, rows])
