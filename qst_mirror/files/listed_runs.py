"""What JSON and array files note beside a list of runs: the swept values."""

from collections.abc import Iterator
from typing import Any

from .containers.nodes import Members, as_list, is_array
from .containers.text import Text
from .swept_values import Point
from .vocabulary import WRAPPERS, has_role, is_pauli_label, plain_name


def listed_runs(tree: Any) -> Iterator[tuple[dict[str, Any], Point]]:
    """If a list or a stack may hold a run in each place: the options for each, and its notes."""
    node = tree.content if isinstance(tree, Text) else tree
    beside, prefix = {}, ""
    if isinstance(node, dict) and not isinstance(node, Members):
        names = [name for name in node if plain_name(name) in WRAPPERS]
        if len(names) != 1:
            return
        beside, prefix, node = node, f"{names[0]}/", node[names[0]]
    is_stack = is_array(node) and len(node.shape) == 3
    if not (is_stack or (isinstance(node, list) and all(isinstance(x, dict) for x in node))):
        return
    count = node.shape[0] if is_stack else len(node)
    columns = {
        name: values
        for name, x in beside.items()
        if (values := _labels(x, count)) and not _are_settings(name, values)
    }
    for name in () if is_stack or not node else node[0]:
        if values := _labels([record.get(name) for record in node], count):
            columns[name] = values
    for k in range(count):
        point = {name: values[k] for name, values in columns.items()} or {"index": k}
        yield {"index": k} if is_stack else {"key": f"{prefix}{k}"}, point


def _are_settings(name: str, values: list[Any]) -> bool:
    """Each run's settings may happen to be as many as the runs."""
    return has_role(name, "basis") and all(is_pauli_label(str(each)) for each in values)


def _labels(node: Any, count: int) -> list[Any]:
    """A list of so many numbers or texts that are not all the same; otherwise nothing."""
    values = as_list(node) if is_array(node) and node.shape == (count,) else node
    is_listed = isinstance(values, list) and len(values) == count
    are_plain = is_listed and all(isinstance(x, str | int | float | None) for x in values)
    return values if are_plain and len({*values}) > 1 else []
