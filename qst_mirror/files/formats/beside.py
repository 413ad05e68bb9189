"""The lists that stand beside some counts, and may hold their labels or their outcomes."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..containers.nodes import as_list, is_array
from ..vocabulary import as_cell, has_role, is_label, looks_like_outcome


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


def are_labels(name: str, cells: Sequence[Any]) -> bool:
    """Whether a list holds labels: by its name, or else by its content."""
    if has_role(name, "basis") and cells and isinstance(cells[0], str):
        return True
    first = [as_cell(cell) for cell in cells[:64]]
    return len(set(first)) > 1 and 2 * sum(map(is_label, first)) > len(first)


def outcome_lists(beside: Mapping[str, Any]) -> dict[str, Any]:
    """The entries whose names may be those of outcomes."""
    return {k: v for k, v in beside.items() if "outcome" in k.lower() or has_role(k, "outcome")}


def corrects_counts(name: str) -> bool:
    """Whether a name is that of counting times or of accidentals."""
    return has_role(name, "exposure") or name.lower().startswith("accidental")


def outcomes_among(lists: Mapping[str, Sequence[Any]]) -> list[str]:
    """The outcome of each count in a row, if one of some lists names them. Numbers need a name."""
    named = outcome_lists(lists)
    for name, values in lists.items():
        cells = [*map(as_cell, values)] if name in named or isinstance(values[0], str) else []
        if cells and len({*cells}) == len(cells) and all(map(looks_like_outcome, cells)):
            return cells
    return []
