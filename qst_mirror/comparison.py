"""`compare`: several methods on one data set, under one budget."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .choices import DEFAULT_TOL
from .data.container import TomographyData, require_data
from .errors import TomographyError
from .fitting.doubts import with_doubts_told
from .fitting.running import check_method, fit_quietly, own_options
from .results import FitResult
from .solvers import SOLVERS, TAKE_HEDGE, TAKE_RANK
from .solvers.loop import Limits, Record
from .solvers.problem import Status
from .support.figures import new_axes
from .support.text_tables import html_grid, text_grid

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEGEND = (
    "error: how far the log-likelihood per shot lies below the best that any of these reached.\n"
    "gap: a proven bound on how far it lies below the maximum."
)
# All nine methods then end within a minute.
_DEFAULT_SECONDS = 5.0
# Below this, differences of f are rounding.
_LEAST_ERROR = 1e-14
# Runs that differ more in length than this need a logarithmic axis.
_WIDEST_LINEAR_RANGE = 20


class Comparison(Mapping[str, FitResult]):
    """The fits by method. Print it for a table, or call `plot`."""

    def __init__(self, fits: Mapping[str, FitResult]) -> None:
        self._fits = dict(fits)

    def __getitem__(self, method: str) -> FitResult:
        return self._fits[method]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    @property
    def best_value(self) -> float:
        """The lowest f that any method reached, which stands in for f*."""
        return min(map(_lowest_value, self.values()))

    def rows(self) -> list[dict[str, Any]]:
        """Each method's seconds, iterations, error, gap and status.

        The error is how far its log-likelihood per shot lies below the best that any reached.
        """
        best = self.best_value
        return [
            {
                "method": method,
                "seconds": fit.seconds,
                "iterations": fit.iterations,
                "error": _lowest_value(fit) - best if np.isfinite(best) else np.inf,
                "gap": fit.gap,
                "status": str(fit.status),
            }
            for method, fit in self.items()
        ]

    def plot(self, ax: Axes | Sequence[Axes] | None = None) -> Any:
        """Draw f - f* against time and against iterations, and return the figure.

        Args:
            ax: Two axes for the two plots, or one for time alone. By default a new figure.
        """
        axes = np.ravel(np.asarray(new_axes(columns=2) if ax is None else ax, dtype=object))
        histories = {method: fit.history for method, fit in self.items()}
        for panel, against in zip(axes, ("seconds", "iteration")):
            error_curves(panel, histories, self.best_value, against)
        axes[-1].legend(fontsize="small")
        return axes[0].figure

    def _cells(self) -> list[list[str]]:
        formats = {"seconds": ".3g", "error": ".1e", "gap": ".1e"}
        rows = self.rows()
        header = ["time (s)" if name == "seconds" else name for name in rows[0]]
        return [header, *([format(v, formats.get(k, "")) for k, v in row.items()] for row in rows)]

    def __repr__(self) -> str:
        return f"{text_grid(self._cells())}\n\n{_LEGEND}"

    def _repr_html_(self) -> str:
        return f"{html_grid(self._cells())}<p>{_LEGEND}</p>".replace("\n", "<br>")


def compare(
    data: TomographyData,
    methods: Sequence[str] | None = None,
    *,
    tol: float = DEFAULT_TOL,
    max_iterations: int | None = None,
    max_seconds: float | None = None,
    initial: object = None,
    rank: int | None = None,
    hedge: float = 0.0,
    callback: Any = None,
    progress: bool | None = None,
    **solver_options: Any,
) -> Comparison:
    """Fit the same data by several methods, one after another.

    The arguments are those of `fit`, and apply to each method. With neither limit given, each gets
    five seconds. A solver option goes to the methods that have it. A method that falls short does
    not warn: its status says so.

    Example:
        >>> data = qm.from_array([[80, 20], [50, 50], [70, 30]])
        >>> qm.compare(data, ["eg", "rrr"])["eg"].converged
        True
    """
    if not (methods is None or np.iterable(methods)):
        raise TomographyError(
            f"compare takes one data set and the names of methods, not a {type(methods).__name__}: "
            "for two data sets, pass the fit of one as the target of fidelity"
        )
    chosen = _usable(data, rank, hedge) if methods is None else methods
    chosen = [chosen] if isinstance(chosen, str) else list(dict.fromkeys(chosen))
    if not chosen:
        raise TomographyError("methods is empty: name at least one, or leave it out for all")
    for method in chosen:
        check_method(method, rank, hedge, {})
        require_data(data).space.require_method(method, rank)
        data.noise.require_method(method)
    if unused := solver_options.keys() - {name for m in chosen for name in own_options(m)}:
        raise TomographyError(
            f"none of the methods {chosen} has the option {min(unused)!r}: leave it out"
        )
    if max_iterations is None and max_seconds is None:
        max_seconds = _DEFAULT_SECONDS
    limits, fits = Limits(tol, max_iterations, max_seconds), {}
    for method in chosen:
        shared: dict[str, Any] = {"initial": initial, "rank": rank, "hedge": hedge}
        shared["solver_options"] = {
            k: v for k, v in solver_options.items() if k in own_options(method)
        }
        # Imports and compilation happen once, and must not count against whichever runs first.
        fit_quietly(data, method, Limits(tol, max_iterations=1), **shared)
        fits[method] = fit_quietly(
            data, method, limits, callback=callback, progress=progress, **shared
        )
        if fits[method].status is Status.INTERRUPTED:
            break
    best = with_doubts_told(data, min(fits.values(), key=lambda fit: fit.gap))
    return Comparison(
        {
            m: replace(fit, model_warning=best.model_warning, cautions=best.cautions)
            for m, fit in fits.items()
        }
    )


def _usable(data: TomographyData, rank: int | None, hedge: float) -> Sequence[str]:
    space, can_invert = require_data(data).space, data.noise.lists_all_outcomes
    methods = TAKE_RANK if rank is not None else TAKE_HEDGE if hedge else SOLVERS
    offered = (m for m in methods if space.offers(m) and data.noise.offers(m))
    return [m for m in offered if can_invert or m != "linear"]


def _lowest_value(fit: FitResult) -> float:
    return min(record.value for record in fit.history)


def error_curves(
    ax: Axes, histories: Mapping[str, Sequence[Record]], best: float, against: str
) -> None:
    """Draw f - best against "seconds" or "iteration", with each method in a colour of its own."""
    for method, history in histories.items():
        steps = np.array([getattr(record, against) for record in history])
        errors = np.array([record.value for record in history]) - best
        shown = np.isfinite(errors) & (errors > _LEAST_ERROR)
        colour = f"C{list(SOLVERS).index(method)}"
        marker = "o" if shown.sum() == 1 else ""
        ax.plot(steps[shown], errors[shown], marker=marker, color=colour, label=method)
    ax.set(yscale="log", ylabel="error: log-likelihood per shot below the best")
    ax.set_xlabel("time (s)" if against == "seconds" else "iteration")
    lengths = [getattr(history[-1], against) for history in histories.values() if len(history) > 1]
    if lengths and max(lengths) > _WIDEST_LINEAR_RANGE * min(lengths):
        ax.set_xscale("log" if against == "seconds" else "symlog")
        ax.set_xlim(left=None if against == "seconds" else 0)
    ax.grid(alpha=0.3)
