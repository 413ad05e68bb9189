"""`LocalShots`: any data of qubits that were each measured along an axis, as rows of bits."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..kernels.parities import IDLE
from ..kernels.pauli import PAULIS
from ..measurements.base import Measurement
from ..measurements.calibration_noise import CountedBlocks
from ..measurements.readout import sum_over_other_qubits
from ..support.arrays import Array
from .container import TomographyData
from .wide import WideData, WideRun

#: Unitaries that were typed with six digits still measure along the axes that they stand for.
AXIS_TOLERANCE = 1e-5


class Rows(NamedTuple):
    """Some of one run's rows, which come setting by setting.

    Attributes:
        run: The run's number.
        places: Those of the rows in the run.
        among: Which of the settings that were asked for they are of.
        lengths: How many rows each of those has.
    """

    run: int
    places: Array
    among: slice
    lengths: Array

    def spread(self, by_setting: Array) -> Array:
        """A value for each row, from one for each of the settings that were asked for."""
        own = by_setting[self.among]
        return own if len(own) == len(self.places) else np.repeat(own, self.lengths)

    def summed(self, values: Array) -> Array:
        """The sum over the rows of each setting."""
        if len(values) == len(self.lengths):
            return values
        return np.add.reduceat(values, np.cumsum(self.lengths) - self.lengths)


class LocalShots:
    """The settings of all runs are numbered together.

    Attributes:
        runs: The runs, with their rows in the order of their settings.
        models: Each run's readout errors as they were calibrated, if it has any.
        sizes: The shots of each setting.
    """

    def __init__(self, runs: Sequence[WideRun]) -> None:
        self.runs, self.num_qubits = [*map(_in_order, runs)], len(runs[0].bases)
        self.models = [
            run.readout and (run.readout.twirled() if run.twirled else run.readout) for run in runs
        ]
        self.calibration = CountedBlocks(self.models)
        self.firsts = np.cumsum([0, *(run.bases.shape[1] for run in runs)])
        self._lengths = [np.bincount(r.setting_of, minlength=r.bases.shape[1]) for r in self.runs]
        self._starts = [np.cumsum(lengths) - lengths for lengths in self._lengths]
        self._are_single = [(lengths == 1).all() for lengths in self._lengths]
        by_run = (np.bincount(r.setting_of, r.counts, r.bases.shape[1]) for r in self.runs)
        self.sizes = np.concatenate([*by_run])
        self._has_shots = self.sizes > 0

    @classmethod
    def of(cls, data: TomographyData, qubits: list[int] | None = None) -> "LocalShots | None":
        """The shots of these qubits, by default all, if the data are of that kind."""
        if isinstance(data, WideData):
            return cls([run if qubits is None else run.of_qubits(qubits) for run in data.wide_runs])
        runs = [_as_run(part, counts, qubits) for part, counts in data.runs()]
        found = [run for run in runs if run is not None]
        return cls(found) if len(found) == len(runs) else None

    def of_qubits(self, kept: list[int]) -> "LocalShots":
        """The settings and bits of some qubits, without their calibration."""
        return LocalShots([replace(run, readout=None).of_qubits(kept) for run in self.runs])

    @cached_property
    def axes_by_run(self) -> list[Array]:
        """For each run and each of its bases, the Bloch vector of outcome 0."""
        bras = (None if run.unitaries is None else run.unitaries[:, 0] for run in self.runs)
        return [
            np.eye(3) if b is None else np.einsum("bi,kij,bj->bk", b, PAULIS[1:], b.conj()).real
            for b in bras
        ]

    def axes(self, qubits: Sequence[int] | Array, settings: Array) -> Array:
        """Shape (qubits, settings, 3): the Bloch vector of outcome 0."""
        found = np.empty((len(qubits), len(settings), 3))
        for axes, run, first in zip(self.axes_by_run, self.runs, self.firsts):
            is_own = (first <= settings) & (settings < first + run.bases.shape[1])
            found[:, is_own] = axes[run.bases[np.ix_(qubits, settings[is_own] - first)]]
        return found

    @cached_property
    def letters(self) -> Array:
        """Shape (qubits, settings): 0 to 2 along or against X, Y or Z, and otherwise `IDLE`."""
        if len(self.runs) == 1 and self.runs[0].unitaries is None:
            return self.runs[0].bases
        is_along = [np.sort(abs(axes))[:, 1] < AXIS_TOLERANCE for axes in self.axes_by_run]
        letters = [
            np.where(a, abs(x).argmax(axis=1), IDLE) for a, x in zip(is_along, self.axes_by_run)
        ]
        return self._by_basis([each.astype(np.uint8) for each in letters])

    @cached_property
    def flips(self) -> Array:
        """Like `letters`, whether outcome 0 is that of -1."""
        if all(run.unitaries is None for run in self.runs):
            return np.broadcast_to(False, self.letters.shape)
        return self._by_basis([axes.sum(axis=1) < 0 for axes in self.axes_by_run])

    @cached_property
    def is_tilted(self) -> Array:
        """For each qubit, whether any setting measures it along another axis than X, Y or Z."""
        return self.letters.max(axis=1) == IDLE

    def _by_basis(self, values: list[Array]) -> Array:
        return np.hstack([each[run.bases] for each, run in zip(values, self.runs)])

    def covering(self, pauli: Array) -> Array:
        """The settings that measure a Pauli."""
        qubits, covers = np.flatnonzero(pauli != IDLE), self._has_shots.copy()
        for qubit in qubits[:4]:  # These leave few enough to pick the others' letters out.
            covers &= self.letters[qubit] == pauli[qubit]
        found, rest = np.flatnonzero(covers), qubits[4:, None]
        return found[(self.letters[rest, found] == pauli[rest]).all(axis=0)] if len(rest) else found

    def signs(self, pauli: Array, settings: Array) -> Array:
        """What takes the parity of a Pauli's bits to its value, in settings that measure it."""
        if all(run.unitaries is None for run in self.runs):
            return np.ones(len(settings))
        return (-1.0) ** self.flips[np.flatnonzero(pauli != IDLE)[:, None], settings].sum(axis=0)

    @cached_property
    def by_label(self) -> dict[bytes, Array]:
        """The settings in X, Y and Z alone, by the bytes of their letters."""
        found, are_paulis = defaultdict(list), self._has_shots & (self.letters != IDLE).all(axis=0)
        for setting, row in zip(np.flatnonzero(are_paulis), self.letters.T[are_paulis]):
            found[row.astype(np.uint8).tobytes()].append(setting)
        return {label: np.array(settings) for label, settings in found.items()}

    def matching(self, wanted: Array) -> list[Array]:
        """For each row of letters, the settings that have them."""
        return [self.by_label.get(row.tobytes(), np.zeros(0, dtype=int)) for row in wanted]

    def rows_of(self, settings: Array) -> Iterator[Rows]:
        """The rows of settings that are listed in ascending order, run by run."""
        ends = np.searchsorted(settings, self.firsts)
        for run in np.flatnonzero(np.diff(ends)).tolist():
            own = settings[among := slice(ends[run], ends[run + 1])] - self.firsts[run]
            if self._are_single[run]:  # Classical shadows have a row for each setting.
                yield Rows(run, own, among, np.broadcast_to(1, own.shape))
                continue
            lengths, places = self._lengths[run][own], self._starts[run][own]
            places = np.repeat(places - (np.cumsum(lengths) - lengths), lengths)
            yield Rows(run, places + np.arange(len(places)), among, lengths)

    def bits(self, run: int, qubits: Array, places: Array) -> Array:
        """Shape (qubits, rows), for rows of a run in ascending order."""
        first, last = places[0] >> 3, places[-1] >> 3
        bits = np.unpackbits(self.runs[run].packed[qubits, first : last + 1], axis=1)
        if places[-1] - places[0] < len(places):
            return bits[:, places[0] & 7 :][:, : len(places)]
        return bits.take(places - 8 * first, axis=1)


def _in_order(run: WideRun) -> WideRun:
    if (run.setting_of[1:] >= run.setting_of[:-1]).all():
        return run
    order = np.argsort(run.setting_of, kind="stable")
    packed = np.array([np.packbits(np.unpackbits(bits)[order]) for bits in run.packed])
    return replace(run, setting_of=run.setting_of[order], packed=packed, counts=run.counts[order])


def _as_run(part: Measurement, counts: Array, qubits: list[int] | None) -> WideRun | None:
    measured = np.flatnonzero(part.by_setting(counts))
    if (found := part.rotations(measured)) is None or (model := part.readout_model) is None:
        return None
    (bases, unitaries), table = found, counts[measured]
    if qubits is not None:
        bases, model = bases[:, qubits], model.of_qubits(qubits)
        table = sum_over_other_qubits(table, part.dims, qubits)
    setting_of, outcomes = np.nonzero(table)
    packed = np.array([np.packbits(outcomes & 1 << qubit) for qubit in range(bases.shape[1])])
    by_qubit = np.ascontiguousarray(bases.T, dtype=np.min_scalar_type(bases.max()))
    seen = table[setting_of, outcomes]
    return WideRun(by_qubit, unitaries, setting_of, packed, seen, model, part.is_twirled)
