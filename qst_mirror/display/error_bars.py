"""Pictures of estimates with their intervals."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from ..data.container import TomographyData, require_data
from ..data.given_targets import as_unknown
from ..errors import TomographyError, warns_once
from ..fitting.running import require_fit_memory
from ..kernels.pauli import to_pauli
from ..statistics import Interval
from ..statistics.estimating import Estimates
from ..statistics.expectation_values import mean_of
from ..support.arrays import Array, Seed
from ..support.figures import new_axes
from ..support.glyphs import drawable
from ..support.progress import shows_progress
from .transfer import pauli_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# All those of two qubits.
_MOST_PAULIS = 15


@warns_once
@shows_progress
def paulis(
    data: TomographyData,
    target: object = None,
    *,
    labels: Sequence[str] | None = None,
    level: float = 0.95,
    seed: Seed = None,
    progress: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Pauli expectation values with their intervals, as `expectation` gives them.

    Args:
        data: The counts.
        target: A state or its name, as in `fidelity`, whose values are drawn as bars.
        labels: The Paulis to show, with qubit 0 rightmost. By default the 15 that are largest in
            the target or in the fit, less any that the settings do not determine.
        level: The confidence level.
        seed: As in `expectation`.
        progress: As in `fit`.
        ax: Where to draw.
    """
    require_data(data).space.require_state("plots.paulis", "use plots.ptm")
    require_fit_memory(data)
    if not data.num_qubits:
        raise TomographyError(
            f"Pauli expectation values are for qubits: use plots.{data.space.portraits[0]}"
        )
    ideal = None if target is None else as_unknown(target, "target", data)
    estimates, found = Estimates(data, level, seed), {}
    if labels is None:
        for label in _largest_paulis(estimates.fit.state.data, ideal):
            with suppress(TomographyError):
                found[label] = estimates.of(mean_of(label, data))
    else:
        chosen = [labels] if isinstance(labels, str) else labels
        found = {label: estimates.of(mean_of(label, data)) for label in chosen}
    if not found:
        raise TomographyError("there is no Pauli to show: give labels= that the settings determine")
    ax, places = ax or new_axes(), np.arange(len(found))
    if ideal is not None:
        heights = [mean_of(label, data).tangent(ideal)[0] for label in found]
        ax.bar(places, heights, color="0.9", edgecolor="0.45", linewidth=0.8, label="target")
    draw_intervals(ax, places, list(found.values()), "measured")
    ax.axhline(0, color="0.45", linewidth=0.8, zorder=1)
    ax.set_xticks(
        places, map(str, found), rotation=90 if data.num_qubits > 1 else 0, family="monospace"
    )
    ax.set(ylabel="expectation value", xlim=(-0.7, len(found) - 0.3))
    ax.update_datalim([(0, -1), (0, 1)])
    ax.autoscale_view(scalex=False)
    legend_above(ax)
    return ax


def _largest_paulis(state: Array, ideal: Array | None) -> list[str]:
    sizes = (
        abs(to_pauli(state))
        if ideal is None
        else np.maximum(abs(to_pauli(state)), abs(to_pauli(ideal)))
    )
    names = pauli_names(len(sizes))
    return [names[k + 1] for k in np.sort(np.argsort(-sizes[1:], kind="stable")[:_MOST_PAULIS])]


def draw_intervals(ax: Axes, places: Array, intervals: list[Interval], name: str) -> None:
    """A point that carries a warning is crossed out."""
    middle, low, high = np.array([(each.estimate, each.low, each.high) for each in intervals]).T
    levels = " or ".join(
        f"{100 * level:g}%" for level in sorted({each.level for each in intervals})
    )
    reach, label = np.maximum([middle - low, high - middle], 0), f"{levels} interval"
    ax.errorbar(
        places,
        middle,
        reach,
        fmt="o",
        markersize=3,
        capsize=3,
        label=f"{name}, {label}" if name else label,
    )
    if (is_doubted := np.array([bool(each.warning) for each in intervals])).any():
        ax.plot(
            places[is_doubted], middle[is_doubted], "x", color="C3", zorder=3, label="unreliable"
        )


def legend_above(ax: Axes) -> None:
    """The legend, where it hides no point."""
    options: dict[str, Any] = {"frameon": False, "borderaxespad": 0, "columnspacing": 1}
    legend = ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, **options)
    for text in (each for each in legend.get_texts() if not each.get_text().isascii()):
        (shown,), plain = drawable([text.get_text()])
        text.set(text=shown, **plain | {"parse_math": text.get_parse_math()})
