"""Counts gathered from any text format, as cells, and their conversion to data."""

import itertools
import re
import reprlib
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...data import TomographyData
from ...data.product import parse_labels, pauli_data, setting_label
from ...errors import TomographyError, warn
from ...support.arrays import Array
from ...support.memory import require_state_memory, require_table_memory
from ..limits import require_few_qubits
from ..options import Options, mention
from .cells import parse_counts, parse_outcomes
from .shots import warn_of_lost_counts, warn_of_lost_outcomes, with_shots


@dataclass
class Tallies:
    """A label, an outcome and a count for each entry, with its place in the file."""

    places: list[str] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    outcomes: list[str] = field(default_factory=list)
    counts: list[str] = field(default_factory=list)
    #: The job or run of each entry, where the file has a column for it.
    runs: list[str] = field(default_factory=list)

    def add(self, place: str, label: str, outcome: str, count: str) -> None:
        """Append one entry."""
        self.places.append(place)
        self.labels.append(label)
        self.outcomes.append(outcome)
        self.counts.append(count)

    def add_row(self, place: str, label: str, counts: Sequence[str]) -> None:
        """Append the counts of all of a setting's outcomes, in order."""
        if len(label) > 64 or len(counts) != 2 ** len(label):
            raise TomographyError(
                f"{place}: {len(counts)} counts do not fit the setting {reprlib.repr(label)}: list "
                "one for each outcome, or name the outcomes"
            )
        for outcome, count in enumerate(counts):
            self.add(place, label, hex(outcome), count)

    def to_data(self, options: Options) -> TomographyData:
        """The data, in which repeated entries add up."""
        if not self.counts:
            raise TomographyError("there are no counts in the file: check that it was saved whole")
        row_of = {label: row for row, label in enumerate(dict.fromkeys(self.labels))}
        settings = self._settings(list(row_of))
        n = settings.shape[1]
        require_state_memory(n)
        outcomes = parse_outcomes(self.outcomes, n, self.places.__getitem__, options)
        counts = parse_counts(self.counts, self.places.__getitem__, options)
        setting_of = np.array([row_of[label] for label in self.labels])
        set_of = self._sets(setting_of, setting_of * 2**n + outcomes)
        _, firsts, sizes = np.unique(set_of, return_index=True, return_counts=True)
        require_table_memory(len(firsts), n, bytes_an_outcome=24)
        table = np.bincount(set_of * 2**n + outcomes, counts, len(firsts) * 2**n).reshape(-1, 2**n)
        warn_of_lost_counts(table.sum(axis=1), sizes < 2**n, [self.labels[k] for k in firsts])
        warn_of_lost_outcomes(table.sum(axis=1), np.unique(outcomes), len(settings), n)
        order = options.take_all("reverse_labels", "reverse_bits")
        return pauli_data(settings[setting_of[firsts]], with_shots(table, options), **order)

    def _sets(self, setting_of: Array, cell_of: Array) -> Array:
        """Which set of counts each entry belongs to, so that repeats can be compared."""
        if len(np.unique(cell_of)) == len(cell_of):
            return setting_of
        stretches = np.cumsum(np.diff(setting_of, prepend=0) != 0).tolist()
        for marks in (self.places, self.runs, stretches):
            sets = _numbered(zip(setting_of.tolist(), marks))
            is_once_each = len(set(zip(sets, cell_of.tolist()))) == len(cell_of)
            # Marks that give most entries a set of their own are those of lines, not of sets.
            if is_once_each and len(sets) >= 1.5 * (max(sets) + 1):
                return np.array(sets)
        seen: defaultdict[int, Iterator[int]] = defaultdict(itertools.count)
        occurrences = [next(seen[cell]) for cell in cell_of.tolist()]
        return np.array(_numbered(zip(setting_of.tolist(), occurrences)))

    def with_blanks_as_zeros(self, options: Options) -> TomographyData:
        """`to_data` for a table that, like pandas', leaves the cells of unseen outcomes empty."""
        blanks = [k for k, count in enumerate(self.counts) if not count]
        writes_zeros = any(count and not count.strip("0.,") for count in self.counts)
        filled = replace(self, counts=[count or "0" for count in self.counts])
        if blanks and (writes_zeros or filled._has_short_settings(options)):
            raise TomographyError(
                f"{self.places[blanks[0]]}: a count is missing: fill it in, with 0 if it is zero"
            )
        return filled.to_data(options)

    def _has_short_settings(self, options: Options) -> bool:
        """Whether a few settings fall short of the rest, as when a number was lost."""
        counts = parse_counts(self.counts, self.places.__getitem__, options)
        shots = np.bincount(_numbered(self.labels), counts)
        shots = shots[shots > 0]
        return bool(len(shots) and shots.min() < 0.999999 * shots.max() <= np.median(shots))

    def _settings(self, labels: list[str]) -> Array:
        compact = [label.replace(" ", "") for label in labels]
        require_few_qubits(len(compact[0]) if is_pauli_label(compact[0]) else 0)
        for label, letters in zip(labels, compact):
            if not is_pauli_label(letters) or len(letters) != len(compact[0]):
                raise TomographyError(
                    f"{self.places[self.labels.index(label)]}: unknown label "
                    f"{reprlib.repr(label)}: write X, Y or Z for each qubit, as many in every label"
                )
        return parse_labels(compact)


def _numbered(keys: Iterable[Hashable]) -> list[int]:
    """For each key, how many distinct ones came before its first appearance."""
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]


def labels_in_order(count: int, options: Options, notes: Sequence[Any] = ()) -> list[str]:
    """The labels of sets of counts that have none, unless the `notes` beside each set give one."""
    noted = [label for label in map(_label_in, notes) if label is not None]
    noted = noted if len(set(noted)) > 1 else []  # One that all share describes something else.
    if noted and len(noted) == count and options.peek("settings") is None:
        return noted
    labels = [setting_label(setting) for setting in options.settings(count)]
    if len(noted) == count and labels not in (noted, [label[::-1] for label in noted]):
        warn(
            f"{mention('settings')} contradicts the labels in the file, {', '.join(noted[:4])} and "
            "so on, and is followed: leave it out to use those"
        )
    return labels


def _label_in(note: Any) -> str | None:
    """The one Pauli label that a set's metadata hold, in a field of any name."""
    if isinstance(note, Mapping):
        found = set(map(_label_in, note.values())) - {None}
        return found.pop() if len(found) == 1 else None
    return note if isinstance(note, str) and re.fullmatch("[XYZ]+", note) else None


def is_pauli_label(text: str) -> bool:
    """Whether the text is a setting such as "XZ"."""
    return bool(text.strip()) and not text.strip("XYZxyz ")
