"""Arrays, with any labels of their rows and columns that stand beside them."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from ....errors import warn
from ...containers.nodes import NumpyArrays, Unread, as_array
from ...options import Options
from ...vocabulary import as_cell, has_role, looks_like_outcome
from ..candidates import Candidate, Evidence
from ..in_arrays import may_be_counts, table_in_array
from ..in_sets import table_in_sets
from ..kinds import Table
from .beside import are_labels, as_list, lists_beside, sets_with
from .sheets import of_columns


def of_array(array: Any, beside: Mapping[str, Any]) -> Candidate | None:
    """An array whose shape, labels or name allow it to be the counts."""
    if array.dtype.names and len(array.shape) == 1:
        records = as_array(array)
        return of_columns([(name, as_list(records[name])) for name in array.dtype.names])
    if array.dtype.kind not in "iuf" or not array.shape:
        return None
    by_row = lists_beside(beside, array.shape[-2], array) if len(array.shape) > 1 else {}
    labels = [name for name, cells in by_row.items() if are_labels(name, cells)]
    if not (labels or may_be_counts(array.shape) or beside.get("counts") is array):
        return None
    evidence = Evidence.LABELS if labels else Evidence.NUMBERS
    read = partial(_table, array, beside, by_row, labels)
    return Candidate(f"an array of shape {array.shape}", evidence, read)


def _table(
    array: Any,
    beside: Mapping[str, Any],
    by_row: dict[str, list[Any]],
    labels: list[str],
    options: Options,
) -> Table:
    outcomes = _outcomes(lists_beside(beside, array.shape[-1], array).values())
    has_inputs = any(has_role(name, "input") for name in by_row)
    if len(array.shape) == 2 and (
        outcomes or has_inputs or len(labels) > 1 or options.peek("where")
    ):
        rows = [dict(zip(outcomes, row)) if outcomes else row for row in as_array(array).tolist()]
        return table_in_sets(sets_with(rows, by_row), options)
    for name, value in beside.items():
        if has_role(name, "basis") and isinstance(value, Unread):
            warn(f"the array {name!r} is not read: save the settings as strings such as 'XZ'")
    noted = [*map(as_cell, by_row[labels[0]])] if labels else []
    has_usual_order = isinstance(beside, NumpyArrays)
    return table_in_array(as_array(array), options, noted, has_usual_order=has_usual_order)


def _outcomes(lists: Iterable[list[Any]]) -> list[str]:
    """The outcome of each column, if one of the lists names them."""
    for cells in lists:
        if all(isinstance(cell, str) and looks_like_outcome(cell) for cell in cells):
            return cells
    return []
