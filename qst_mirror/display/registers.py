"""Pictures of a register that is too wide for its matrix."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..data.container import TomographyData
from ..data.local_shots import LocalShots
from ..kernels.parities import IDLE
from ..statistics import Interval
from ..statistics.direct.pauli_means import add_pauli
from ..statistics.direct.tally import Tally
from ..statistics.target_fidelity import Target
from ..statistics.wide_figures import oscillation_for

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEVEL = 0.95
# The report's picture has no room for more qubits or angles than this.
_MOST_SHOWN = 200


def pictures(
    data: TomographyData, goal: Target | None
) -> dict[str, tuple[Callable[..., None], Any]]:
    """Each picture that the settings allow: the function that draws it, and what it shows."""
    found: dict[str, tuple[Callable[..., None], Any]] = {}
    if (shots := LocalShots.of(data)) is None or data.looks_like_frequencies:
        return found
    oscillation = oscillation_for(shots, goal)
    if shots.is_tilted.any() and oscillation.is_measured:
        found["oscillation"] = (_draw_oscillation, oscillation.parities(_LEVEL))
    if means := _means_by_qubit(shots):
        found["qubits"] = (_draw_means, means)
    return found


def _means_by_qubit(shots: LocalShots) -> dict[str, dict[int, Interval]]:
    means: dict[str, dict[int, Interval]] = {}
    qubits = np.unique(np.linspace(0, shots.num_qubits - 1, _MOST_SHOWN).round().astype(int))
    for letter, name in enumerate("XYZ"):
        for qubit in qubits.tolist():
            pauli = np.where(np.arange(shots.num_qubits) == qubit, letter, IDLE)
            if add_pauli(tally := Tally(shots), pauli, 1.0):
                means.setdefault(name, {})[qubit] = tally.found(_LEVEL).interval
    return means


def _draw_means(means: dict[str, dict[int, Interval]], ax: "Axes") -> None:
    for name, by_qubit in means.items():
        _draw_points(ax, [*by_qubit], [*by_qubit.values()], f"⟨{name}⟩")
    ax.set(xlabel="qubit", ylabel="mean")
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    ax.legend(ncols=3, frameon=False)


def _draw_oscillation(parities: tuple[Any, list[Interval]], ax: "Axes") -> None:
    angles, intervals = parities
    _draw_points(ax, angles % (2 * np.pi) / np.pi, intervals, "")
    ax.set(xlabel="angle / π", ylabel="parity")


def _draw_points(ax: "Axes", places: Any, intervals: list[Interval], label: str) -> None:
    estimates, lows, highs = np.array([(x.estimate, x.low, x.high) for x in intervals]).T
    reach = [estimates - lows, highs - estimates]
    ax.errorbar(places, estimates, reach, fmt="o", markersize=3, linewidth=0.8, label=label)
    ax.update_datalim([(places[0], -1), (places[0], 1)])
    ax.autoscale_view()
