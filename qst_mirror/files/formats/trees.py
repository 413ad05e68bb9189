"""Dictionaries and lists, as in JSON and files of arrays: which are sets, and which sheets."""

import reprlib
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np

from ...errors import TomographyError
from ...measurements.input_states import INPUT_LETTERS
from ...support.arrays import Array
from ..containers.json_text import entries
from ..containers.nodes import Spreadsheet, as_list, is_array
from ..faults import NoCounts
from ..options import Options
from ..tables.rows import sheet_of_rows
from ..vocabulary import (
    WRAPPERS,
    as_cell,
    has_role,
    is_label,
    is_number,
    is_pauli_label,
    is_polarization,
    letters_of,
    plain_name,
)
from .beside import are_labels, corrects_counts, lists_beside, outcome_lists
from .candidates import Candidate
from .number_arrays import of_array
from .sets import CountSet, count_set, is_set, of_sets, set_in, sets_with
from .sheets import of_columns, of_records, of_sheet

# So many items show what a list holds, whatever its length.
_LOOKED_AT = 16


def of_dictionary(node: dict[str, Any], options: Options) -> Candidate | None:
    """The candidate that a dictionary is as a whole."""
    if (names := options.column_names()) and {*names} <= (lists := _as_lists(node)).keys():
        alike = lists_beside(lists, len(as_list(lists[names[0]])), None)
        if {*names} <= alike.keys():
            return of_columns([*alike.items()], options)
    if _has_stray_letters(node):
        return None
    if sets := by_label(node) or _by_input(node):
        return of_sets(sets)
    if is_set(node):
        return of_sets([CountSet("the counts", {}, node)])
    if any(by_label(value) for value in node.values()):
        return None  # Whatever else it has describes those counts.
    if records := _by_projector(node):
        return of_records(records, options)
    if columns := _split_table(node) or _flat_columns(node):
        return of_columns(columns, options)
    if len(node) > 2 and all(isinstance(value, dict) and set_in(value) for value in node.values()):
        return of_sets([count_set(v, f"entry {k!r}", {"key": k}) for k, v in entries(node)])
    return None


def of_list(node: list[Any], beside: Mapping[str, Any], options: Options) -> Candidate | None:
    """The candidate that a list is as a whole."""
    first = node[:_LOOKED_AT]
    if (array := _as_numbers(node)) is not None:
        return of_array(array, {k: array if v is node else v for k, v in beside.items()}, options)
    names = {*options.column_names()}
    if names and all(isinstance(item, dict) and names <= item.keys() for item in node):
        return of_records(node, options)
    if by_label(node[0]):
        parts = [*map(by_label, node)]
        return of_sets([*chain.from_iterable(parts)]) if all(parts) else None
    if all(map(_is_labelled_pair, first)):
        notes = [{"setting": as_cell(label)} for label, _ in node]
        return of_sets([count_set(x[1], f"pair {k + 1}", notes[k]) for k, x in enumerate(node)])
    noted = lists_beside(beside, len(node), node)
    if 2 * sum(set_in(item) is not None for item in first) > len(first):
        return of_sets(sets_with(node, noted))
    if any(set_in(cells[0]) for cells in noted.values()):
        return None  # This list describes those sets.
    if all(isinstance(item, dict) for item in node) and _is_record(node[0]):
        return of_records(node, options)
    if all(isinstance(row, list) and not any(map(_is_nested, row)) for row in node):
        with suppress(NoCounts):
            return of_sheet(sheet_of_rows(Spreadsheet.of(node, "row"), options), options)
    return None


def _as_numbers(node: list[Any]) -> Array | None:
    """Lists of numbers, nested evenly, as an array."""
    innermost = node
    while isinstance(innermost, list) and innermost:
        innermost = innermost[0]
    if isinstance(innermost, Real):
        with suppress(ValueError, TypeError, OverflowError):
            return np.array(node, dtype=float)
    return None


def _is_labelled_pair(item: Any) -> bool:
    is_pair = isinstance(item, list) and len(item) == 2
    return is_pair and is_pauli_label(as_cell(item[0])) and is_set(item[1])


def _is_record(item: dict[str, Any]) -> bool:
    """Whether a dictionary has a label, and no counts that lie deeper."""
    texts = {name: value for name, value in item.items() if isinstance(value, str)}
    has_label = any(is_label(value) or has_role(name, "basis") for name, value in texts.items())
    return has_label and not any(
        by_label(value) or (isinstance(value, list) and value and set_in(value[0]))
        for value in item.values()
    )


def _has_stray_letters(node: dict[str, Any]) -> bool:
    """Whether keys such as x or d only look like labels, beside a part that has the counts."""
    letters = [key for key in node if is_label(key)]
    nested = [key for key, value in node.items() if _is_nested(value) or is_array(value)]
    are_small = all(len(key) == 1 and key.islower() for key in letters)
    if not (letters and are_small) or {*"xyz"} <= {*letters} or {*"hvd"} <= {*letters}:
        return False
    return any(plain_name(key) in WRAPPERS or [key] == nested for key in {*nested} - {*letters})


def by_label(node: Any, fields: Mapping[str, str] = {}) -> list[CountSet]:
    """The sets of a dictionary by Pauli label. Other keys with counts are mistyped labels."""
    labelled = (
        {k: v for k, v in node.items() if is_pauli_label(k)} if isinstance(node, dict) else {}
    )
    if not any(_suits(value, label) for label, value in labelled.items()):
        return []
    sizes = {len(value) for value in labelled.values() if isinstance(value, list)}
    sets, seen, listed = [], Counter[str](), outcome_lists(node)
    for label, value in (entry for entry in entries(node) if entry[0] not in listed):
        is_like = isinstance(value, list) and len(value) in sizes
        if label in labelled or is_like or (isinstance(value, dict) and set_in(value)):
            seen[label] += 1
            repeat = f" (repeat {seen[label]})" * (seen[label] > 1)
            found = count_set(value, f"setting {reprlib.repr(label)}{repeat}", {}).in_order(listed)
            sets.append(found._replace(fields={**fields, "setting": label}, has_own_label=True))
    return sets


def _suits(value: Any, label: str) -> bool:
    """Whether a value could be the counts of a label, and not, say, the x of a plot."""
    if isinstance(value, dict):
        return set_in(value) is not None
    if not _is_list(value) or (isinstance(value, list) and isinstance((value or [0])[0], str)):
        return is_set(value)
    size = len(value) if isinstance(value, list) else value.shape[0]
    return size == 2 ** min(len(letters_of(label)), 64)


def _by_input(node: dict[str, Any]) -> list[CountSet]:
    """The sets of a process. Keys that are all digits may as well number a sweep."""
    letters = "".join(node)
    if len(node) < 2 or letters.isdecimal() or letters.strip(INPUT_LETTERS):
        return []
    parts = [by_label(value, {"input": key}) for key, value in node.items()]
    return [*chain.from_iterable(parts)] if all(parts) else []


def _by_projector(node: dict[str, Any]) -> list[dict[str, Any]]:
    """Records from one number, or one record, for each photon label or each Pauli observable."""
    pairs = entries(node)
    labels = [key for key, value in pairs if is_polarization(key) and not _is_list(value)]
    could_be_names = len(labels) < 4 and not all(map(str.isupper, labels))
    if 2 * len(labels) > len(pairs) and not could_be_names:
        # A key as long as the labels is a mistyped one.
        return [
            {"basis": key, **(value if isinstance(value, dict) else {"count": value})}
            for key, value in pairs
            if is_polarization(key) or len(key) == len(labels[0])
        ]
    if len(pairs) > 2 and all(not key.strip("IXYZ") and isinstance(v, Real) for key, v in pairs):
        return [{"pauli": key, "expectation": value} for key, value in pairs]
    return []


def _split_table(node: dict[str, Any]) -> list[tuple[str, Sequence[Any]]]:
    """The columns of a table that pandas wrote with orient="split"."""
    names, rows = node.get("columns"), node.get("data")
    if not (isinstance(names, list) and isinstance(rows, list)):
        return []
    if not all(isinstance(row, list) and len(row) == len(names) for row in rows):
        return []
    index = [("", node["index"])] if "index" in node else []
    return [*index, *zip(map(as_cell, names), zip(*rows))]


def _flat_columns(node: dict[str, Any]) -> list[tuple[str, Sequence[Any]]]:
    """A list of labels with the lists of single values that go with it."""
    lists = _as_lists(node)
    texts = {k: as_list(v) for k, v in lists.items() if not is_array(v) or v.dtype.kind in "SU"}
    labels = next((cells for name, cells in texts.items() if are_labels(name, cells)), None)
    if labels is None or any(_has_rows_of_numbers(v, len(labels)) for v in lists.values()):
        return []
    columns = lists_beside(lists, len(labels), None)
    if any(set_in(cells[0]) and lists[name] is node.get(name) for name, cells in columns.items()):
        return []  # The labels belong to those sets.
    counts = [cells for name, cells in texts.items() if has_role(name, "count") and cells]
    if len(columns) == 1 and not all(_is_nested(cells[0]) for cells in counts):
        raise TomographyError(f"the lists {[*texts][:8]} differ in length: make them equal")
    has_counts = any(is_number(as_cell(cells[0])) or is_set(cells[0]) for cells in columns.values())
    return [*columns.items()] if has_counts else []


def _is_nested(value: Any) -> bool:
    return isinstance(value, dict | list)


def _is_list(value: Any) -> bool:
    return isinstance(value, list) or (is_array(value) and bool(value.shape))


def _as_lists(node: dict[str, Any]) -> dict[str, Any]:
    """The lists and arrays of a dictionary. pandas writes each column as a dictionary by row."""
    by_row = {name: value for name, value in node.items() if isinstance(value, dict)}
    lists = {name: value for name, value in node.items() if _is_list(value)}
    if len(by_row) > 1 and len({tuple(value) for value in by_row.values()}) == 1:
        lists |= {name: list(value.values()) for name, value in by_row.items()}
        keys = [*next(iter(by_row.values()))]
        if any(map(corrects_counts, by_row)) and are_labels("", keys):
            lists["setting"] = keys
    return lists


def _has_rows_of_numbers(value: Any, rows: int) -> bool:
    return is_array(value) and value.shape[-2:-1] == (rows,) and value.dtype.kind in "iuf"
