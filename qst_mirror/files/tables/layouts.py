"""The layouts of a sheet, each brought to the tidy table: long, wide, transposed, or of photons."""

import re
import reprlib
from functools import partial

import numpy as np

from ...data.container import TomographyData
from ...errors import TomographyError, warn
from ...support.arrays import Array
from ..faults import LeftOpen, NoCounts
from ..options import mention
from ..vocabulary import (
    bare_outcome,
    bits_needed,
    has_role,
    is_pauli_label,
    is_polarization,
    letters_of,
    looks_like_outcome,
    plain_name,
    without_unit,
)
from .cells import Cells, combined
from .columns import Columns
from .grids import read_list
from .labels import (
    find_labels,
    from_qubit_zero,
    holds_polarizations,
    joined_cells,
    require_no_lost_label,
)
from .numbers import as_events, parse_counts, parse_numbers
from .photons import behind_plates, plate_columns, read_photons
from .settings import are_photons, exponent, labels_in_order
from .tidy import Tidy, read_means, read_tidy

# From this many rows of one outcome in one setting, the rows may be shots and not runs.
_MANY_REPEATS = 10
_ACCIDENTALS = re.compile(
    r"(accidental|acc|background|bg|dark)s?(counts?|coincidences?|pairs?)?(rate)?"
)
_CORRECTION = re.compile("accidental|background|dark|efficienc|intensit|crosstalk|drift")
_CORRECTED = re.compile(r"correct|subtract|minus|\bnet\b")


def read_layout(columns: Columns) -> TomographyData:
    """The data of one state's rows."""
    options, has_plates = columns.options, any(plate_columns(columns))
    if (matrix := _photon_matrix(columns)) is not None:
        return read_tidy(matrix, options)
    labels = None if has_plates and "plates" in options else find_labels(columns)
    if labels is None:
        if bases := [
            k for k in columns.values or columns.free if is_pauli_label(columns.sheet.header[k])
        ]:
            return read_tidy(_transposed(columns, bases), options)
        if has_plates and ("plates" in options or "settings" not in options):
            kets, plates = behind_plates(columns)
            counts, seconds, accidentals = _photon_counts(columns, plates)
            return read_photons(
                kets, None, counts, options, exposure=seconds, accidentals=accidentals
            )
        if (labels := _labels_from_settings(columns)) is None:
            return _as_one_list(columns)
    if (means := _means(columns, labels)) is not None:
        return read_means(labels, means, _shots(columns, is_needed=True), options)
    if outcomes := _outcome_columns(columns, labels):
        return read_tidy(_wide(columns, labels, outcomes), options)
    return read_tidy((_photons if holds_polarizations(labels) else _long)(columns, labels), options)


def _labels_from_settings(columns: Columns) -> Cells | None:
    """The caller's label for each row, unless the rows are one list of all outcomes' counts."""
    sheet, options, listed = columns.sheet, columns.options, columns.options.listed_settings
    set_of, outcomes = np.arange(len(sheet)), [*_outcome_columns(columns, None).values()]
    if not outcomes and (outcome := _named_outcome(columns)) is not None:
        outcomes, seen, number = columns.cells(outcome).distinct, set(), 0
        for row, cell in enumerate(columns.cells(outcome)):  # A set ends where an outcome recurs.
            seen, number = ({cell}, number + 1) if cell in seen else (seen | {cell}, number)
            set_of[row] = number
    elif not (outcomes or are_photons(options) or len(listed or ()) == len(sheet)):
        return None
    labels = labels_in_order(set_of[-1] + 1, lambda count: bits_needed(outcomes), options)
    return Cells.of((labels[k] for k in set_of), sheet.entries, sheet.name_of_entry)


def _as_one_list(columns: Columns) -> TomographyData:
    if (count := columns.counts()) is None:
        raise NoCounts(
            f"none of the columns {columns.sheet.header[:20]} holds labels such as XZ or HV"
        )
    values = columns.claim_counts(count, "the counts")
    return read_list(as_events(values, columns.counting(count, values).factor), columns.options)


def _named_outcome(columns: Columns) -> int | None:
    return columns.named("outcome") if columns.outcome is None else columns.outcome


def _means(columns: Columns, labels: Cells) -> Array | None:
    """The expectation values, if there is one number for each observable."""
    header, options = columns.sheet.header, columns.options
    mean = columns.values[0] if columns.values else columns.named("expectation")
    if (
        mean is None
        or columns.values[1:]
        or _named_outcome(columns) is not None
        or holds_polarizations(labels)
    ):
        return None
    is_named = has_role(header[mean], "expectation")
    if not is_named and len(labels.distinct) < len(labels):
        return None
    values = parse_numbers(columns.cells(mean), options)
    if not is_named and (abs(values).max() > 1 or not (values % 1).any()):
        return None
    if not is_named and len(letters_of(labels[0])) == 1 and values.min() >= 0:
        if not (outcome := _outcome_in(header[mean], 1)):
            raise TomographyError(
                f"the column {header[mean]!r} may hold probabilities or expectation values: name "
                f"it P0, P1 or expectation, or list a column for each outcome in {mention('columns')}"
            )
        columns.claim(mean, f"the probability of outcome {outcome}")
        return (1 - 2 * values) * (1 if outcome == "1" else -1)
    columns.claim(mean, "the expectation values")
    return values


def _shots(columns: Columns, *, is_needed: bool = False) -> Array | int | None:
    """The shots behind each row's mean or probability: the caller's, or else a column's."""
    given, column = columns.options.take("shots"), columns.named("shots")
    written = None if column is None else parse_counts(columns.cells(column), columns.options)
    if given is None and column is not None:
        columns.claim(column, "the shots")
        return written
    if given is None and is_needed:
        raise LeftOpen(
            f"expectation values need a column of shots, or {mention('shots')}", shots=1000
        )
    if written is not None and np.any(written != given):
        warn(f"{mention('shots')} contradicts the file's column of shots, and is followed")
    return given


def _outcome_in(heading: str, width: int) -> str:
    """The outcome in a heading such as 01, n_01 or P(01); or nothing."""
    match = re.fullmatch(rf"\D*([01]{{{width}}})\D*", heading)
    return match[1] if match else ""


def _outcome_columns(columns: Columns, labels: Cells | None) -> dict[int, str]:
    """In a wide table, the outcome of each column; otherwise nothing."""
    header, free = columns.sheet.header, columns.free
    if columns.values:
        return _bound_outcomes(columns) if columns.values[1:] else {}
    n, is_of_photons = (
        len(letters_of(labels[0])) if labels else 0,
        labels and holds_polarizations(labels),
    )
    if not any(header):
        return _by_position(columns, labels, n) if labels and not is_of_photons else {}
    outcomes = {k: header[k] for k in free if looks_like_outcome(header[k])}
    if is_of_photons:
        is_whole = len(outcomes) == 2**n and all(_outcome_in(each, n) for each in outcomes.values())
        return outcomes if is_whole and columns.named("count") is None else {}
    if len(outcomes) < 2 and labels and columns.named("outcome") is None:
        outcomes = {k: outcome for k in free if (outcome := _outcome_in(header[k], n))}
        outcomes = outcomes if len(outcomes) == 2**n else {}
        stems = {re.sub(r"\d+", "0", header[k]) for k in outcomes}
        if others := [
            header[k] for k in free if k not in outcomes and re.sub(r"\d+", "0", header[k]) in stems
        ]:
            warn(f"the columns {others[:4]} are no outcomes of {n} qubits, and are left out")
    return outcomes if len(outcomes) >= 2 else {}


def _bound_outcomes(columns: Columns) -> dict[int, str]:
    names = [columns.sheet.header[k] for k in columns.values]
    if not (n := exponent(len(names), 2)):
        raise TomographyError(
            f"{mention('columns')} takes any labels first, and then the counts; the outcomes and "
            f"the counts; or a column for each of the 2**n outcomes, but not {len(names)}"
        )
    outcomes, written = (
        [f"{k:0{n}b}" for k in range(2**n)],
        [_outcome_in(name, n) for name in names],
    )
    if sorted(written) == outcomes != written:
        warn(
            f"{mention('columns')} lists the outcomes from {outcomes[0]} on, which contradicts the "
            f"headings {names[:4]}, and is followed: list them in that order to go by the headings"
        )
    return dict(zip(columns.values, outcomes))


def _by_position(columns: Columns, labels: Cells, n: int) -> dict[int, str]:
    """Without a header, a label with all its counts in order is wide, and anything else long."""
    free, are_distinct = columns.free, len(labels.distinct) == len(labels)
    if len(free) == 2 and n == 1 and set(columns.cells(free[0]).distinct) <= {"0", "1"}:
        if are_distinct:
            raise TomographyError(
                f"{labels.place(0)}: the second column may be outcomes or counts: add a header"
            )
        return {}
    if len(free) == 2 ** min(n, 64):
        return {k: hex(outcome) for outcome, k in enumerate(free)}
    if len(free) > 3 and are_distinct:
        raise TomographyError(
            f"{labels.place(0)}: {len(free)} counts do not fit the setting {reprlib.repr(labels[0])}: "
            f"name one column for each outcome, in a header or in {mention('columns')}"
        )
    return {}


def _block(
    columns: Columns, indices: list[int], settings: Array, *, needs_times: bool = False
) -> tuple[Array, Array | None]:
    """The counts of several columns, row by row, with their times. `settings` numbers each one's."""
    cells, options = columns.sheet.block(indices), columns.options
    may_be_blank = any(columns.sheet.header) and not needs_times
    values = parse_counts(
        cells.respelled(lambda cell: cell or "0") if may_be_blank else cells, options
    )
    if not all(
        cells.distinct
    ):  # As in pandas' tables, an outcome that was never seen may be blank.
        is_filled, shots = cells.test(bool), np.bincount(settings, values)
        usual = np.isclose(shots[shots > 0], shots.max()).mean() if shots.any() else 0
        has_blank_column = not is_filled.reshape(-1, len(indices)).any(axis=0).all()
        # Where zeros are written out, or some settings fall short of the rest, a number was lost.
        if (values[is_filled] == 0).any() or (usual < 1 and (usual > 0.5 or has_blank_column)):
            raise TomographyError(
                f"{cells.place_of('')}: a count is missing: fill it in, with 0 if it is zero"
            )
    times, factor = columns.counting(indices[0], values, needs_times=needs_times)
    counts = as_events(values, np.repeat(np.broadcast_to(factor, len(columns.sheet)), len(indices)))
    return counts, None if times is None else times.repeat(len(indices))


def _wide(columns: Columns, labels: Cells, outcomes: dict[int, str]) -> Tidy:
    if len(set(outcomes.values())) < len(outcomes):
        raise TomographyError("two columns name the same outcome: correct the header")
    n = len(letters_of(labels[0]))
    if columns.values and len(outcomes) < 2 ** min(n, 64):
        raise TomographyError(
            f"{mention('columns')} names {len(outcomes)} columns of counts, but the setting "
            f"{reprlib.repr(labels[0])} has {2**n} outcomes: name one for each"
        )
    for k, outcome in outcomes.items():
        columns.claim(k, f"the counts of outcome {outcome}")
    require_no_lost_label(labels)
    entries = labels.at(np.arange(len(labels)).repeat(len(outcomes)))
    if not columns.values and len(outcomes) < 2 ** min(n, 64):
        columns.require_none_lost("an outcome")
    counts, seconds = _block(
        columns, [*outcomes], entries.codes, needs_times=holds_polarizations(labels)
    )
    columns.require_one_state([labels], _few_valued(columns) if columns.values else None)
    return Tidy(entries, entries.tiled(outcomes.values()), counts, seconds)


def _transposed(columns: Columns, bases: list[int]) -> Tidy:
    for k in bases:
        columns.claim(k, "the counts of this setting")
    others = [*columns.labels, *(k for k in columns.values if k not in bases), *columns.free]
    if (outcome := _named_outcome(columns)) is None and not others:
        raise TomographyError("the settings are columns, but no column names the outcomes: add one")
    outcomes = columns.claim(others[0] if outcome is None else outcome, "the outcomes")
    columns.require_one_state([outcomes])
    if not columns.values:
        columns.require_none_lost("a setting")
    entries = outcomes.at(np.arange(len(outcomes)).repeat(len(bases)))
    labels = entries.tiled(columns.sheet.header[k] for k in bases)
    return Tidy(labels, entries, *_block(columns, bases, labels.codes))


def _photon_matrix(columns: Columns) -> Tidy | None:
    """A table with the first photon's labels down, and the second's across."""
    sheet, free = columns.sheet, columns.free
    across = [k for k in free[1:] if is_polarization(sheet.header[k])]
    if (
        columns.values
        or len(across) < max(len(free) - 2, 4)
        or not holds_polarizations(columns.cells(free[0]))
    ):
        return None
    down = columns.claim(free[0], "the first photon's labels")
    for k in across:
        columns.claim(k, "the counts for this label of the second photon")
    columns.require_none_lost("a photon's label")
    written = (first + sheet.header[k] for first in down for k in across)
    labels = Cells.of(written, sheet.entries.repeat(len(across)), sheet.name_of_entry)
    return Tidy(labels, None, *_block(columns, across, labels.codes, needs_times=True))


def _photons(columns: Columns, labels: Cells) -> Tidy:
    header = columns.sheet.header
    named = [
        k
        for k in columns.free
        if plain_name(header[k]) == "outcome" and columns.cells(k).mostly(looks_like_outcome)
    ]
    ports = [
        columns.claim(k, "the ports")
        for k in (named if columns.outcome is None else [columns.outcome])
    ]
    require_no_lost_label(labels, *ports)
    return Tidy(labels, ports[0] if ports else None, *_photon_counts(columns, [labels, *ports]))


def _photon_counts(columns: Columns, keys: list[Cells]) -> tuple[Array, Array | None, Array | None]:
    """The counts of rows that these cells tell apart, with their times and accidentals."""
    header = columns.sheet.header
    if (count := columns.counts()) is None:
        raise TomographyError(f"none of the columns {header[:20]} holds the counts: add one")
    values = columns.claim_counts(count, "the counts")
    times, factor = columns.counting(count, values, needs_times=True)
    accidentals = _accidentals(columns, count, factor, _ACCIDENTALS)
    if corrections := [k for k in columns.free if _CORRECTION.search(columns.spaced_name(k))]:
        raise TomographyError(
            f"the column {header[corrections[0]]!r} asks for a correction that is not applied: "
            "fold it into a column named exposure or accidentals, and remove it"
        )
    columns.require_one_state(
        keys, _few_valued(columns) if len(values) >= 16 or columns.values else None
    )
    return as_events(values, factor), times, accidentals


def _few_valued(columns: Columns) -> list[int]:
    """The free columns that may name a state. Singles, times and errors differ in every row."""
    return [k for k in columns.free if 2 * len(columns.cells(k).distinct) <= len(columns.sheet)]


def _accidentals(
    columns: Columns, count: int, factor: Array | float, names: re.Pattern[str]
) -> Array | None:
    """The background of each row in counts, if a column with one of these names gives it."""
    header = columns.sheet.header
    if not (found := [k for k in columns.free if names.fullmatch(without_unit(header[k]))]):
        return None
    if len(found) > 1:
        raise TomographyError(
            f"the columns {[header[k] for k in found]} may each include the other: keep one, with "
            "the whole background"
        )
    if _CORRECTED.search(columns.spaced_name(count)):
        raise TomographyError(
            f"{header[count]!r} seems to have {header[found[0]]!r} subtracted already: choose the "
            f"raw counts with {mention('columns')}, or remove that column"
        )
    if columns.rate_unit(found[0]) != columns.rate_unit(count):
        raise TomographyError(
            f"the columns {header[count]!r} and {header[found[0]]!r} may differ in their units: "
            "give both as counts, or both as rates such as (Hz)"
        )
    return factor * columns.claim_counts(found[0], "the accidentals")


def _long(columns: Columns, labels: Cells) -> Tidy:
    """A row for each outcome of each setting, or for each shot."""
    outcomes = _outcomes(columns, labels)
    if (shares := _probabilities(columns, labels)) is not None:
        table = Tidy(labels, outcomes, as_events(shares, columns.options.take_seconds()))
    elif (count := _count_column(columns, labels, outcomes)) is not None:
        values = columns.claim_counts(count, "the counts")
        times, factor = columns.counting(count, values)
        accidentals = _accidentals(columns, count, factor, re.compile("accidental.*"))
        table = Tidy(labels, outcomes, as_events(values, factor), times, accidentals)
    else:  # What differs from shot to shot, such as a time, names no state.
        columns.options.understood["each row"] = "one shot"
        suspects = [
            k for k in columns.free if 2 * len({*columns.cells(k).sample}) < len(labels.sample)
        ]
        columns.require_one_state([labels], suspects)
        return Tidy(labels, outcomes, None, runs=columns.runs())
    require_no_lost_label(labels, outcomes)
    columns.require_one_state([labels, outcomes])
    return table._replace(runs=columns.runs())


def _outcomes(columns: Columns, labels: Cells) -> Cells:
    """By name; else a column of bits for each qubit; else the one column that can be outcomes."""
    if (named := _named_outcome(columns)) is not None:
        return columns.claim(named, "the outcomes")
    sheet, n, count = (
        columns.sheet,
        len(letters_of(labels[0])),
        None if columns.values else columns.named("count"),
    )
    free = [
        k for k in columns.free if k != count and not (sheet.header[k] and columns.is_harmless(k))
    ]
    values = {k: set(columns.cells(k).sample) for k in free}
    bits = [k for k in free if values[k] <= {"0", "1"} or values[k] <= {"1", "+1", "-1"}]
    if len(bits) == n > 1:
        return _joined_bits(columns, bits)
    found = [
        k
        for k in free
        if columns.cells(k).mostly(partial(_may_be_outcome, n)) and not columns.is_counter(k)
    ]
    found = [k for k in found if len(values[k]) > 1] or found
    if len(found) > 1:  # Counts are seldom all zeros and ones.
        found = [k for k in found if not "".join(values[k]).strip("01")] or found
    if len(found) > 1 and not any(sheet.header) and len(free) == 2:
        found = free[:1]
    if len(found) != 1:
        raise TomographyError(
            f"cannot tell which of the columns {[*map(sheet.name, free[:12])]} holds the outcomes: "
            f"in {mention('columns')}, name it before the counts, or name a column for each outcome"
        )
    return columns.claim(found[0], "the outcomes")


def _may_be_outcome(width: int, cell: str) -> bool:
    text = bare_outcome(cell)
    return looks_like_outcome(text) and (not text.strip("01") or bits_needed([text]) <= width)


def _joined_bits(columns: Columns, indices: list[int]) -> Cells:
    order = from_qubit_zero(columns.sheet, indices) or indices[::-1]
    parts = [columns.claim(k, f"the outcome of qubit {qubit}") for qubit, k in enumerate(order)][
        ::-1
    ]
    if any("-1" in part.distinct for part in parts):
        eigenvalues = {"1": "0", "+1": "0", "-1": "1"}
        parts = [part.respelled(lambda cell: eigenvalues.get(cell, "?")) for part in parts]
    return joined_cells(parts, lambda bits: "".join(bit if len(bit) == 1 else "?" for bit in bits))


def _probabilities(columns: Columns, labels: Cells) -> Array | None:
    """A column of them, times any column of shots, unless there are counts."""
    header = columns.sheet.header
    count, share = columns.named("count"), columns.named("probability")
    if columns.values:
        count, share = (
            None,
            columns.values[0] if has_role(header[columns.values[0]], "probability") else None,
        )
    if share is None:
        return None
    is_total = count is None or (
        has_role(header[count], "shots") and _is_constant_by(labels, columns.cells(count))
    )
    if not is_total or (count is not None and plain_name(header[count]) in ("count", "counts")):
        return None
    shares, total = columns.claim_counts(share, "the probabilities"), columns.named("shots")
    is_shared = total is not None and (
        not columns.values or _is_constant_by(labels, columns.cells(total))
    )
    shots = _shots(columns) if is_shared else None
    return (
        shares
        if shots is None
        else as_events(shares, shots / 100 ** bool(re.search("percent|%", header[share].lower())))
    )


def _is_constant_by(labels: Cells, cells: Cells) -> bool:
    return len(np.unique(combined([labels.codes, cells.codes]))) == len(labels.distinct)


def _count_column(columns: Columns, labels: Cells, outcomes: Cells) -> int | None:
    """The column of the counts, or `None` where each row is a shot."""
    named = columns.named("count")
    if columns.values or (named is not None and not columns.is_counter(named)):
        return columns.counts()
    repeats = np.unique(combined([labels.codes, outcomes.codes]), return_counts=True)[1].max()
    # A list of outcomes that has lost its counts has several rows for each setting.
    are_shadows = len(labels) >= _MANY_REPEATS and len(labels) < 1.5 * len(labels.distinct)
    if repeats >= _MANY_REPEATS:
        for k in (
            k
            for k in columns.may_hold_counts()
            if columns.cells(k).mostly(str.isdecimal) and not columns.is_clock(k)
        ):
            name = [columns.sheet.name(k)]
            raise LeftOpen(
                f"each row may be one shot, or the column {name[0]!r} may hold counts: remove that "
                f"column, or pass {mention('columns', name)}",
                columns=name,
            )
        return None
    count = columns.counts()
    if count is not None and not (columns.is_counter(count) and (repeats > 1 or are_shadows)):
        return count
    if repeats == 1 and not are_shadows:
        raise TomographyError(
            f"none of the columns {columns.sheet.header[:20]} holds the counts: add one"
        )
    return None
