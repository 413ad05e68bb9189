"""A state as an image."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import TomographyError
from ..kernels.oscillator import displaced_parity
from ..measurements.explicit import born_map
from ..support.arrays import Array
from ..support.checks import positive
from ..support.figures import new_axes
from ..support.glyphs import drawable
from .basis_names import basis_names, matrix_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# As fine as one column of a journal can show. An odd number puts a pixel on the origin.
_MOST_PIXELS = 64
_WIGNER_PIXELS = 81
_MOST_TICKS = 8
_KEY_WIDTH = 0.52
# Smaller entries are not worth a colour.
_ROUNDING = 1e-6
_PARTS: dict[str, Any] = {"real": np.real, "imag": np.imag, "abs": np.abs}
_TITLES = {"real": "Re ρ", "imag": "Im ρ", "abs": "|ρ|"}
#: The colours of the phases 0, 90, 180 and 270 degrees, and of 0 again.
_PHASE_COLOURS = (
    np.array([[33, 102, 172], [0, 150, 110], [190, 30, 45], [235, 160, 0], [33, 102, 172]]) / 255
)


def matrix(
    fit: Any, *, part: str | None = None, levels: str | None = None, ax: Axes | None = None
) -> Axes:
    """The density matrix as an image: by default, colour for phase and depth for magnitude.

    Above six qubits each square shows the largest entry of its block, so that a lone large entry
    stays visible.

    Args:
        fit: A `FitResult` or a state. The fit of a process shows its Choi state.
        part: ``"real"``, ``"imag"`` or ``"abs"`` to show one part alone.
        levels: Letters for the levels of a site, such as ``"ge"``. Photons have ``"HV"`` anyway.
        ax: Where to draw.
    """
    if part is not None and part not in _PARTS:
        raise TomographyError(f"part must be one of {[*_PARTS]} or None, not {part!r}")
    state, names = matrix_of(fit), basis_names(fit, levels)
    ax, d, largest = ax or new_axes(), len(state), abs(state).max()
    if part is None:
        draw_complex(ax, state, "ρ")
    else:
        shown, extent = largest_by_block(_PARTS[part](state)), (-0.5, d - 0.5, d - 0.5, -0.5)
        colours, least = ("Blues", 0) if part == "abs" else ("RdBu_r", -largest)
        image = ax.imshow(shown, cmap=colours, vmin=least, vmax=largest, extent=extent)
        ax.figure.colorbar(image, ax=ax)
        ax.set_title(_TITLES[part])
    ticks = range(0, d, 1 if d <= 2 * _MOST_TICKS else -(-d // _MOST_TICKS))
    labels, text = drawable([names[k] for k in ticks])
    text["fontsize"] = "small" if len(ticks) > _MOST_TICKS else "medium"
    ax.set_xticks(ticks, labels, rotation=90 if d > 4 else 0, **text)
    ax.set_yticks(ticks, labels, **text)
    return ax


def wigner(fit: Any, *, reach: float | None = None, ax: Axes | None = None) -> Axes:
    """The Wigner function of a mode, over the complex amplitude alpha = (x + i p) / sqrt(2).

    Args:
        fit: A `FitResult` or a state, in the number states.
        reach: How far the axes go from the origin; by default, past nearly all of the state.
        ax: Where to draw.
    """
    state = matrix_of(fit)
    if reach is None:
        reach = np.searchsorted(state.diagonal().real.cumsum(), 0.98) ** 0.5 + 1.2
    axis = np.linspace(-1, 1, _WIGNER_PIXELS) * positive(reach, "reach")
    rows = [born_map(displaced_parity(axis + 1j * y, len(state)), state) for y in axis]
    ax, values, edge = ax or new_axes(), 2 / np.pi * np.array(rows), reach + (axis[1] - axis[0]) / 2
    largest, extent = abs(values).max(), (-edge, edge, -edge, edge)
    colours: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -largest, "vmax": largest}
    image = ax.imshow(values, origin="lower", extent=extent, interpolation="bicubic", **colours)
    ax.figure.colorbar(image, ax=ax)
    ax.set(xlabel="Re α", ylabel="Im α", title="W(α)")
    return ax


def draw_complex(ax: Axes, values: Array, symbol: str) -> None:
    """A square matrix with colour for phase and depth for magnitude, and the key to those."""
    d, largest = len(values), max(abs(values).max(), _ROUNDING)
    extent = (-0.5, d - 0.5, d - 0.5, -0.5)
    ax.imshow(_colours(largest_by_block(values) / largest), extent=extent, interpolation="nearest")
    _draw_wheel(_room_beside(ax, d), largest, symbol)


def largest_by_block(values: Array) -> Array:
    """The entry of largest magnitude in each block, where there are more entries than pixels."""
    size = -(-max(values.shape) // _MOST_PIXELS)
    padded = np.pad(values, [(0, -length % size) for length in values.shape])
    rows, columns = (length // size for length in padded.shape)
    blocks = padded.reshape(rows, size, columns, size).swapaxes(1, 2).reshape(rows, columns, -1)
    return np.take_along_axis(blocks, abs(blocks).argmax(axis=2)[..., None], axis=2)[..., 0]


def _colours(values: Array) -> Array:
    """From white at 0 to the colour of its phase at a magnitude of 1."""
    quarters = np.angle(values) % (2 * np.pi) / (np.pi / 2)
    full = np.stack([np.interp(quarters, range(5), part) for part in _PHASE_COLOURS.T], axis=-1)
    return 1 - np.minimum(abs(values), 1)[..., None] * (1 - full)


def _room_beside(ax: Axes, d: int) -> Axes:
    """Space for a key within the axes themselves, where no layout can cut it off."""
    ax.set_xlim(-0.5, (1 + _KEY_WIDTH) * d - 0.5)
    ax.spines["right"].set_position(("data", d - 0.5))
    ax.spines[["top", "bottom"]].set_bounds(-0.5, d - 0.5)
    return ax.inset_axes((1 / (1 + _KEY_WIDTH), 0, _KEY_WIDTH / (1 + _KEY_WIDTH), 1))


def _draw_wheel(key: Axes, largest: float, symbol: str) -> None:
    """The key is the complex plane itself, out to the largest magnitude."""
    from matplotlib.patches import Circle

    axis = np.linspace(-1, 1, 65)
    image = key.imshow(
        _colours(axis + 1j * axis[:, None]),
        origin="lower",
        extent=(-1, 1, -1, 1),
        interpolation="bilinear",
    )
    image.set_clip_path(Circle((0, 0), 1, transform=key.transData))
    for x, y, name in ((1.42, 0, "+1"), (0, 1.3, "+i"), (-1.42, 0, "−1"), (0, -1.33, "−i")):
        key.text(x, y, name, ha="center", va="center")
    key.text(0, 1.75, "phase", ha="center", va="bottom")
    key.text(0, -1.8, f"|{symbol}| = {largest:.2g}\nat the rim", ha="center", va="top")
    key.set(xlim=(-1.9, 1.9), ylim=(-1.9, 1.9))
    key.set_axis_off()
