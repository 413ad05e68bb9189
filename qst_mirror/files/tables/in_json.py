"""The table in JSON: by label, as records, as columns, or as a bare list."""

import re
import reprlib
from collections import Counter
from typing import Any

from ...errors import TomographyError, warn
from ..containers.delimited import Sheet
from ..containers.json_text import entries
from ..options import Options, mention
from ..vocabulary import (
    SYNONYMS,
    clean,
    is_pauli_label,
    is_polarization,
    looks_like_outcome,
    plain_name,
    with_plain_decimal,
)
from .in_sheets import table_in_sheet
from .kinds import CountCells, Table
from .unlabelled import labels_in_order

_WRAPPERS = ("counts", "data", "results", "measurements", "settings", "records")
_ABOUT_ORDER = re.compile("endian|(bit|qubit|label|basis)s?order")


def table_in_json(content: Any, options: Options) -> Table:
    """The table in a parsed JSON file."""
    if isinstance(content, dict):
        return _of_object(content, options)
    if isinstance(content, list) and content:
        if all(isinstance(item, dict) for item in content):
            if _role(content[0], "basis") is not None:
                return _of_records(content, options)
            if any(map(is_pauli_label, content[0])):
                return _by_label([pair for item in content for pair in entries(item)])
        return _by_label(list(zip(labels_in_order(len(content), options, content), content)))
    raise _no_counts()


def _of_object(content: dict[str, Any], options: Options) -> Table:
    for key, value in content.items():
        if _ABOUT_ORDER.search(plain_name(key)) and not isinstance(value, dict):
            warn(
                f"the file has {key!r}: {reprlib.repr(value)}, which is not interpreted. Qubit 0 "
                f"is taken as rightmost, unless you pass {mention('reverse_labels')} or "
                f"{mention('reverse_bits')}"
            )
    if any(
        is_pauli_label(key) and isinstance(value, dict | list) for key, value in content.items()
    ):
        # Other keys may describe the run; one that holds counts is a mistyped label.
        lengths = {len(v) for k, v in content.items() if is_pauli_label(k) and isinstance(v, list)}
        pairs = [(k, v) for k, v in entries(content) if is_pauli_label(k) or _is_counts(v, lengths)]
        return _by_label(pairs)
    if content and all(map(is_polarization, content)):
        rows = [{"basis": label, "count": count} for label, count in entries(content)]
        return _of_records(rows, options)
    columns = {k: list(v.values()) if isinstance(v, dict) else v for k, v in content.items()}
    columns = {name: cells for name, cells in columns.items() if isinstance(cells, list)}
    basis = _role(columns, "basis")
    if basis is not None and len(columns) > 1 and all(isinstance(c, str) for c in columns[basis]):
        if len({len(cells) for cells in columns.values()}) > 1:
            raise TomographyError(f"the lists {[*columns][:8]} differ in length: make them equal")
        return _of_records([dict(zip(columns, row)) for row in zip(*columns.values())], options)
    nested = [key for key, value in content.items() if isinstance(value, dict | list)]
    wrapped = [key for key in nested if plain_name(key) in _WRAPPERS] or nested
    if len(wrapped) == 1:
        return table_in_json(content[wrapped[0]], options)
    raise _no_counts()


def _of_records(records: list[dict[str, Any]], options: Options) -> Table:
    """Records are a sheet's rows; one that holds a dictionary of counts is several."""
    flat = []
    for number, record in enumerate(records, 1):
        key = _role(record, "count")
        counts = record[key] if key is not None else None
        if isinstance(counts, list):
            counts = {hex(outcome): count for outcome, count in enumerate(counts)}
        if isinstance(counts, dict):
            rest = {name: value for name, value in record.items() if name != key}
            flat += [(number, rest | {"outcome": k, "count": v}) for k, v in entries(counts)]
        else:
            flat.append((number, record))
    header = list(dict.fromkeys(name for _, record in flat for name in record))
    if len(header) * len(flat) > 64 * sum(len(record) for _, record in flat):
        raise TomographyError("the records share few keys: give each the same ones")
    rows = [[_cell(record.get(name)) for name in header] for _, record in flat]
    return table_in_sheet(Sheet(header, rows, [f"record {number}" for number, _ in flat]), options)


def _by_label(pairs: list[tuple[str, Any]]) -> CountCells:
    cells = CountCells()
    seen: Counter[str] = Counter()
    for label, counts in pairs:
        seen[label] += 1
        place = f"setting {reprlib.repr(label)}" + f" (repeat {seen[label]})" * (seen[label] > 1)
        if isinstance(counts, dict) and (key := _role(counts, "count")) is not None:
            counts = counts[key] if isinstance(counts[key], dict | list) else counts
        if isinstance(counts, list):
            cells.add_row(place, label, [_cell(count) for count in counts])
        elif isinstance(counts, dict):
            for outcome, count in entries(counts):
                cells.add(place, label, clean(outcome), _cell(count))
        else:
            raise TomographyError(f'{place} must map outcomes to counts, as in {{"01": 12}}')
    return cells


def _role(record: dict[str, Any], role: str) -> str | None:
    names = {plain_name(key): key for key in record}
    return next((names[word] for word in SYNONYMS[role].split() if word in names), None)


def _is_counts(value: Any, row_lengths: set[int]) -> bool:
    if isinstance(value, dict) and (key := _role(value, "count")) is not None:
        value = value[key]
    if isinstance(value, list):
        return len(value) in row_lengths
    return isinstance(value, dict) and any(map(looks_like_outcome, value))


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return clean(value)
    return "" if value is None else with_plain_decimal(reprlib.repr(value))


def _no_counts() -> TomographyError:
    return TomographyError(
        'found no counts in this JSON: write them as {"XZ": {"01": 12}}, for one state only'
    )
