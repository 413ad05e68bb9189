"""Lists that stand beside the counts, and note something of each set or row."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...containers.nodes import as_array, is_array
from ...vocabulary import as_cell, has_role, is_label
from ..in_sets import CountSet, count_set, set_in


def sets_with(items: Sequence[Any], beside: Mapping[str, Sequence[Any]]) -> list[CountSet]:
    """A list's sets, each with its entries of the lists that stand beside it."""
    noted = {name: cells for name, cells in beside.items() if not set_in(cells[0])}
    return [
        count_set(item, f"record {k + 1}", {name: cells[k] for name, cells in noted.items()})
        for k, item in enumerate(items)
    ]


def lists_beside(beside: Mapping[str, Any], length: int, own: Any) -> dict[str, list[Any]]:
    """The other lists with an entry for each of `length` things."""
    return {
        name: as_list(value)
        for name, value in beside.items()
        if value is not own and length > 0 and _length_of(value) == length
    }


def _length_of(value: Any) -> int | None:
    if is_array(value):
        is_list = len(value.shape) == 1 or (len(value.shape) == 2 and value.dtype.kind in "SU")
        return value.shape[0] if is_list and value.dtype.kind in "iufSU" else None
    return len(value) if isinstance(value, list) else None


def as_list(value: Any) -> list[Any]:
    """A list or an array as a list, with text as strings."""
    if not is_array(value):
        return value
    array = as_array(value)
    return (array.astype(str) if array.dtype.kind == "S" else array).tolist()


def are_labels(name: str, cells: Sequence[Any]) -> bool:
    """Whether a list holds labels: by its name, or else by its content."""
    if has_role(name, "basis") and cells and isinstance(cells[0], str):
        return True
    first = [as_cell(cell) for cell in cells[:64]]
    return len(set(first)) > 1 and 2 * sum(map(is_label, first)) > len(first)
