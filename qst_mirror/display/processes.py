"""Pictures of a process: a gate or its error, the branches of an instrument, and a detector."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from qiskit.quantum_info import Chi, Choi, Operator

from ..errors import TomographyError
from ..results import FitResult, unit_trace
from ..spaces import Channels, Space
from ..spaces.error_channel import error_channel
from ..spaces.given_channels import as_channel
from ..spaces.given_instruments import digit_strings
from ..support.arrays import Array
from ..support.figures import new_axes
from ..support.glyphs import drawable
from .images import draw_complex, largest_by_block
from .transfer import pauli_names, transfer_matrix

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = 16
# The colours of an exact gate's error should not show its rounding.
_LEAST_REACH = 1e-6


def ptm(fit: Any, target: object = None, *, ax: Axes | None = None) -> Axes:
    """The Pauli transfer matrix: how much of each input Pauli (column) goes to each output (row).

    With a target it shows the error that follows that gate, less the identity. Rotations are then
    pairs of opposite sign across the diagonal, noise lies on it, and decay in the first column.
    Above three qubits each square shows the largest entry of its block.

    Args:
        fit: The `FitResult` of a process, a gate or a channel.
        target: The gate that was meant, as in `gate_errors`.
        ax: Where to draw.
    """
    return _draw_transfer(_of_qubits(fit, target), target is not None, ax)


def ptm_of_error(unitary: Array, gate: Choi, *, ax: Axes | None = None) -> Axes:
    """The same for a gate that need not be positive."""
    return _draw_transfer(gate.dot(Operator(unitary).adjoint()), True, ax)


def _draw_transfer(channel: Choi, is_error: bool, ax: Axes | None) -> Axes:
    values = transfer_matrix(channel)
    values = values - np.eye(len(values)) if is_error else values
    ax = _draw_signed(
        ax or new_axes(), values, max(abs(values).max(), _LEAST_REACH) if is_error else 1
    )
    _name_rows(ax, *map(pauli_names, values.shape))
    title = "Transfer matrix of the error, less I" if is_error else "Pauli transfer matrix"
    ax.set(xlabel="input", ylabel="output", title=title)
    return ax


def chi(fit: Any, target: object = None, *, ax: Axes | None = None) -> Axes:
    """The matrix χ of the process ρ -> Σ χ_PQ P ρ Q, with colour for phase and depth for magnitude.

    With a target it is that of the error that follows the gate, less 1 in the corner. The diagonal
    then holds the probability of each Pauli error, and the first row and column any rotations.
    The arguments are those of `ptm`.
    """
    channel = _of_qubits(fit, target)
    if channel.dim[0] != channel.dim[1]:
        raise TomographyError("a chi matrix needs as many outputs as inputs: use plots.ptm")
    values = Chi(channel).data / channel.dim[0]
    values[0, 0] -= target is not None
    draw_complex(ax := ax or new_axes(), values, "χ")
    _name_rows(ax, *map(pauli_names, values.shape))
    ax.set_title("χ" if target is None else "χ of the error, less 1 in the corner")
    return ax


def branches(fit: FitResult, *, ax: Axes | None = None) -> Axes:
    """The Pauli transfer matrix of each branch of an instrument, side by side."""
    by_outcome = _require_fit(fit).branches
    if {*fit.space.input_dims, *fit.space.output_dims} != {2} or not fit.space.output_dims:
        raise TomographyError("branches shows instruments on qubits: use plots.assignment")
    values = np.hstack([*map(transfer_matrix, by_outcome.values())])
    ax, width = (
        _draw_signed(ax or new_axes(), values, abs(values).max()),
        values.shape[1] // len(by_outcome),
    )
    _name_rows(ax, pauli_names(len(values)), pauli_names(width) * len(by_outcome))
    for edge in range(width, values.shape[1], width):
        ax.axvline(edge - 0.5, color="black", linewidth=1)
    top = ax.secondary_xaxis("top")
    names, plain = drawable([*by_outcome])
    top.set_xticks(np.arange(len(names)) * width + (width - 1) / 2, names, **plain)
    top.set_xlabel("outcome")
    ax.set(xlabel="input", ylabel="output", aspect="auto")
    return ax


def assignment(fit: FitResult, *, ax: Axes | None = None) -> Axes:
    """How often a detector gives each outcome (row) for each basis state (column).

    The colours follow the root of the probability, so that rare errors show.
    """
    from matplotlib.colors import PowerNorm

    values, ax = _require_fit(fit).assignment, ax or new_axes()
    ax.figure.colorbar(ax.imshow(values, cmap="Blues", norm=PowerNorm(0.5, 0, 1)), ax=ax)
    _name_rows(ax, [*fit.outcomes], [*digit_strings(fit.input_dims)])
    ax.set(xlabel="prepared", ylabel="outcome", title="Assignment matrix")
    return ax


def _require_fit(fit: object) -> FitResult:
    if not isinstance(fit, FitResult):
        raise TomographyError(f"expected a FitResult, not {type(fit).__name__}: pass qm.fit(data)")
    return fit


def _of_qubits(fit: Any, target: object) -> Choi:
    """The channel, or its error against a target."""
    channel = fit.channel if isinstance(fit, FitResult) else as_channel(fit, "the channel")
    if target is not None:
        own = Channels.into(Space(channel.output_dims()), channel.input_dims())
        space, wiring = (fit.space, fit.wiring) if isinstance(fit, FitResult) else (own, None)
        state = unit_trace(channel)

        def distance(other: Array) -> float:
            return float(np.linalg.norm(other - state))

        error = error_channel(target, space, lambda: space.read(target, "target", wiring, distance))
        channel = Choi(error.dimension * error.choi_state(state))
    if {*channel.input_dims(), *channel.output_dims()} != {2}:
        raise TomographyError(
            "a Pauli transfer matrix is for qubits: use plots.matrix, or give a target on qubits"
        )
    return channel


def _draw_signed(ax: Axes, values: Array, reach: float) -> Axes:
    extent = (-0.5, values.shape[1] - 0.5, len(values) - 0.5, -0.5)
    image = ax.imshow(
        largest_by_block(values), cmap="RdBu_r", vmin=-reach, vmax=reach, extent=extent
    )
    ax.figure.colorbar(image, ax=ax)
    return ax


def _name_rows(ax: Axes, rows: list[str], columns: list[str]) -> None:
    for axis, names, turn in ((ax.yaxis, rows, 0), (ax.xaxis, columns, 90)):
        step, is_long = -(-len(names) // _MOST_TICKS), max(map(len, names)) > 1
        shown, plain = drawable(names[::step])
        style: dict[str, Any] = {"fontsize": "small"} | {"fontfamily": "monospace"} | plain
        axis.set_ticks(range(0, len(names), step), shown, rotation=turn * is_long, **style)
