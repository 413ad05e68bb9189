"""The layouts of a sheet: long, wide or transposed counts, photon counts, expectation values."""

import re
from collections.abc import Callable, Sequence

from ...data import TomographyData, from_expectations, from_polarization
from ...data.photons import POLARIZATIONS
from ...errors import TomographyError, warn
from ..containers.delimited import Sheet, column_names, plain_name
from ..counts.cells import looks_like_outcome, parse_counts, parse_numbers
from ..counts.pauli import Tallies, is_pauli_label, labels_in_order
from ..limits import require_few_qubits
from ..options import Options, mention

# Columns with these names describe a repetition of the experiment, not another state.
_RUN = re.compile("(job|run|batch|rep|repeat|repetition|trial)(id|no|number)?")
_HARMLESS = re.compile(
    rf"|unnamed\d*|index|idx|id|row|no|{_RUN.pattern}|"
    r"date|timestamp|notes?|comments?|remarks?|shots|total|sum|prob|probability|frequency"
)
_SPARSE_PAULI = re.compile(r"(?:[^→]*→)?(?:\(1\+0j\)\*)?((?:[XYZ]\d{1,3}[ *]?)+)")


def sheet_data(sheet: Sheet, options: Options) -> TomographyData:
    """The data in a sheet, whichever layout it has."""
    sheet = _selected(sheet, options)
    if not sheet.rows:
        raise TomographyError("there are no counts under the header: check that the file is whole")
    if not sheet.header:
        return _headerless(sheet, options)
    if names := column_names(options):
        return _long(sheet, [sheet.named(name) for name in names], options)
    basis = _basis_column(sheet)
    outcome, count = sheet.find("outcome", [basis]), sheet.find("count")
    outcomes = [k for k, name in enumerate(sheet.header) if looks_like_outcome(name) and k != basis]
    bases = [k for k, name in enumerate(sheet.header) if is_pauli_label(name)]
    if basis is None and bases:
        return _transposed(sheet, outcome or 0, bases, options)
    if basis is not None:
        if (mean := sheet.find("expectation")) is not None and outcome is None:
            return _expectations(sheet, basis, mean, options)
        if len(outcomes) >= 2:
            return _wide(sheet, basis, outcomes, options)
        if count is not None and _mostly(is_polarization, sheet.column(basis)):
            return _photons(sheet, basis, count, options)
        if outcome is not None and count is not None:
            return _long(sheet, [basis, outcome, count], options)
    raise TomographyError(
        f"cannot tell the columns {sheet.header[:20]} apart: name those of the basis, the outcome "
        f"and the count with {mention('columns')}"
    )


def is_polarization(label: str) -> bool:
    """Whether the text is a projector such as "HD"."""
    return bool(label) and not label.upper().strip(POLARIZATIONS)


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
        column = sheet.named(name)
        kept = [k for k, row in enumerate(sheet.rows) if row[column] == str(value)]
        if not kept:
            raise TomographyError(f"no row has {name} = {value!r}: write it as the file does")
        rows = [sheet.rows[k][:column] + sheet.rows[k][column + 1 :] for k in kept]
        header = sheet.header[:column] + sheet.header[column + 1 :]
        sheet = Sheet(header, rows, [sheet.places[k] for k in kept])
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
        for k in (k for k in extra if earlier[k] != row[k]):
            raise TomographyError(
                f"{place} repeats a setting with another {sheet.header[k]!r}, which may be another "
                f"state: choose one with {mention('where')}, or remove that column to pool them"
            )


def _long(sheet: Sheet, columns: Sequence[int], options: Options) -> TomographyData:
    _require_one_state(sheet, columns[:2], columns)
    labels, outcomes, counts = map(sheet.column, columns)
    marks = [k for k, name in enumerate(sheet.header) if _RUN.fullmatch(plain_name(name))]
    runs = [" ".join(row[k] for k in marks) for row in sheet.rows]
    return Tallies(sheet.places, labels, outcomes, counts, runs).to_data(options)


def _wide(sheet: Sheet, basis: int, outcomes: list[int], options: Options) -> TomographyData:
    names = [sheet.header[k] for k in outcomes]
    if len(set(names)) < len(names):
        raise TomographyError("two columns name the same outcome: correct the header")
    _require_one_state(sheet, [basis], outcomes)
    if len(outcomes) < 2 ** min(len(sheet.rows[0][basis]), 64):
        _require_no_lost_column(sheet, [basis, *outcomes], "an outcome")
    tallies = Tallies()
    for row, place in zip(sheet.rows, sheet.places):
        for name, k in zip(names, outcomes):
            tallies.add(place, row[basis], name, row[k])
    return tallies.with_blanks_as_zeros(options)


def _transposed(sheet: Sheet, outcome: int, bases: list[int], options: Options) -> TomographyData:
    _require_one_state(sheet, [outcome], bases)
    _require_no_lost_column(sheet, [outcome, *bases], "a setting")
    tallies = Tallies()
    for row, place in zip(sheet.rows, sheet.places):
        for k in bases:
            tallies.add(place, sheet.header[k], row[outcome], row[k])
    return tallies.with_blanks_as_zeros(options)


def _require_no_lost_column(sheet: Sheet, used: Sequence[int], role: str) -> None:
    """A column of numbers under a damaged heading must not be dropped in silence."""
    for k in sorted(set(range(len(sheet.header))) - set(used)):
        name = plain_name(sheet.header[k])
        is_harmless = _HARMLESS.fullmatch(name) and (name or (k == 0 and not sheet.header[k]))
        if not is_harmless and any(cell[:1].isdigit() for cell in sheet.column(k)):
            raise TomographyError(
                f"column {k + 1} holds numbers, but its heading {sheet.header[k][:40]!r} is not "
                f"{role}: correct the heading or remove the column"
            )


def _headerless(sheet: Sheet, options: Options) -> TomographyData:
    first, tallies = sheet.rows[0], Tallies()
    if len(first) == 2 and is_polarization(first[0]):
        return _photons(sheet, 0, 1, options)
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
            return _long(sheet, [0, 1, 2], options)
    for place, label, row in zip(sheet.places, labels, rows):
        tallies.add_row(place, label, row)
    return tallies.to_data(options)


def _photons(sheet: Sheet, basis: int, count: int, options: Options) -> TomographyData:
    labels, place = sheet.column(basis), sheet.places.__getitem__
    require_few_qubits(len(labels[0]))
    for k, label in enumerate(labels):
        if not is_polarization(label) or len(label) != len(labels[0]):
            raise TomographyError(
                f"{place(k)}: unknown label {label[:40]!r}: write one of {POLARIZATIONS} a photon"
            )
    time, exposure = sheet.find("exposure"), None
    for name in sheet.header:
        if re.search("accidental|background|dark|efficienc|intensit|crosstalk|drift", name.lower()):
            raise TomographyError(
                f"the column {name!r} asks for a correction that is not applied: fold it into the "
                "counts or into a column named exposure, and remove it"
            )
    if time is not None:
        exposure = parse_counts(sheet.column(time), place, options)
        if len(exposure) > 4 and (exposure[1:] > exposure[:-1]).all():
            warn(
                f"the column {sheet.header[time]!r} is taken for counting times, but rises like a "
                "clock: if it is one, name it timestamp"
            )
    _require_one_state(sheet, [basis], [count, time])
    counts = parse_counts(sheet.column(count), place, options)
    chosen = options.take_all("right_circular", "reverse_labels")
    return from_polarization(zip(labels, counts), exposure=exposure, **chosen)


def _expectations(sheet: Sheet, basis: int, mean: int, options: Options) -> TomographyData:
    labels, place = sheet.column(basis), sheet.places.__getitem__
    if any(character.isdigit() for character in labels[0]):
        labels = _dense_labels(labels, sheet.places)
    elif options.take("reverse_labels"):
        labels = [label[::-1] for label in labels]
    require_few_qubits(len(labels[0]))
    means = parse_numbers(sheet.column(mean), place, options)
    if (column := sheet.find("shots")) is not None:
        shots = parse_counts(sheet.column(column), place, options)
    elif (shots := options.take("shots")) is None:
        raise TomographyError(f"expectation values need a column of shots, or {mention('shots')}")
    if len({label.upper() for label in labels}) < len(labels):
        raise TomographyError(f"an observable appears twice: choose rows with {mention('where')}")
    return from_expectations(dict(zip(labels, means)), shots)


def _dense_labels(labels: list[str], places: list[str]) -> list[str]:
    """Labels such as "IX" from ones that number their qubits, such as pyQuil's "X0"."""
    terms = []
    for label, place in zip(labels, places):
        if not (match := _SPARSE_PAULI.fullmatch(label)):
            raise TomographyError(f"{place}: unknown observable {label[:40]!r}: write it as X0Z1")
        terms.append({int(qubit): letter for letter, qubit in re.findall(r"(\w)(\d+)", match[1])})
    qubits = sorted(set().union(*terms), reverse=True)
    require_few_qubits(len(qubits))
    return ["".join(term.get(qubit, "I") for qubit in qubits) for term in terms]
