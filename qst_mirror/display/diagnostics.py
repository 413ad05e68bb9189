"""Pictures of how a fit went: its eigenvalues, its progress, and its misfit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import TomographyError
from ..results import FitResult
from ..statistics import GoodnessOfFit
from ..support.figures import logarithmic, new_axes, power_of_ten
from ..support.glyphs import drawable
from .basis_names import matrix_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A smaller one is one that a fit was letting die.
LEAST_EIGENVALUE = 1e-7
# More names would meet in one column of a journal.
_MOST_NAMED_BARS = 32


def spectrum(fit: Any, *, ax: Axes | None = None) -> Axes:
    """The eigenvalues of a `FitResult` or a state, largest first, on a logarithmic scale."""
    values = np.linalg.eigvalsh(matrix_of(fit))[::-1]
    ax, shown = ax or new_axes(), values[values > LEAST_EIGENVALUE]
    ax.plot(np.arange(1, len(shown) + 1), shown, "o", markersize=4)
    logarithmic(ax)
    ax.set(xlabel="largest to smallest", ylabel="eigenvalue", xlim=(0.5, len(shown) + 0.5))
    ax.set_ylim(min(shown[-1] / 2, 0.05), 1.5)
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.set_title(
        f"{len(shown)} of {len(values)} eigenvalues above {power_of_ten(LEAST_EIGENVALUE)}"
    )
    ax.grid(alpha=0.3)
    return ax


def convergence(fit: FitResult, *, ax: Axes | None = None) -> Axes:
    """By iteration: the log-likelihood still to come, and its proven bound where computed."""
    if not isinstance(fit, FitResult):
        raise TomographyError(
            f"a convergence plot needs the FitResult of fit, not a {type(fit).__name__}"
        )
    ax = ax or new_axes()
    values, gaps = np.array([(record.value, record.gap) for record in fit.history]).T
    excess = values - values.min() if np.isfinite(values).all() else np.zeros_like(values)
    for series, style, label in (
        (excess, "-", "below its final value"),
        (gaps, ".", "certified gap"),
    ):
        steps = np.flatnonzero(np.isfinite(series) & (series > 1e-15))
        ax.plot(steps, series[steps], style, label=label)
    ax.axhline(max(fit.options["tol"], 1e-16), color="grey", linestyle=":", label="gap asked for")
    logarithmic(ax)
    ax.set(
        xlabel="iteration", ylabel="log-likelihood per shot", title=f"{fit.method}: {fit.status}"
    )
    ax.locator_params(axis="x", integer=True)
    ax.legend(fontsize="small")
    ax.grid(alpha=0.3)
    return ax


def residuals(goodness: GoodnessOfFit, *, ax: Axes | None = None) -> Axes:
    """Each setting's misfit, from `goodness_of_fit`. Among many settings, the worst are named."""
    if not isinstance(goodness, GoodnessOfFit):
        raise TomographyError("residuals draws the result of goodness_of_fit(data, fit): pass that")
    ax = ax or new_axes()
    labels, scores = zip(*goodness.residuals)
    if len(scores) <= _MOST_NAMED_BARS:
        ax.bar(range(len(scores)), scores)
        names, plain = drawable([label[:24] for label in labels])
        ax.set_xticks(range(len(scores)), names, rotation=90, fontsize="small", **plain)
    else:
        ax.plot(scores, ".", markersize=3)
        names, plain = drawable([worst.label[:24] for worst in goodness.worst[:3]])
        for name, worst in zip(names, goodness.worst):
            place = (goodness.residuals.index(worst), worst.score)
            ax.annotate(name, place, (3, 2), textcoords="offset points", fontsize="small", **plain)
    ax.axhline(0, color="black", linewidth=0.8)
    ax.axhline(goodness.usual_worst, color="grey", linestyle=":", label="usual limit of the worst")
    ax.set_ylim(top=1.3 * max(*scores, goodness.usual_worst) + 0.3)  # Room for the legend.
    ax.legend(fontsize="small", loc="upper center", frameon=False, borderpad=0)
    ax.set(xlabel="setting", ylabel="misfit (standard deviations)")
    ax.set_title(f"p-value {goodness.summary()['p-value']}")
    return ax
