"""A sweep is a list of runs, each of which knows its own swept values."""

import copy
import datetime
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, cast

import numpy as np

from ..errors import TomographyError
from ..support.text_tables import counted
from .container import TomographyData, require_data
from .pandas_tables import is_pandas
from .provenance import Swept

#: What a swept value is called if the user has not said.
UNNAMED = "value"


def runs_and_index(runs: Any, index: Any) -> tuple[list[TomographyData], Any]:
    """The runs as a list. Without an index, the keys of a dictionary of runs are that."""
    if isinstance(runs, str | bytes) or not isinstance(runs, Iterable):
        kind = type(runs).__name__
        raise TomographyError(f"runs must be a list of data, not {kind}: write [data]")
    if is_pandas(runs, "Series"):
        for each in index.values() if isinstance(index, Mapping) else [index]:
            require_same_order(runs, each, "index")
        runs, index = [*runs], cast(Any, runs).index if index is None else index
    elif isinstance(runs, Mapping):
        runs, index = [*runs.values()], [*runs] if index is None else index
    if not (datasets := [*runs]):
        raise TomographyError("there are no runs: give at least one")
    for number, data in enumerate(datasets):
        with naming_run(f"run {number}"):
            require_data(data)
    return datasets, index


def require_same_order(runs: Any, other: Any, name: str) -> None:
    """Values go with runs by their position, which labels of pandas may contradict."""
    if is_pandas(runs, "Series") and (is_pandas(other, "Series") or is_pandas(other, "DataFrame")):
        mine, theirs = [*runs.index], [*other.index]
        if mine != theirs and {*mine} == {*theirs}:
            raise TomographyError(
                f"the runs and {name} have their labels in different orders: sort both alike, or "
                "give a list"
            )


def index_columns(index: Any, runs: list[TomographyData]) -> dict[str, list[Any]]:
    """The swept values by name: those given, or else those that the runs know."""
    if index is None:
        names = dict.fromkeys(name for run in runs for name in run.swept)
        return {name: [run.swept.get(name) for run in runs] for name in names}
    if isinstance(index, Mapping) or is_pandas(index, "DataFrame"):
        given = {
            name: x if np.iterable(x) and not isinstance(x, str | bytes) else [x] * len(runs)
            for name, x in index.items()
        }
        return {str(name): _one_each(values, len(runs)) for name, values in given.items()}
    values = _one_each(index, len(runs))
    columns = [values]
    if all(isinstance(each, tuple | list) and len(each) == len(values[0]) for each in values):
        columns = [*map(list, zip(*values))]
    levels = getattr(index, "names", None) or [getattr(index, "name", None)] * len(columns)
    named = [UNNAMED if name is None else str(name) for name in levels]
    return {
        name + f" {k}" * (named.count(name) > 1): column
        for k, (name, column) in enumerate(zip(named, columns))
    }


def _one_each(values: Any, count: int) -> list[Any]:
    if isinstance(values, str | bytes | set) or not np.iterable(values):
        raise TomographyError('index must be a list with a value for each run, or {"name": values}')
    if isinstance(values, np.ndarray) and values.dtype.kind not in "mM":
        values = values.tolist()
    if len(listed := [*values]) != count:
        raise TomographyError(
            f"index has {counted(len(listed), 'value')} for {counted(count, 'run')}: give one for "
            "each"
        )
    return listed


def with_swept(runs: list[TomographyData], index: Any) -> list[TomographyData]:
    """The runs, which now know these values as plain numbers or text."""
    if index is None:
        return runs
    columns = index_columns(index, runs)
    points = (tuple((name, _plain(x[k])) for name, x in columns.items()) for k in range(len(runs)))
    return [*map(at_point, runs, points)]


def at_point(run: TomographyData, swept: Swept) -> TomographyData:
    """The same data, with these swept values in place of any earlier ones."""
    marked = copy.copy(run)
    marked.provenance = run.provenance._replace(swept=swept)
    return marked


def _plain(value: Any) -> Any:
    if isinstance(value, datetime.date | np.datetime64):
        return str(value)
    if isinstance(value, np.number | np.bool_ | np.str_) and not isinstance(value, np.timedelta64):
        value = value.item()
    if not isinstance(value, str | int | float | None):
        raise TomographyError(
            f"the swept value {value!r} cannot be saved: give real numbers, text or dates"
        )
    return value


@contextmanager
def naming_run(name: str) -> Iterator[None]:
    """Put a run's name before any error."""
    try:
        yield
    except TomographyError as error:
        raise TomographyError(f"{name}: {error}") from error
