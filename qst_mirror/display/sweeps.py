"""The picture of a sweep."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..data.pandas_tables import is_pandas
from ..errors import TomographyError, warns_once
from ..statistics import Interval
from ..support.checks import numeric_array
from ..support.figures import new_axes
from ..support.glyphs import drawable
from .error_bars import draw_intervals, legend_above

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_ENDINGS = ("", "_std", "_low", "_high")


@warns_once
def sweep(
    values: DataFrame | ArrayLike,
    intervals: Iterable[Interval] | Iterable[str] | None = None,
    *,
    label: str = "",
    ax: Axes | None = None,
) -> Axes:
    """Estimates with their error bars along a swept parameter. Call it again for another series.

    Args:
        values: A table from `tabulate` or from the command line; or the parameter at each point.
            A table's bars are its bounds, or else one standard error. Of several swept values the
            last runs along the axis, and each of the others gives a series.
        intervals: For a table, the figures to show, by default all. Otherwise an interval for each
            point: from `fidelity` or `expectation`, or an entry of `properties`.
        label: The name of this series in the legend.
        ax: Where to draw.

    Example:
        >>> runs = {x: qm.simulate([np.cos(x / 2), np.sin(x / 2)], seed=1) for x in (0, 1, 2)}
        >>> ax = qm.plots.sweep(qm.tabulate(runs, ["X", "Z"]))
    """
    if is_pandas(values, "DataFrame"):
        return _of_table(values, intervals, label, ax)
    places = numeric_array(values, "values", real=True)
    points: list[Any] = list(intervals) if isinstance(intervals, Iterable) else [intervals]
    if not all(
        isinstance(p, Interval) and np.isrealobj(p.low) and not np.ndim(p.low) for p in points
    ):
        raise TomographyError(
            "intervals must each be the Interval of one real number: from a table of properties "
            'take one entry, as in table["purity"]'
        )
    if places.shape != (len(points),) or not points:
        raise TomographyError(
            f"there are {places.size} values and {len(points)} intervals: give one of each for "
            "every point"
        )
    ax = ax or new_axes()
    draw_intervals(ax, places, points, label)
    legend_above(ax)
    return ax


def _of_table(table: Any, chosen: Any, label: str, ax: Axes | None) -> Axes:
    figures = [name for name in table if f"{name}_std" in table]
    shown = figures if chosen is None else [chosen] if isinstance(chosen, str) else [*chosen]
    if not (shown and len(table) and all(isinstance(x, str) and x in figures for x in shown)):
        raise TomographyError(
            f"the table must have rows, and a column X_std for each figure X that is shown: it has "
            f"the figures {figures}"
        )
    swept, ax = _swept(table, figures), ax or new_axes()
    *outer, along = swept
    places = _places(ax, swept[along])
    # A value that differs in every row, such as a file's name, is only another name for the point.
    outer = [name for name in outer if not swept[name].is_unique]
    series = swept.groupby(outer, sort=False, dropna=False).indices if outer else {(): slice(None)}
    is_doubted = table["warning"].fillna("").to_numpy() != "" if "warning" in table else False
    for name in shown:
        middle, std = table[name].to_numpy(float), table[f"{name}_std"].to_numpy(float)
        bounds = np.array(
            [table.get(f"{name}_low", middle - std), table.get(f"{name}_high", middle + std)]
        )
        for point, rows in series.items():
            point = point if isinstance(point, tuple) else (point,)
            words = [label, name, *(f"{key} {value}" for key, value in zip(outer, point))]
            ax.errorbar(
                places[rows],
                middle[rows],
                abs(bounds - middle)[:, rows],
                fmt="o",
                markersize=3,
                capsize=3,
                label=", ".join(filter(None, words)).replace("$", r"\$").lstrip("_"),
            )
        if np.any(is_doubted):
            told = "warned of" if name == shown[-1] else None
            ax.plot(places[is_doubted], middle[is_doubted], "x", color="C3", zorder=3, label=told)
    (text,), plain = drawable(["" if along == "index" else str(along)])
    ax.set_xlabel(text, **plain)
    has_bounds = f"{shown[0]}_low" in table
    ax.set_ylabel("estimate and interval" if has_bounds else "estimate ± standard error")
    legend_above(ax)
    return ax


def _swept(table: Any, figures: list[str]) -> Any:
    """The index as columns; or, as in a table that was read from a file, the leading ones."""
    own = {"warning", *(name + ending for name in figures for ending in _ENDINGS)}
    leading = [*itertools.takewhile(lambda name: name not in own, table)]
    index = table.index.to_frame(index=False).rename(columns={0: "index"})
    is_plain = type(table.index).__name__ == "RangeIndex" and table.index.name is None
    is_file_name = table.index.names == ["file"]  # Then the number in it is the next column.
    swept = (
        table[leading].reset_index(drop=True) if (is_plain or is_file_name) and leading else index
    )
    varying = [name for name in swept if swept[name].nunique(dropna=False) > 1]
    return swept[varying] if varying else swept


def _places(ax: Axes, values: Any) -> Any:
    """Numbers and dates stand for themselves. Text is spaced evenly, and named."""
    if values.dtype.kind in "iufM":
        return values.to_numpy()
    places, distinct = values.astype(str).factorize()
    names, plain = drawable([*distinct])
    ax.set_xticks(range(len(names)), names, rotation=90 * (sum(map(len, names)) > 40), **plain)
    return places
