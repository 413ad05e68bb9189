"""Pictures of a chain."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..chains import ChainFit
from ..errors import TomographyError
from ..support.arrays import Seed
from ..support.figures import new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def entropy(
    fit: ChainFit, ax: Axes | None = None, *, level: float = 0.95, seed: Seed = None
) -> Axes:
    """The Rényi entropy of the first sites of a chain against their number, with its interval."""
    if not isinstance(fit, ChainFit):
        raise TomographyError(f"expected a ChainFit, not {type(fit).__name__}: use fit_chain")
    found, ax = fit.entropies(level=level, seed=seed), new_axes() if ax is None else ax
    sites = np.arange(1, len(fit.order) + 1)
    ax.fill_between(sites, found.low, found.high, alpha=0.25, linewidth=0)
    ax.plot(sites, found.estimate, marker="o", markersize=2.5, linewidth=1)
    ax.set(xlabel="sites from the start of the line", ylabel="Rényi entropy / bits", ylim=0)
    ax.set_title("unreliable" * bool(found.warning))
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    return ax


def bonds(fit: ChainFit, ax: Axes) -> None:
    """The sizes of its indices."""
    ax.stairs(fit.bonds, np.arange(len(fit.order)) + 1, baseline=None, label="bond", linewidth=2)
    ax.plot(np.arange(len(fit.order)) + 1, fit.noises, ".", color="C1", label="noise index")
    ax.set(xlabel="site", ylabel="size", ylim=(0, 1.3 * max(fit.bond, *fit.noises)))
    for axis in (ax.xaxis, ax.yaxis):
        axis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.legend(ncols=2, frameon=False)
