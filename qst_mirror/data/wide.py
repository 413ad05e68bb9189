"""`WideData`: the shots of a register that is too wide for a table of its outcomes."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from ..errors import TomographyError
from ..measurements.base import Measurement
from ..measurements.listed import ListedSettings
from ..measurements.readout import ReadoutModel
from ..measurements.span import Span
from ..spaces import Space
from ..support.arrays import Array, distinct_matrices, frozen
from ..support.checks import qubit_list
from ..support.event_counts import compact_counts
from ..support.memory import fits_in_memory, require_table_memory
from ..support.text_tables import counted
from .container import ADVICE_ON_MARGINALS, TomographyData
from .counts import bit_rows, count_items
from .given_readout import Readout, readout_model
from .pauli_tables import pauli_data
from .provenance import UNKNOWN_PROVENANCE, Provenance

# Up to so many qubits, a table is kept unless it would be both large and nearly empty.
_MOST_TABULATED, _SMALL_TABLE, _MOST_EMPTY = 12, 2**24, 64
# Settings that a marginal merges are compared with each other, if their table stays this small.
_MOST_COMPARED = 2**20


class ShotRows(NamedTuple):
    """Rows of bits with qubit 0 first, the setting of each, and how often each occurred."""

    setting_of: Array
    bits: Array
    counts: Array


@dataclass(frozen=True)
class WideRun:
    """Shots under one calibration.

    Attributes:
        bases: Shape (qubits, settings): positions in `unitaries`.
        unitaries: Shape (bases, 2, 2), applied before the readout; `None` for X, Y and Z.
        setting_of: The setting of each row.
        packed: Shape (qubits, rows / 8): each qubit's bit in each row.
        counts: How often each row occurred.
    """

    bases: Array
    unitaries: Array | None
    setting_of: Array
    packed: Array
    counts: Array
    readout: ReadoutModel | None = None
    twirled: bool = False

    def of_qubits(self, kept: list[int]) -> WideRun:
        """The run in which `kept[k]` becomes qubit k."""
        readout = None if self.readout is None else self.readout.of_qubits(kept)
        return replace(self, bases=self.bases[kept], packed=self.packed[kept], readout=readout)

    @property
    def is_wide(self) -> bool:
        """Whether it is better held as shots, once equal settings are merged."""
        n, settings = self.bases.shape
        choices = 3 if self.unitaries is None else len(self.unitaries)
        return is_wide(n, min(settings, choices**n), len(self.counts))

    def tabulated(self) -> TomographyData:
        """The run as ordinary data."""
        settings, setting_of, n = self.bases.T.astype(int), self.setting_of, len(self.bases)
        if len(settings) << n > _MOST_COMPARED or self.unitaries is not None:
            settings, numbers = np.unique(settings, axis=0, return_inverse=True)
            setting_of = numbers.ravel()[setting_of]
        require_table_memory(len(settings), n)
        places = setting_of << n
        for qubit, packed in enumerate(self.packed):
            places += np.unpackbits(packed, count=len(places)) * np.uint16(1 << qubit)
        table = np.bincount(places, self.counts, len(settings) << n).reshape(-1, 2**n)
        if self.unitaries is None:
            data = pauli_data(settings, table, twirled=self.twirled, advice=ADVICE_ON_MARGINALS)
        else:
            data = TomographyData(
                ListedSettings(self.unitaries[settings], twirled=self.twirled), table
            )
        return data if self.readout is None else data.with_readout(self.readout)


class WideData(TomographyData):
    """The shots of many qubits, in memory proportional to them.

    `expectation`, `fidelity`, `purity` and `witness` take them all, and `fit` a `marginal`.
    Every way of bringing counts gives it above 12 qubits, and for few shots of very many settings.
    What needs a whole table, such as `counts` and `fit`, works only if that fits in memory.

    Example:
        >>> data = qm.from_counts({"Z" * 100: {"0" * 99 + "1": 10}})
        >>> data, data.marginal([0, 99]).counts[-1].tolist()
        (<WideData: 100 qubits, 1 setting, 10 shots>, [0, 10, 0, 0])
    """

    are_events = is_wide = True

    def __init__(
        self, wide_runs: Sequence[WideRun], provenance: Provenance = UNKNOWN_PROVENANCE
    ) -> None:
        self.wide_runs, self.provenance = tuple(wide_runs), provenance

    @cached_property
    def _whole(self) -> TomographyData:
        n = len(self.dims)
        if n > 16 or not fits_in_memory(16 * 4**n):
            raise TomographyError(
                f"a state of {n} qubits is too large for memory: take a marginal of a few, as in "
                "data.marginal([0, 1]) (--qubits 0,1), or use fit_chain"
            )
        return reduce(operator.add, (run.tabulated() for run in self.wide_runs))

    @property
    def measurement(self) -> Measurement:  # type: ignore[override]
        return self._whole.measurement

    @property
    def compact_counts(self) -> Array:  # type: ignore[override]
        return self._whole.compact_counts

    def span(self, deadline: float = math.inf) -> Span:
        n = len(self.dims)
        return Span(False) if len(self.shots_of_settings) < 3**n else self._whole.span(deadline)

    @cached_property
    def space(self) -> Space:
        return Space(self.dims)

    @property
    def readout_models(self) -> list[ReadoutModel | None]:
        exact = ReadoutModel.of_blocks([], len(self.dims), 2)
        return [run.readout or exact for run in self.wide_runs]

    def _seen_outcomes_and_settings(self) -> tuple[int, int]:
        seen = sum(int(np.count_nonzero(run.counts)) for run in self.wide_runs)
        return seen, int(np.count_nonzero(self.shots_of_settings))

    @property
    def dims(self) -> tuple[int, ...]:
        return (2,) * len(self.wide_runs[0].bases)

    @property
    def has_whole_counts(self) -> bool:
        return all(run.counts.dtype.kind == "u" for run in self.wide_runs)

    @cached_property
    def shots_of_settings(self) -> Array:
        """The total count of each setting, in the order in which they were given."""
        by_run = (np.bincount(r.setting_of, r.counts, r.bases.shape[1]) for r in self.wide_runs)
        return frozen(np.concatenate([*by_run]))

    @cached_property
    def shots_by_setting(self) -> Array:
        try:
            return self._whole.shots_by_setting
        except TomographyError:
            return self.shots_of_settings

    @property
    def shots(self) -> float:
        total = float(self.shots_of_settings.sum())
        return int(total) if self.has_whole_counts else total

    def marginal(self, qubits: Sequence[int]) -> TomographyData:
        kept = qubit_list(qubits, len(self.dims))
        runs = [run.of_qubits(kept) for run in self.wide_runs]
        return WideData(runs, self.provenance.of_marginal(kept, len(self.dims))).compacted()

    def compacted(self) -> TomographyData:
        """The same data as a table, where that suits them."""
        if any(run.is_wide for run in self.wide_runs):
            return self
        tables = (run.tabulated() for run in self.wide_runs)
        return reduce(operator.add, tables).with_provenance(self.provenance)

    def with_readout(self, readout: Readout) -> TomographyData:
        model = readout_model(readout, self.dims)
        model.require_diagonal("a wide register")
        return self.recalibrated(lambda _: model)

    def recalibrated(
        self, change: Callable[[ReadoutModel | None], ReadoutModel | None]
    ) -> TomographyData:
        runs = [replace(run, readout=change(run.readout)) for run in self.wide_runs]
        return WideData(runs, self.provenance)

    def __add__(self, other: TomographyData) -> TomographyData:
        if isinstance(other, WideData) and other.dims == self.dims:
            return WideData(
                self.wide_runs + other.wide_runs, self.provenance.added_to(other.provenance)
            )
        if isinstance(other, TomographyData) and other.dims != self.dims:
            raise TomographyError(f"{self!r} and {other!r} cannot be pooled: take marginals first")
        return super().__add__(other)

    def __str__(self) -> str:
        sizes = {
            "qubit": len(self.dims),
            "setting": len(self.shots_of_settings),
            "shot": self.shots,
        }
        return ", ".join(counted(number, noun) for noun, number in sizes.items())


def is_wide(num_qubits: int, settings: int, rows: int) -> bool:
    """Whether so many rows of outcomes are better held as they are than in a table."""
    entries = settings << num_qubits
    return num_qubits > _MOST_TABULATED or entries > max(_SMALL_TABLE, _MOST_EMPTY * rows)


def shot_rows(sets: Sequence[Any], places: Sequence[str], n: int, reverse_bits: bool) -> ShotRows:
    """The rows of a dictionary of counts for each setting."""
    items = [count_items(counts, n, place) for counts, place in zip(sets, places)]
    bits = bit_rows([outcome for outcomes, _ in items for outcome in outcomes], n)
    setting_of = np.repeat(np.arange(len(items)), [len(numbers) for _, numbers in items])
    counts = np.concatenate([numbers for _, numbers in items])
    return ShotRows(setting_of, bits[:, ::-1] if reverse_bits else bits, counts)


def wide_data(
    settings: Array, rows: ShotRows, unitaries: Array | None = None, *, twirled: bool = False
) -> WideData:
    """From (settings, qubits) positions in `unitaries`, or in X, Y, Z, and the rows of each."""
    bases = np.ascontiguousarray(settings.T, dtype=np.min_scalar_type(settings.max()))
    packed = np.ascontiguousarray(np.packbits(rows.bits, axis=0).T)
    run = WideRun(
        bases,
        unitaries,
        rows.setting_of.astype(np.intp),
        packed,
        compact_counts(rows.counts),
        twirled=twirled,
    )
    return WideData([run])


def wide_of_unitaries(unitaries: Array, rows: ShotRows) -> WideData:
    """From (settings, qubits, 2, 2) unitaries, of which each distinct one is kept once."""
    distinct, numbers = distinct_matrices(unitaries.reshape(-1, 2, 2))
    return wide_data(numbers.reshape(unitaries.shape[:2]), rows, distinct)
