"""Tables and series of pandas as named columns. pandas is never imported."""

from typing import Any

from ...data.pandas_tables import is_pandas
from ..vocabulary import as_cell, has_role
from .nodes import Frame


def frame_of(table: Any) -> Frame:
    """The columns, after those of the index unless it only numbers the rows."""
    table = table.to_frame(table.name or "count") if is_pandas(table, "Series") else table
    index, columns = table.index, []
    if index.nlevels > 1 or index.name is not None or not _only_numbers_rows(index):
        levels = (index.get_level_values(level) for level in range(index.nlevels))
        columns = [(_heading(level.name), _values(level)) for level in levels]
    columns += [(_heading(name), _values(column)) for name, column in table.items()]
    return Frame(columns)


def _only_numbers_rows(index: Any) -> bool:
    return type(index).__name__ == "RangeIndex"


def _heading(name: Any) -> str:
    if isinstance(name, tuple):  # A pivot table puts the name of its values above the outcomes.
        parts = [str(part) for part in name if not has_role(str(part), "count")]
        return "".join(parts) or str(name[0])
    return as_cell(name)


def _values(column: Any) -> list[Any]:
    return [None if is_missing else x for x, is_missing in zip(column.tolist(), column.isna())]
