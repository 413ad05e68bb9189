"""`ParityTable`: every parity of every setting, for as few qubits as a table can hold."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...data.local_shots import LocalShots
from ...kernels.parities import IDLE, parities
from ...measurements.readout import by_block
from ...support.arrays import Array
from ...support.memory import require_memory
from ..cumulants import Cumulants
from .tally import made_up
from .undoing import Undoing

# The arrays of a table's size that are held at once.
_COPIES = 10


class _Run(NamedTuple):
    """A run's counts by outcome, for the table's settings that it has, and which bits to flip."""

    settings: Array
    flips: Array
    counts: Array
    undoing: Undoing


class Scatter(NamedTuple):
    """The variance of a sum by setting, and all that its shots add to its interval."""

    by_setting: Array
    shares: list[Cumulants]


class ParityTable:
    """Equal settings are merged. Parities are of the true bits, and along +X, +Y or +Z if they can.

    Attributes:
        axes: Shape (settings, qubits, 3).
        letters: Shape (settings, qubits), as in `LocalShots`.
        sizes: The shots of each setting.
    """

    def __init__(self, shots: LocalShots, settings: Array, remedy: str) -> None:
        self._n = n = shots.num_qubits
        letters, flips = shots.letters[:, settings].T, shots.flips[:, settings].T
        keys, flips = letters.astype(np.int64), flips & (letters != IDLE)
        if (is_tilted := letters == IDLE).any():
            directions = shots.axes(range(n), settings).swapaxes(0, 1)[is_tilted].round(9) + 0
            keys[is_tilted] += np.unique(directions, axis=0, return_inverse=True)[1].ravel()
        numbers = np.zeros(len(settings), dtype=np.int64)
        for column in keys.T:
            numbers = numbers * (column.max() + 1) + column
            _, firsts, numbers = np.unique(numbers, return_index=True, return_inverse=True)
        require_memory(8 * _COPIES * len(firsts) << n, f"the parities of {n} qubits", remedy)
        self.letters, self.sizes = letters[firsts], np.bincount(numbers, shots.sizes[settings])
        signs = 1 - 2 * flips[firsts, :, None]
        self.axes = shots.axes(range(n), settings[firsts]).swapaxes(0, 1) * signs
        self.undoings = [Undoing(shots, run) for run in range(len(shots.runs))]
        self._runs = []
        masks = flips @ (1 << np.arange(n))
        for rows in shots.rows_of(settings):
            outcomes = np.zeros(len(rows.places), dtype=np.int64)
            for qubit in range(n):
                (bits,) = shots.bits(rows.run, np.array([qubit]), rows.places)
                outcomes |= bits.astype(np.int64) << qubit
            # Bits cannot be flipped before the readout is undone, so such rows are kept apart.
            kinds, row = np.unique(
                numbers[rows.among] << n | masks[rows.among], return_inverse=True
            )
            require_memory(8 * _COPIES * len(kinds) << n, f"the parities of {n} qubits", remedy)
            places = np.repeat(row, rows.lengths) << n | outcomes
            counts = np.bincount(places, shots.runs[rows.run].counts[rows.places], len(kinds) << n)
            undoing = self.undoings[rows.run]
            self._runs.append(_Run(kinds >> n, kinds & 2**n - 1, counts.reshape(-1, 2**n), undoing))

    @cached_property
    def sums(self) -> Array:
        """Shape (settings, subsets): each parity, summed over the shots."""
        table = np.zeros((len(self.sizes), 2**self._n))
        for run in self._runs:
            true = _flipped(_by_blocks(run.counts, run.undoing, np.asarray), run.flips)
            np.add.at(table, run.settings, parities(true))
        return table

    @cached_property
    def squares(self) -> Array:
        """Likewise for their squares, which undoing the readout makes larger than 1."""
        table = np.zeros((len(self.sizes), 2**self._n))
        for run in self._runs:
            squares = _by_blocks(run.counts, run.undoing, lambda x: parities(x.T).T ** 2)
            np.add.at(table, run.settings, squares)
        return table

    def note_slopes(self, weights: Array) -> None:
        """Tell the `undoings` how the sum of `weights` times `sums` depends on the calibration."""
        for run in self._runs:
            if not run.undoing.is_counted:
                continue
            values = self._values(weights, run)
            for stack in run.undoing.stacks:
                for qubits, inverse, slope in zip(*stack):
                    after, before = (
                        by_block(each, qubits, [2] * self._n).reshape(-1, len(slope))
                        for each in (values, run.counts)
                    )
                    slope += after.T @ before @ inverse.T

    def scatter(self, weights: Array) -> Scatter:
        """That of the sum of `weights` times `sums`, where each setting has means of its own."""
        variances, skew, sizes = np.zeros(len(self.sizes)), 0.0, self.sizes
        # One shot shows no scatter, so the square of its value stands in for it.
        means = (weights * self.sums).sum(axis=1) / sizes * (sizes > 1)
        unbiasing, surprise = np.sqrt(sizes / np.where(sizes > 1, sizes - 1, sizes)), 0.0
        for run in self._runs:
            deviations = self._values(weights, run) - means[run.settings, None]
            surprise = max(surprise, deviations.min(), deviations.max(), key=abs)
            deviations *= unbiasing[run.settings, None]
            squares = run.counts * deviations**2
            np.add.at(variances, run.settings, squares.sum(axis=1))
            skew += np.vdot(squares, deviations)
        return Scatter(variances, [Cumulants(0.0, variances.sum(), skew), *made_up([surprise])])

    def _values(self, weights: Array, run: _Run) -> Array:
        """What each outcome that can be read adds to the sum."""
        return _by_blocks(
            _flipped(parities(weights[run.settings]), run.flips), run.undoing, np.transpose
        )


def _flipped(table: Array, flips: Array) -> Array:
    if not flips.any():
        return table
    return np.take_along_axis(table, np.arange(table.shape[1]) ^ flips[:, None], axis=1)


def _by_blocks(table: Array, undoing: Undoing, change: Callable[[Array], Array]) -> Array:
    """A table after some function of each block's inverse has acted on its rows."""
    table = table.copy()
    for stack in undoing.stacks:
        for k in stack.meeting(np.ones(undoing.num_qubits, dtype=bool)):
            if not np.array_equal(matrix := change(stack.inverses[k]), np.eye(len(matrix))):
                view = by_block(table, stack.qubits[k], [2] * undoing.num_qubits)
                view[...] = (view.reshape(-1, len(matrix)) @ matrix.T).reshape(view.shape)
    return table
