"""The rows of one state: `take` by position, `where` by value, and each input of a process."""

import math
import re
import reprlib
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from ...choices import HANDEDNESS
from ...data.container import TomographyData
from ...data.photons import POLARIZATIONS
from ...data.processes import from_inputs
from ...errors import Choice, NothingCounted, TomographyError, warn
from ...measurements.input_states import INPUT_LETTERS
from ..options import Options, Spellings, mention
from ..vocabulary import as_cell, has_role, is_polarization
from .cells import Cells, Sheet
from .numbers import with_points

# Ignis and qiskit-experiments name a state by its axis and sign.
_LETTER_OF_AXIS = {"zp": "0", "zm": "1", "xp": "+", "xm": "-", "yp": "r", "ym": "l"}
_AXES = re.compile("[xyz][pm+-]")


def selected(sheet: Sheet, options: Options) -> Sheet:
    """The rows that `take`, in each stacked sheet, and then `where` leave."""
    if "take" in options:
        sizes = [len(sheet)] if sheet.pieces is None else np.bincount(sheet.pieces).tolist()
        starts = np.cumsum(sizes) - sizes
        sheet = sheet.rows(
            np.concatenate([options.take_rows(n) + k for n, k in zip(sizes, starts)])
        )
    sheet.require_whole()
    for name, value in options.take("where", {}).items():
        cells = sheet.column(column := sheet.named(name))
        if (is_run := isinstance(value, Spellings)) and not value:
            raise _asking_for_each(cells, name, options)
        if is_run and len(value) > 1 and "," in "".join(value) and "decimal" not in options:
            warn(
                f"{sorted(value)[:4]} are read as one number, and their counts are added: if they "
                f"are different labels, pass {mention('decimal', '.')}"
            )
        is_wanted = value.__contains__ if is_run else partial(_is_equal, as_cell(value))
        value = min(value) if is_run else value
        if not (is_kept := cells.test(is_wanted)).any():
            raise TomographyError(
                f"no row has {name} = {value!r}: the file has {reprlib.repr(cells.distinct)}"
            )
        options.understood[f"column {name!r}"] = f"kept where it is {value}"
        sheet = sheet.rows(is_kept).without(column)
    return sheet


def _asking_for_each(cells: Cells, name: str, options: Options) -> TomographyError:
    if "" in cells.distinct:
        return cells.fault("", f"the swept value {name!r} is missing: write it in every row")
    spellings = defaultdict(list)
    for cell, text in zip(cells.distinct, with_points(cells.distinct, options.peek("decimal"))):
        spellings[_as_compared(text)].append(cell)
    return TomographyError(f"give a value for {name!r} in where=").offering(
        Choice(((name, each[0]),), options.with_where(name, Spellings(each)), is_asked_for=True)
        for each in spellings.values()
    )


def _as_compared(cell: str) -> object:
    """0.5 and 0.50 are one value. Leading zeros may be those of bits, and floats lose digits."""
    try:
        if cell.isdecimal():
            return int(cell) if cell == str(int(cell)) else cell
        return cell if math.isnan(number := float(cell)) else number
    except ValueError:
        return cell


def _is_equal(wanted: str, cell: str) -> bool:
    """0.50 equals 0.5, but 01, which may be bits, is not 1."""
    if cell == wanted or (cell.isdecimal() and wanted.isdecimal()):
        return cell == wanted
    try:
        return float(cell) == float(wanted)
    except ValueError:
        return False


def by_input(
    sheet: Sheet, options: Options, read: Callable[[Sheet], TomographyData]
) -> TomographyData:
    """The data of the rows; or those of a process, if a column names several inputs."""
    column = next((k for k, name in enumerate(sheet.header) if has_role(name, "input")), None)
    if column is None or len((cells := sheet.column(column)).distinct) < 2:
        return read(sheet)
    options.understood[f"column {sheet.header[column]!r}"] = "the input of a process"
    order = np.argsort(numbers := cells.spread(range(len(cells.distinct))), kind="stable")
    groups, rest = np.split(order, np.cumsum(np.bincount(numbers))[:-1]), sheet.without(column)
    lossy = bool(options.take("lossy"))
    outputs: list[TomographyData | None] = [None] * len(groups)
    for k, rows in enumerate(groups):
        with suppress(*[NothingCounted] * lossy):
            outputs[k] = read(rest.rows(rows))
    if lossy and not all(x is None or x.noise.exposure for x in outputs):
        _require_equal_times(sheet, options)
    return from_inputs([*zip(_inputs(cells, options), outputs)], lossy=lossy)


def _require_equal_times(sheet: Sheet, options: Options) -> None:
    """The counts of whole settings do not keep their times, which would pass for loss."""
    given = options.peek("seconds")
    named = [k for k, name in enumerate(sheet.header) if has_role(name, "exposure")]
    for column in [sheet.named(given)] if isinstance(given, str) else named:
        if len(sheet.column(column).distinct) > 1:
            raise TomographyError(
                f"{mention('lossy')} needs equal times for all settings, and the column "
                f"{sheet.header[column]!r} has different ones: label each count by its projector, "
                "such as H or D, or remove that column if it is a clock"
            )


def _inputs(cells: Cells, options: Options) -> list[str]:
    """The label for `from_inputs` of each distinct cell."""
    written = cells.distinct
    if not all(map(is_polarization, written)):
        # Beside 0, 1 and +, these could be Qiskit's r and l or a photon's, which are opposite.
        for cell in (cell for cell in written if set("RL") & set(cell)):
            raise cells.fault(cell, f"the input {cell!r} is ambiguous: write r for 0 + i1")
    labels = [_input(cell, options) for cell in written]
    for cell, label in zip(written, labels):
        if not label or label.strip(INPUT_LETTERS):
            raise TomographyError(
                f"{cells.place(cell)}: unknown input {cell[:40]!r}: write one of "
                f"{' '.join(INPUT_LETTERS)} for each qubit, or take the rows of one state with "
                f"{mention('where')}"
            )
        if len(label) != len(labels[0]):
            raise TomographyError(
                f"{cells.place(cell)}: the inputs are of mixed size, {written[0]!r} and {cell!r}: "
                "write a letter for each qubit, and keep a spreadsheet from reading them as numbers"
            )
    return [label[::-1] for label in labels] if options.take("reverse_labels") else labels


def _input(cell: str, options: Options) -> str:
    """The letters of a cell such as "0+", "|0+>", "ZpXp" or "HD"."""
    text = re.sub(r"[\s,|>\u27e9()']", "", cell)
    if text and not _AXES.sub("", text.lower()):
        axes = _AXES.findall(text.lower())
        return "".join(_LETTER_OF_AXIS[a.replace("+", "p").replace("-", "m")] for a in axes)
    if text.isupper() and is_polarization(text):
        is_r_positive = options.take("right_circular", HANDEDNESS[0]) == "H+iV"
        return text.translate(str.maketrans(POLARIZATIONS, "01+-rl" if is_r_positive else "01+-lr"))
    return text.replace("+i", "r").replace("-i", "l")
