"""Lists: of numbers, of sets of counts, of labelled pairs, of records, or of rows."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np

from ....errors import TomographyError
from ....support.arrays import Array
from ...containers.json_text import as_object
from ...containers.nodes import Spreadsheet
from ...containers.printed import Printout
from ...options import NoCounts, Options
from ...vocabulary import as_cell, has_role, is_label, is_pauli_label
from ..candidates import Candidate, of_sets
from ..in_sets import CountSet, count_set, is_set, set_in
from .arrays import of_array
from .beside import lists_beside, sets_with
from .dictionaries import by_label
from .sheets import of_records, of_spreadsheet

_LOOKED_AT = 16


def of_list(node: list[Any], beside: Mapping[str, Any], options: Options) -> Candidate | None:
    """The candidate that a list is as a whole."""
    first = node[:_LOOKED_AT]
    others = {name: value for name, value in beside.items() if value is not node}
    if (array := _as_numbers(node)) is not None:
        return of_array(
            array, others | {"counts": array} if beside.get("counts") is node else others
        )
    if by_label(node[0]):
        parts = [*map(by_label, node)]
        return of_sets([*chain.from_iterable(parts)]) if all(parts) else None
    if all(map(_is_labelled_pair, first)):
        pairs = enumerate(node, 1)
        return of_sets(
            [
                count_set(counts, f"pair {k}", {"setting": as_cell(label)})
                for k, (label, counts) in pairs
            ]
        )
    noted = lists_beside(others, len(node), node)
    if 2 * sum(set_in(item) is not None for item in first) > len(first):
        return of_sets(sets_with(node, noted))
    if any(set_in(cells[0]) for cells in noted.values()):
        return None  # This list describes those sets.
    if all(isinstance(item, dict) for item in node) and _is_record(node[0]):
        return of_records(node)
    if all(
        isinstance(item, list) and not any(isinstance(x, dict | list) for x in item)
        for item in node
    ):
        with suppress(NoCounts):
            return of_spreadsheet(Spreadsheet.of(node, "row"), options)
    return None


def of_printout(counters: Printout) -> Candidate:
    """Either all dictionaries have a label, or none but a title."""
    labels = [counter.label for counter in counters]
    if not all(labels) and any(labels[1:]):
        place = counters[labels.index("")].place
        raise TomographyError(f"{place}: these counts have no label: add one")
    is_labelled = all(labels)
    return of_sets(
        [
            CountSet(
                c.place,
                {"setting": c.label} if is_labelled else {},
                as_object(c.items),
                is_labelled,
            )
            for c in counters
        ]
    )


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
    return (
        isinstance(item, list)
        and len(item) == 2
        and is_pauli_label(as_cell(item[0]))
        and is_set(item[1])
    )


def _is_record(item: dict[str, Any]) -> bool:
    """Whether a dictionary has a label, and no counts that lie deeper."""
    texts = {name: value for name, value in item.items() if isinstance(value, str)}
    has_label = any(is_label(value) or has_role(name, "basis") for name, value in texts.items())
    return has_label and not any(
        by_label(value) or (isinstance(value, list) and value and set_in(value[0]))
        for value in item.values()
    )
