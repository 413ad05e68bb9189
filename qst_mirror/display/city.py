"""A density matrix as two cities of bars."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from ..errors import TomographyError
from ..spaces import Space
from ..support.arrays import Array
from ..support.figures import WIDTH
from .basis_names import basis_names, dims_of, matrix_of

# Beyond these, bars or names would meet in one column of a journal.
_LARGEST, _SIDE_BY_SIDE_UP_TO, _ALL_NAMED_UP_TO = 16, 4, 8
_HALF_WIDTH, _BLANK_FOOT = 0.34, 0.15
# A target's bar below this share of the tallest gets no outline, which would only clutter the
# floor.
_LEAST_OUTLINED = 0.01
# Bars below this share of the tallest fade into the floor.
_PALE_BELOW = 0.1
_POSITIVE, _NEGATIVE, _FLOOR = np.array([(0.44, 0.66, 0.86), (0.88, 0.4, 0.4), (0.96, 0.96, 0.96)])
_CORNERS = np.array([*itertools.product((-1, 1), (-1, 1), (0, 1))])
_EDGES = np.array(
    [pair for pair in itertools.combinations(_CORNERS, 2) if (pair[0] != pair[1]).sum() == 1]
)


def city(fit: Any, target: object = None, *, levels: str | None = None, ax: Any = None) -> Any:
    """The real and the imaginary part as bars on one scale, for up to four qubits.

    Args:
        fit: A `FitResult` or a state.
        target: A state or its name, as in `fidelity`, to draw as an outline.
        levels: As in `matrix`.
        ax: A pair of 3D axes to draw on; `None` in it leaves that part out.

    Returns:
        The two axes.
    """
    state, names = matrix_of(fit), basis_names(fit, levels)
    if len(state) > _LARGEST:
        raise TomographyError("a city plot shows one to four qubits: use plots.matrix")
    ideal = np.zeros_like(state) if target is None else _target(target, fit)
    axes = _new_axes(len(state)) if ax is None else ax
    if np.shape(axes) != (2,) or any(getattr(each, "name", "3d") != "3d" for each in axes):
        raise TomographyError(
            'ax must be a pair of 3D axes: use subplots(1, 2, subplot_kw={"projection": "3d"})'
        )
    heights = np.array([state.real, state.imag, ideal.real, ideal.imag])
    for panel, part, title in zip(axes, (np.real, np.imag), ("Re ρ", "Im ρ")):
        if panel is None:
            continue
        _draw_bars(panel, part(state), part(ideal), heights.max())
        _label(panel, names, heights.min(), heights.max())
        panel.set_title(title, y=0.97)
    return axes


def _target(target: object, fit: Any) -> Array:
    state, space = matrix_of(fit), getattr(fit, "space", None) or Space(dims_of(fit))
    wiring = getattr(fit, "wiring", None)
    return space.read(target, "target", wiring, lambda x: float(np.linalg.norm(x - state)))


def _new_axes(d: int) -> list[Any]:
    from matplotlib import pyplot

    shape, height = ((1, 2), 0.5 * WIDTH) if d <= _SIDE_BY_SIDE_UP_TO else ((2, 1), 1.5 * WIDTH)
    figure, axes = pyplot.subplots(*shape, figsize=(WIDTH, height), subplot_kw={"projection": "3d"})
    figure.subplots_adjust(left=0, right=0.93, bottom=0.06, top=0.95, wspace=0.1, hspace=0.12)
    return list(axes)


def _draw_bars(ax: Any, values: Array, ideal: Array, tallest: float) -> None:
    from mpl_toolkits.mplot3d.art3d import Line3DCollection

    ax.computed_zorder = False  # The outline stays in front, also where a bar is taller.
    columns, rows = np.indices(values.shape)[::-1].reshape(2, -1)
    heights = values.ravel()
    depth = np.minimum(abs(heights) / (_PALE_BELOW * tallest), 1)[:, None]
    colours = _FLOOR + depth * (np.where(heights[:, None] >= 0, _POSITIVE, _NEGATIVE) - _FLOOR)
    corner, width = (
        (columns - _HALF_WIDTH, rows - _HALF_WIDTH, np.minimum(heights, 0)),
        2 * _HALF_WIDTH,
    )
    ax.bar3d(
        *corner,
        width,
        width,
        abs(heights),
        color=colours,
        shade=False,
        edgecolor="#00000040",
        linewidth=0.3,
    )
    boxes = [
        _EDGES * (_HALF_WIDTH, _HALF_WIDTH, ideal[row, column]) + (column, row, 0)
        for row, column in np.argwhere(abs(ideal) > _LEAST_OUTLINED * tallest)
    ]
    if boxes:
        ax.add_collection(
            Line3DCollection(
                np.concatenate(boxes),
                colors="black",
                linewidths=2 / len(values) ** 0.6,
                label="target",
            )
        )


def _label(ax: Any, names: list[str], lowest: float, highest: float) -> None:
    d = len(names)
    ticks = range(0, d, 1 if d <= _ALL_NAMED_UP_TO else (d - 1) // 3)
    shown, text = (
        [names[k] for k in ticks],
        {"parse_math": False, "rotation_mode": "anchor", "va": "center"},
    )
    # Each name runs straight out from its edge, so that long ones do not meet.
    ax.set_xticks(ticks, shown, rotation=38, ha="right", **text)
    ax.set_yticks(ticks, shown, rotation=-18, ha="left", **text)
    ax.set(xlim=(-0.5, d - 0.5), ylim=(d - 0.5, -0.5), zlim=(min(lowest, 0), highest))
    ax.locator_params(axis="z", nbins=4)
    # A number at the foot of the scale would meet a name.
    foot = lowest + _BLANK_FOOT * (highest - lowest)
    ax.zaxis.set_major_formatter(lambda z, _: f"{round(z, 9) + 0:g}" if z > foot else "")
    ax.tick_params(labelsize="small", pad=-5)
    ax.tick_params(axis="z", pad=0)
    ax.view_init(elev=27, azim=-58)
    ax.set_box_aspect((4, 4, 2.8))
    ax.grid(False)
    ax.set_facecolor("none")  # It would hide the scale of its neighbour.
