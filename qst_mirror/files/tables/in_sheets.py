"""The table in a sheet: long, wide or transposed counts, photon counts, expectation values."""

import re
from collections.abc import Callable, Sequence

from ...errors import TomographyError
from ..containers.delimited import Sheet, column_names
from ..options import Options, mention
from ..vocabulary import is_pauli_label, is_polarization, looks_like_outcome, plain_name
from .kinds import CountCells, ExpectationCells, PhotonCells, Table, TablesByInput
from .unlabelled import labels_in_order

# Columns with these names describe a repetition of the experiment, not another state.
_RUN = re.compile("(job|run|batch|rep|repeat|repetition|trial)(id|no|number)?")
_HARMLESS = re.compile(
    rf"|unnamed\d*|index|idx|id|row|no|{_RUN.pattern}|"
    r"date|timestamp|notes?|comments?|remarks?|shots|total|sum|prob|probability|frequency"
)

_CORRECTION = re.compile("accidental|background|dark|efficienc|intensit|crosstalk|drift")


def table_in_sheet(sheet: Sheet, options: Options) -> Table:
    """The table in a sheet, whichever layout it has."""
    sheet = _selected(sheet, options)
    if not sheet.rows:
        raise TomographyError("there are no counts under the header: check that the file is whole")
    if (given := sheet.find("input")) is not None and len(set(sheet.column(given))) > 1:
        parts = {label: sheet.where(given, label) for label in dict.fromkeys(sheet.column(given))}
        return TablesByInput(
            {k: (part.places[0], _in_layout(part, options)) for k, part in parts.items()}
        )
    return _in_layout(sheet, options)


def _in_layout(sheet: Sheet, options: Options) -> Table:
    if not sheet.header:
        return _headerless(sheet, options)
    if names := column_names(options):
        return _long(sheet, [sheet.named(name) for name in names])
    basis = _basis_column(sheet)
    outcome, count = sheet.find("outcome", [basis]), sheet.find("count")
    outcomes = [k for k, name in enumerate(sheet.header) if looks_like_outcome(name) and k != basis]
    bases = [k for k, name in enumerate(sheet.header) if is_pauli_label(name)]
    if basis is None and bases:
        return _transposed(sheet, outcome or 0, bases)
    if basis is not None:
        if (mean := sheet.find("expectation")) is not None and outcome is None:
            return _expectations(sheet, basis, mean)
        if len(outcomes) >= 2:
            return _wide(sheet, basis, outcomes)
        if count is not None and _mostly(is_polarization, sheet.column(basis)):
            return _photons(sheet, basis, count)
        if outcome is not None and count is not None:
            return _long(sheet, [basis, outcome, count])
    raise TomographyError(
        f"cannot tell the columns {sheet.header[:20]} apart: name those of the basis, the outcome "
        f"and the count with {mention('columns')}"
    )


def _mostly(is_label: Callable[[str], bool], cells: list[str]) -> bool:
    """A column is known by most of its cells, so that a mistyped one can be named."""
    return 2 * sum(map(is_label, cells)) > len(cells)


def _basis_column(sheet: Sheet) -> int | None:
    by_name = sheet.find("basis")
    by_content = [
        k
        for k in range(len(sheet.header))
        if any(_mostly(is_label, sheet.column(k)) for is_label in (is_pauli_label, is_polarization))
    ]
    return by_content[0] if len(by_content) == 1 and by_name is None else by_name


def _selected(sheet: Sheet, options: Options) -> Sheet:
    for name, value in options.take("where", {}).items():
        sheet = sheet.where(sheet.named(name), str(value))
        if not sheet.rows:
            raise TomographyError(f"no row has {name} = {value!r}: write it as the file does")
    return sheet


def _require_one_state(sheet: Sheet, keys: Sequence[int], used: Sequence[int | None]) -> None:
    """Repeated rows add up, unless another column, such as a swept angle, tells them apart."""
    known = {*keys, *used}
    extra = [
        k
        for k, name in enumerate(sheet.header)
        if k not in known and not _HARMLESS.fullmatch(plain_name(name))
    ]
    first: dict[tuple[str, ...], list[str]] = {}
    for row, place in zip(sheet.rows, sheet.places) if extra else ():
        earlier = first.setdefault(tuple(row[k].upper() for k in keys), row)
        if differing := [sheet.header[k] for k in extra if earlier[k] != row[k]]:
            raise TomographyError(
                f"{place} repeats a setting with another {differing[0]!r}, which may be another "
                f"state: choose one with {mention('where')}, or remove that column to pool them"
            )


def _long(sheet: Sheet, columns: Sequence[int]) -> CountCells:
    _require_one_state(sheet, columns[:2], columns)
    labels, outcomes, counts = map(sheet.column, columns)
    marks = [k for k, name in enumerate(sheet.header) if _RUN.fullmatch(plain_name(name))]
    runs = [" ".join(row[k] for k in marks) for row in sheet.rows]
    return CountCells(sheet.places, labels, outcomes, counts, runs)


def _wide(sheet: Sheet, basis: int, outcomes: list[int]) -> CountCells:
    names = [sheet.header[k] for k in outcomes]
    if len(set(names)) < len(names):
        raise TomographyError("two columns name the same outcome: correct the header")
    _require_one_state(sheet, [basis], outcomes)
    if len(outcomes) < 2 ** min(len(sheet.rows[0][basis]), 64):
        _require_no_lost_column(sheet, [basis, *outcomes], "an outcome")
    cells = CountCells(may_have_blanks=True)
    for row, place in zip(sheet.rows, sheet.places):
        for name, k in zip(names, outcomes):
            cells.add(place, row[basis], name, row[k])
    return cells


def _transposed(sheet: Sheet, outcome: int, bases: list[int]) -> CountCells:
    _require_one_state(sheet, [outcome], bases)
    _require_no_lost_column(sheet, [outcome, *bases], "a setting")
    cells = CountCells(may_have_blanks=True)
    for row, place in zip(sheet.rows, sheet.places):
        for k in bases:
            cells.add(place, sheet.header[k], row[outcome], row[k])
    return cells


def _require_no_lost_column(sheet: Sheet, used: Sequence[int], role: str) -> None:
    """A column of numbers under a damaged heading must not be dropped in silence."""
    for k in sorted(set(range(len(sheet.header))) - set(used)):
        name = plain_name(sheet.header[k])
        is_index = k == 0 and not sheet.header[k]
        is_harmless = is_index or (name != "" and _HARMLESS.fullmatch(name) is not None)
        if not is_harmless and any(cell[:1].isdigit() for cell in sheet.column(k)):
            raise TomographyError(
                f"column {k + 1} holds numbers, but its heading {sheet.header[k][:40]!r} is not "
                f"{role}: correct the heading or remove the column"
            )


def _headerless(sheet: Sheet, options: Options) -> Table:
    first, cells = sheet.rows[0], CountCells()
    if len(first) == 2 and is_polarization(first[0]):
        return _photons(sheet, 0, 1)
    if not is_pauli_label(first[0]):
        labels, rows = labels_in_order(len(sheet.rows), options), sheet.rows
    else:
        labels, rows = sheet.column(0), [row[1:] for row in sheet.rows]
        # For one qubit, three cells could also be a label with its two counts.
        if len(first) == 3 and (len(first[0]) > 1 or set(sheet.column(1)) <= {"0", "1"}):
            if len(first[0]) == 1 and len(set(labels)) == len(labels):
                raise TomographyError(
                    "line 1: the second column may be outcomes or counts: add a header"
                )
            return _long(sheet, [0, 1, 2])
    for place, label, row in zip(sheet.places, labels, rows):
        cells.add_row(place, label, row)
    return cells


def _photons(sheet: Sheet, basis: int, count: int) -> PhotonCells:
    if corrections := [name for name in sheet.header if _CORRECTION.search(name.lower())]:
        raise TomographyError(
            f"the column {corrections[0]!r} asks for a correction that is not applied: fold it "
            "into the counts or into a column named exposure, and remove it"
        )
    time = sheet.find("exposure")
    _require_one_state(sheet, [basis], [count, time])
    times = None if time is None else sheet.column(time)
    return PhotonCells(sheet.places, sheet.column(basis), sheet.column(count), times)


def _expectations(sheet: Sheet, basis: int, mean: int) -> ExpectationCells:
    column = sheet.find("shots")
    shots = None if column is None else sheet.column(column)
    return ExpectationCells(sheet.places, sheet.column(basis), sheet.column(mean), shots)
