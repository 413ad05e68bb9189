"""The drawing that `Comparison.plot` and `plots` share. Matplotlib loads on first use."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..solvers import SOLVERS
from ..solvers.loop import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Below this, differences of f are rounding.
_LEAST_ERROR = 1e-14


def new_axes(columns: int = 1) -> Any:
    """One axis on a new figure, or an array of them side by side."""
    from matplotlib import pyplot

    return pyplot.subplots(ncols=columns, figsize=(4.8 * columns, 3.8), layout="constrained")[1]


def error_curves(
    ax: "Axes", histories: Mapping[str, Sequence[Record]], best: float, against: str
) -> None:
    """Draw f - best against "seconds" or "iteration", with each method in a colour of its own."""
    for method, history in histories.items():
        steps = np.array([getattr(record, against) for record in history])
        errors = np.array([record.value for record in history]) - best
        shown = np.isfinite(errors) & (errors > _LEAST_ERROR)
        colour = f"C{list(SOLVERS).index(method)}"
        marker = "o" if shown.sum() == 1 else ""
        ax.plot(steps[shown], errors[shown], marker=marker, color=colour, label=method)
    ax.set(yscale="log", ylabel="$f - f^*$ per shot")
    ax.set_xlabel("time (s)" if against == "seconds" else "iteration")
    lengths = [getattr(history[-1], against) for history in histories.values() if len(history) > 1]
    if lengths and max(lengths) > 20 * min(lengths):
        ax.set_xscale("log" if against == "seconds" else "symlog")
        ax.set_xlim(left=None if against == "seconds" else 0)
    ax.grid(alpha=0.3)
