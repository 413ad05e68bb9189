"""Sets of counts, such as dictionaries, each with whatever is noted beside it."""

import re
import reprlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from ...data.container import TomographyData
from ...errors import TomographyError, warn
from ..containers.json_text import Printout, entries
from ..containers.nodes import as_list, is_array
from ..options import Options
from ..tables.cells import Cells, Sheet, Words
from ..tables.columns import Columns
from ..tables.numbers import as_events, parse_counts
from ..tables.row_labels import find_labels
from ..tables.selecting import by_input, selected
from ..tables.settings import label_in_note, labels_in_order
from ..tables.tidy import Tidy, read_tidy
from ..vocabulary import (
    as_cell,
    bits_needed,
    clean,
    has_role,
    is_number,
    is_pauli_label,
    label_within,
    letters_of,
    looks_like_outcome,
    plain_name,
)
from .beside import lists_beside, outcome_lists, outcomes_among
from .candidates import Candidate, Evidence, plain

# No record has its label further down, and a huge one must not cost time.
_MOST_FIELDS = 64
# These differ between any two circuits, and so tell of no other state.
_OF_CIRCUIT = re.compile(".*(name|id|time|seed|status|created|taken)|file|key")


class CountSet(NamedTuple):
    """The counts of one circuit.

    Attributes:
        place: Where they stand, for messages.
        fields: What is noted of them, such as their label, as cells by name.
        counts: Outcomes with their counts, or else all counts in order, or each shot's outcome.
        has_own_label: Whether it has a label for certain, and not just a note that may be one.
    """

    place: str
    fields: Mapping[str, str]
    counts: Any
    has_own_label: bool = False

    def in_order(self, lists: Mapping[str, Any]) -> "CountSet":
        """With its counts by outcome, if they are a list and one of these names their outcomes."""
        if not (lists and is_set(self.counts)) or isinstance(self.counts, dict):
            return self
        counts = as_list(self.counts)
        outcomes = not _is_memory(counts) and outcomes_among(
            lists_beside(lists, len(counts), self.counts)
        )
        return self._replace(counts=dict(zip(outcomes, counts))) if outcomes else self


def is_set(node: Any) -> bool:
    """Whether a node could be one circuit's counts."""
    if is_array(node):
        return len(node.shape) == 1 and node.dtype.kind in "iuf" and _is_power_of_two(node.shape[0])
    if isinstance(node, dict):
        pairs = list(islice(node.items(), 8))
        good = sum(looks_like_outcome(clean(key)) and _is_count(value) for key, value in pairs)
        return 2 * good > len(pairs)
    if not isinstance(node, list) or not node:
        return False
    return _is_memory(node) or (_is_power_of_two(len(node)) and all(map(_is_count, node[:8])))


def set_in(record: Any) -> tuple[str | None, Any] | None:
    """The name and the counts of the one set that a node is or holds; otherwise `None`."""
    if is_set(record):
        return None, record
    if not isinstance(record, dict):
        return None
    found = [k for k, v in record.items() if is_set(v) or (isinstance(v, dict) and not v)]
    named = [key for key in found if has_role(key, "count") or key in ("memory", "samples")]
    found = named[:1] or [key for key in found if isinstance(record[key], dict) and record[key]]
    return (found[0], record[found[0]]) if len(found) == 1 else None


def count_set(node: Any, place: str, notes: Mapping[str, Any]) -> CountSet:
    """The set that a node is or holds. Its fields are the notes, and a record's other entries."""
    key, counts = set_in(node) or (None, node)
    record = {**({} if key is None else {k: v for k, v in node.items() if k != key}), **notes}
    has_label = any(has_role(name, "basis") for name in record)
    return CountSet(place, _fields_of(record), counts, has_label).in_order(outcome_lists(record))


def _fields_of(record: Mapping[str, Any]) -> dict[str, str]:
    """A record's single values as cells, with those of the records inside it."""
    fields: dict[str, str] = {}
    for key, value in islice(record.items(), _MOST_FIELDS):
        if isinstance(value, dict) and not is_set(value):
            fields = _fields_of(value) | fields
        elif not isinstance(value, dict) and not is_array(value):
            fields[key] = as_cell(value)
    return fields


def sets_with(items: Sequence[Any], beside: Mapping[str, Sequence[Any]]) -> list[CountSet]:
    """A list's sets, each with its entries of the lists that stand beside it."""
    noted = {name: cells for name, cells in beside.items() if not set_in(cells[0])}
    return [
        count_set(item, f"record {k + 1}", {name: cells[k] for name, cells in noted.items()})
        for k, item in enumerate(items)
    ]


def of_sets(sets: Sequence[CountSet], names: Sequence[str] = ()) -> Candidate:
    """The candidate that these sets are. `names` are as in `labels_in_order`."""
    labels = frozenset(letters_of(label) for each in sets if (label := label_in_note(each.fields)))
    is_labelled = len(labels) > 1 or any(has_role(name, "basis") for name in sets[0].fields)
    return Candidate(
        f"{len(sets)} set{'s' * (len(sets) > 1)} of counts with{'out' * (not is_labelled)} labels",
        Evidence.LABELS if is_labelled else Evidence.SETS if sets[1:] else Evidence.ONE_SET,
        plain(partial(_read, sets, names)),
        labels=labels if is_labelled else frozenset(),
        is_whole=len(sets) % 3 == 0,
        sets=sets,
    )


def of_printout(counters: Printout) -> Candidate:
    """Dictionaries that a program printed, or that malformed JSON holds."""
    sets = [
        CountSet(at, {"setting": x} if x else {}, counts, bool(x)) for at, x, counts in counters
    ]
    found = of_sets(sets)

    def read(options: Options) -> TomographyData:
        try:
            data = found.read(options)
        except TomographyError as error:
            raise TomographyError(counters.json_fault) from error
        warn(f"{counters.json_fault}, so only the dictionaries of counts in it are read: check it")
        return data

    return replace(found, read=read) if counters.json_fault else found


def _read(sets: Sequence[CountSet], names: Sequence[str], options: Options) -> TomographyData:
    header = list(dict.fromkeys(name for each in sets for name in each.fields))
    if len(header) > 16 * _MOST_FIELDS:
        raise TomographyError("the records share few keys: give each the same ones")
    words = Words()
    codes = words.encode(each.fields.get(name, "") for each in sets for name in header)
    sheet = Sheet.of(header, words, codes, np.arange(len(sets)), lambda k: sets[k].place)
    return by_input(selected(sheet, options), options, partial(_of_one_state, sets, options, names))


def _of_one_state(
    sets: Sequence[CountSet], options: Options, names: Sequence[str], sheet: Sheet
) -> TomographyData:
    items = [_items(sets[k]) for k in sheet.entries.tolist()]
    columns = Columns(sheet, options, noun="key")
    # A label that is only noted somewhere gives way to the caller's settings.
    is_certain = sets[sheet.entries[0]].has_own_label or "settings" not in options
    if not is_certain or columns.named("basis") is None or (labels := find_labels(columns)) is None:

        def width(count: int) -> int:
            return bits_needed({outcome for outcomes, _ in items[:count] for outcome in outcomes})

        listed = labels_in_order(len(items), width, options, _noted(columns), names)
        labels = Cells.of(listed, sheet.entries, sheet.name_of_entry)
    else:
        others = [k for k in columns.free if not _OF_CIRCUIT.fullmatch(plain_name(sheet.header[k]))]
        columns.require_one_state([labels], others)
    for row, k in enumerate(sheet.entries.tolist()):
        _require_all_outcomes(sets[k], labels[row], options)
    rows = np.repeat(np.arange(len(items)), [len(outcomes) for outcomes, _ in items])
    outcomes, counts = (
        Cells.of(chain.from_iterable(side), sheet.entries[rows], sheet.name_of_entry)
        for side in zip(*items)
    )
    values = as_events(parse_counts(counts, options), options.take_seconds())
    return read_tidy(Tidy(labels.at(rows), outcomes.respelled(clean), values), options)


def _noted(columns: Columns) -> list[str]:
    """The labels that one field of any name holds, perhaps within a circuit's or a file's name."""
    by_field = {k: columns.cells(k).respelled(label_within) for k in columns.free}
    found = {k: x for k, x in by_field.items() if all(x.distinct) and len(x.distinct) > 1}
    if len(lists := {tuple(cells) for cells in found.values()}) != 1:
        return []
    columns.claim(min(found), "the labels")
    return list(lists.pop())


def _items(each: CountSet) -> tuple[list[str], list[str]]:
    """The outcomes and the counts as cells. A set without shots still has an entry."""
    counts: Any = as_list(each.counts)
    if isinstance(counts, list) and _is_memory(counts):
        counts = Counter(counts)
    elif isinstance(counts, list):
        counts = {hex(outcome): count for outcome, count in enumerate(counts)}
    if not isinstance(counts, dict):
        raise TomographyError(f'{each.place} must map outcomes to counts, as in {{"01": 12}}')
    pairs = entries(counts) or [("0x0", 0)]
    return [key for key, _ in pairs], [str(c) if type(c) is int else as_cell(c) for _, c in pairs]


def _require_all_outcomes(each: CountSet, label: str, options: Options) -> None:
    if isinstance(each.counts, dict) or not is_pauli_label(label) or "qubits" in options:
        return
    size = each.counts.shape[0] if is_array(each.counts) else len(each.counts)
    is_short = size < 2 ** min(len(letters_of(label)), 64) or not _is_power_of_two(size)
    if is_short and (is_array(each.counts) or not _is_memory(each.counts)):
        raise TomographyError(
            f"{each.place}: {size} counts do not fit the setting {reprlib.repr(label)}: list one "
            "for each outcome, or name the outcomes"
        )


def _is_count(value: Any) -> bool:
    is_plain = isinstance(value, int | float) and not isinstance(value, bool)
    return is_plain or (isinstance(value, str) and is_number(value))


def _is_memory(shots: list[Any]) -> bool:
    """Whether a list has each shot's bits. Counts as text are seldom all zeros and ones."""
    return len(shots) > 2 and all(
        (isinstance(s, str) and s and not s.strip("01 ")) or str(s).startswith("0x")
        for s in shots[:64]
    )


def _is_power_of_two(size: int) -> bool:
    return size > 1 and size.bit_count() == 1
