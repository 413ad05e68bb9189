"""`Change`: what `same_state` finds, and the observables in which it is told."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..kernels.folding import unfolded
from ..kernels.pauli import from_pauli, to_pauli
from ..spaces import Space
from ..support.arrays import Array
from ..support.text_tables import html_grid, html_paragraph, text_grid
from .intervals import Interval


def is_within_chance(p_value: float, level: float) -> bool:
    """Whether no change is found. Rounding must not decide where p is just 1 - level."""
    return p_value > round(1 - level, 12)


@dataclass(frozen=True, repr=False)
class Change:
    """The result of `same_state`. As a condition, it is true if no change was found.

    Attributes:
        p_value: The share of simulated pairs of runs on one state that differ at least as much. It
            cannot be below 1 / (samples + 1).
        distance: The trace distance between the two states, or between the two Choi states.
        moved: The five observables that moved by the most standard errors, each with the second
            run's value less the first's.
        usual_move: The standard errors that the furthest of all stays below if nothing changed, at
            the confidence level.
        samples: The number of simulated pairs.
    """

    p_value: float
    distance: Interval
    moved: Mapping[str, Interval]
    usual_move: float
    samples: int

    def __bool__(self) -> bool:
        return is_within_chance(self.p_value, self.distance.level)

    def _headline(self) -> str:
        floor = "at most " * (self.p_value * (self.samples + 1) < 1.5)
        verdict = "No change was found" if self else "The two runs differ"
        return f"{verdict} (p-value {floor}{self.p_value:.2g}). Trace distance {self.distance!r}."

    def _rows(self) -> list[list[str]]:
        rows = [
            [name, *x.as_text(), "beyond chance" * (abs(x.estimate) > self.usual_move * x.std)]
            for name, x in self.moved.items()
        ]
        return [["moved most", "by", f"{100 * self.distance.level:g}% interval", ""], *rows]

    def __repr__(self) -> str:
        return f"{self._headline()}\n{text_grid(self._rows())}"

    def _repr_html_(self) -> str:
        return html_paragraph(self._headline()) + html_grid(self._rows())


class Entries:
    """The real and imaginary parts of a matrix's entries, as observables."""

    def __init__(self, space: Space) -> None:
        self._space, self._side = space, math.prod(space.dims)

    def of(self, matrix: Array) -> Array:
        """All their values."""
        return (np.triu(matrix.real) + np.tril(matrix.imag, -1)).ravel()

    def name(self, place: int) -> str:
        """That of one."""
        row, column = divmod(place, self._side)
        return f"{'Re' if row <= column else 'Im'} [{row}, {column}]"

    def observable(self, place: int) -> Array:
        """A multiple of one's matrix."""
        row, column = divmod(place, self._side)
        folded = np.zeros((self._side,) * 2)
        folded[column, row], folded[row, column] = (1 if row <= column else -1), 1
        return unfolded(folded)


class _Paulis(Entries):
    """Those of a state, or the entries of a channel's Pauli transfer matrix."""

    def of(self, matrix: Array) -> Array:
        inputs = math.prod(self._space.input_dims)
        by_side = matrix.reshape((inputs, self._side // inputs) * 2)
        return to_pauli(by_side.swapaxes(0, 2).reshape(matrix.shape))  # An input is transposed.

    def name(self, place: int) -> str:
        n, inputs = len(self._space.dims), len(self._space.input_dims)
        letters = "".join("IXYZ"[digit] for digit in np.unravel_index(place, (4,) * n))
        return f"{letters[:inputs]} to {letters[inputs:]}" if inputs else letters

    def observable(self, place: int) -> Array:
        return from_pauli(np.eye(1, self._side**2, place)[0])


def observables_of(space: Space) -> Entries:
    """Those that users of this space think in."""
    is_of_qubits = set(space.dims) == {2} and space.constraint.branches == 1
    return _Paulis(space) if is_of_qubits else Entries(space)
