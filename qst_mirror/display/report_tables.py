"""The tables of the report, each with a form that can be copied out."""

import base64
import csv
import io
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..data.container import TomographyData
from ..measurements.calibration_noise import CountedBlocks
from ..measurements.readout import ReadoutModel
from ..results import FitResult
from ..spaces.given_instruments import digit_strings
from ..statistics import Properties
from ..support.arrays import Array
from . import images, processes
from .basis_names import basis_names
from .transfer import pauli_names, transfer_matrix

# The most rows of complex and of real entries that a page can show, hold as text, and as a file.
_COMPLEX_SHOWN, _REAL_SHOWN, _MOST_AS_TEXT, _MOST_AS_FILE = 8, 16, 32, 256


class Row(NamedTuple):
    """One figure. `warning` is empty if all rows have the same, which the table then tells once."""

    key: str
    name: str
    meaning: str
    estimate: str
    bounds: str
    warning: str


class Figures(NamedTuple):
    """The rows, the warning that they share, and all as a CSV file in base 64."""

    rows: list[Row]
    warning: str
    file: str
    widening: float
    headline: str
    footnote: str


class Matrix(NamedTuple):
    """Rounded rows by name, Python text, and a NumPy file in base 64; each empty if too large."""

    columns: list[str]
    rows: dict[str, list[str]]
    text: str
    file: str


def figures(found: Properties) -> Figures:
    """The figures with what each one means."""
    warnings = {each.warning for each in found.values()}
    shared = warnings.pop() if len(warnings) == 1 else ""
    rows = [
        Row(
            key,
            "CHSH" if key == "chsh" else key.replace("_", " "),
            found.meanings[key],
            *each.as_text(),
            "" if shared else each.warning,
        )
        for key, each in found.items()
        if key in found.shown
    ]
    records, text = (
        [{"figure": key, **fields} for key, fields in found.to_dict().items()],
        io.StringIO(),
    )
    writer = csv.DictWriter(text, records[0])
    writer.writeheader()
    writer.writerows(records)
    return Figures(
        rows,
        shared,
        base64.b64encode(text.getvalue().encode()).decode(),
        max(each.widening for each in found.values()),
        found.headline,
        found.footnote,
    )


def density(fit: FitResult) -> Matrix:
    """The density matrix, or the Choi state."""
    matrix = fit.state.data
    shown = matrix.round(3) + 0 if len(matrix) <= _COMPLEX_SHOWN else matrix[:0]
    rows = [[f"{x.real:+.3f}{x.imag:+.3f}i" for x in row] for row in shown]
    return Matrix(
        names := basis_names(fit), dict(zip(names, rows)), _as_text(matrix), _as_file(matrix)
    )


def transfer(fit: FitResult) -> Matrix:
    """The Pauli transfer matrix. Only a square one has the same names both ways."""
    matrix = transfer_matrix(fit.channel)
    shown = matrix.round(3) + 0 if len(matrix) == matrix.shape[1] <= _REAL_SHOWN else matrix[:0]
    rows = [[f"{x:+.3f}" for x in row] for row in shown]
    return Matrix(
        names := pauli_names(len(matrix)),
        dict(zip(names, rows)),
        _as_text(matrix),
        _as_file(matrix),
    )


def assignment(fit: FitResult) -> Matrix:
    """A detector's assignment matrix. Its file holds the whole effects."""
    matrix, effects = fit.assignment, np.array([each.data for each in fit.effects.values()])
    shown = matrix if max(matrix.shape) <= _REAL_SHOWN else matrix[:0]
    rows = dict(zip(fit.outcomes, ([f"{x:.4f}" for x in row] for row in shown)))
    return Matrix([*digit_strings(fit.input_dims)], rows, _as_text(matrix), _as_file(effects))


class Portrait(NamedTuple):
    """A picture of an estimate, and the table that goes with it. `{order}` is the space's note."""

    draw: Callable[..., object]
    name: str
    caption: str
    entries: Callable[[FitResult], Matrix] = density
    note: str = ""


PORTRAITS = {
    "matrix": Portrait(images.matrix, "{matrix}", "{order}"),
    "wigner": Portrait(images.wigner, "Wigner function", ""),
    "ptm": Portrait(
        processes.ptm,
        "Pauli transfer matrix",
        ": how much of each input Pauli goes to each output",
        transfer,
        "Columns are inputs and rows are outputs, with qubit 0 the rightmost letter.",
    ),
    "branches": Portrait(processes.branches, "Branches", ": the Pauli transfer matrix of each"),
    "assignment": Portrait(
        processes.assignment,
        "Assignment matrix",
        ": how often each basis state gives each outcome",
        assignment,
        "Columns are prepared states and rows are outcomes. The file holds the whole effects.",
    ),
}


def readout(data: TomographyData) -> str:
    """How readout errors were treated; nothing where the measurement has no such model."""
    models = [model for model in data.readout_models if model is not None]
    if CountedBlocks(models):
        is_binned = any(model.is_binned for model in models)
        return (
            "The signals are used whole, without a threshold. " * is_binned
            + "Readout errors are corrected, and the error bars include their calibration's noise. "
            + _reset([model for model in models if model.is_counted])
        )
    if not all(model.changes_nothing for model in models):
        return "Readout errors are corrected with a calibration that is taken as exact."
    return "Readout errors are not corrected, so they count against the result." if models else ""


def _reset(models: list[ReadoutModel]) -> str:
    stated = [model.excited for model in models if model.excited is not None]
    if len(stated) < len(models):
        return "The reset is taken as perfect."
    shares = dict.fromkeys(f"{100 * pick(stated):.3g}%" for pick in (np.min, np.max))
    return f"The reset is taken to leave a qubit excited in {' to '.join(shares)} of the shots."


def _as_text(matrix: Array) -> str:
    if max(matrix.shape) > _MOST_AS_TEXT:
        return ""
    return "[[" + "],\n [".join(", ".join(f"{x:.9f}" for x in row) for row in matrix) + "]]"


def _as_file(array: Array) -> str:
    file = io.BytesIO()
    if max(array.shape) <= _MOST_AS_FILE:
        np.save(file, array)
    return base64.b64encode(file.getvalue()).decode()
