"""Which layout a sheet has, and those with a column for each outcome or setting."""

import re
import reprlib
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...errors import TomographyError
from ..cells import Cells, Sheet, Words
from ..numbers import as_events, parse_counts
from ..options import NoCounts, Options
from ..vocabulary import bits_needed, is_number, is_pauli_label, letters_of, looks_like_outcome
from .columns import Columns
from .in_arrays import table_in_array, table_in_column
from .kinds import CountCells, ExpectationCells, Table
from .labels import find_labels, holds_polarizations, require_no_lost_label
from .long_sheets import long_table
from .photon_sheets import has_plates, photon_matrix, photon_table
from .selecting import by_input, selected
from .unlabelled import labels_in_order


def table_in_sheet(sheet: Sheet, options: Options) -> Table:
    """The table in a sheet, whichever layout it has."""
    if not len(sheet):
        raise TomographyError("there are no counts under the header: check that the file is whole")
    if is_bare_numbers(sheet, options):
        values = parse_counts(sheet.block(range(len(sheet.header))), options)
        return table_in_array(values.reshape(len(sheet), -1), options)
    return by_input(
        selected(sheet, options), options, lambda part: _in_layout(Columns(part, options))
    )


def is_bare_numbers(sheet: Sheet, options: Options) -> bool:
    """Whether a sheet has neither names nor labels."""
    first_columns = map(sheet.column, range(min(len(sheet.header), 16)))
    is_named = any(sheet.header) or options.peek("columns")
    return not is_named and all(cells.mostly(is_number) for cells in first_columns)


def _in_layout(columns: Columns) -> Table:
    if (matrix := photon_matrix(columns)) is not None:
        return matrix
    uses_plates = columns.options.peek("plates") is not None and has_plates(columns)
    labels = None if uses_plates else find_labels(columns)
    if labels is None:
        return _without_labels(columns)
    if (mean := columns.named("expectation")) is not None and columns.named("outcome") is None:
        return _expectations(columns, labels, mean)
    if holds_polarizations(labels):
        return photon_table(columns, labels)
    if not columns.chosen and (outcomes := _outcome_headings(columns, labels)):
        return _wide(columns, labels, outcomes)
    return long_table(columns, labels)


def _without_labels(columns: Columns) -> Table:
    sheet = columns.sheet
    if bases := [k for k in columns.free if is_pauli_label(sheet.header[k])]:
        return _transposed(columns, bases)
    if has_plates(columns):
        return photon_table(columns, None)
    if outcomes := _outcome_headings(columns, None):
        width = bits_needed(outcomes.values())
        labels = labels_in_order(len(sheet), lambda count: width, columns.options)
        return _wide(columns, Cells.of(labels, sheet.entries, sheet.name_of_entry), outcomes)
    if columns.named("outcome") is None and (count := columns.counts()) is not None:
        values = parse_counts(columns.claim(count, "the counts"), columns.options)
        return table_in_column(as_events(values, columns.seconds(count)), columns.options)
    raise NoCounts(
        f"none of the columns {sheet.header[:20]} holds labels such as XZ or HV: add one, or write "
        "a row of counts for each setting"
    )


def _outcome_headings(columns: Columns, labels: Cells | None) -> dict[int, str]:
    """In a wide table, the outcome of each column; otherwise nothing."""
    header, free = columns.sheet.header, columns.free
    if not any(header):
        return _by_position(columns, labels) if labels else {}
    outcomes = {k: header[k] for k in free if looks_like_outcome(header[k])}
    if len(outcomes) < 2 and labels and columns.named("outcome") is None:  # As in n_01 or P(01).
        pattern = re.compile(rf"\D*([01]{{{len(letters_of(labels[0]))}}})\D*")
        outcomes = {k: match[1] for k in free if (match := pattern.fullmatch(header[k]))}
        outcomes = outcomes if len(outcomes) == 2 ** len(letters_of(labels[0])) else {}
    return outcomes if len(outcomes) >= 2 else {}


def _by_position(columns: Columns, labels: Cells) -> dict[int, str]:
    """Without a header, a label with all its counts in order is wide, and anything else long."""
    free, n = columns.free, len(letters_of(labels[0]))
    if len(free) == 2 and n == 1 and set(columns.cells(free[0]).distinct) <= {"0", "1"}:
        if len(labels.distinct) == len(labels):
            raise TomographyError(
                f"{labels.place(0)}: the second column may be outcomes or counts: add a header"
            )
        return {}
    if len(free) == 2 ** min(n, 64):
        return {k: hex(outcome) for outcome, k in enumerate(free)}
    if len(free) > 3 and len(labels.distinct) == len(labels):
        raise TomographyError(
            f"{labels.place(0)}: {len(free)} counts do not fit the setting "
            f"{reprlib.repr(labels[0])}: list one for each outcome, or name the outcomes in a "
            "header"
        )
    return {}


def _wide(columns: Columns, labels: Cells, outcomes: dict[int, str]) -> CountCells:
    if len(set(outcomes.values())) < len(outcomes):
        raise TomographyError("two columns name the same outcome: correct the header")
    for k, outcome in outcomes.items():
        columns.claim(k, f"the counts of outcome {outcome}")
    require_no_lost_label(labels)
    columns.require_one_state([labels])
    if len(outcomes) < 2 ** min(len(letters_of(labels[0])), 64):
        columns.require_none_lost("an outcome")
    counts, each_row = (
        columns.sheet.block([*outcomes]),
        np.repeat(np.arange(len(labels)), len(outcomes)),
    )
    return CountCells(
        labels.at(each_row),
        _headings(outcomes.values(), counts),
        counts,
        columns.seconds(min(outcomes)),
        may_have_blanks=any(columns.sheet.header),
    )


def _transposed(columns: Columns, bases: list[int]) -> CountCells:
    for k in bases:
        columns.claim(k, "the counts of this setting")
    if (outcome := columns.named("outcome")) is None and not columns.free:
        raise TomographyError("the settings are columns, but no column names the outcomes: add one")
    outcomes = columns.claim(columns.free[0] if outcome is None else outcome, "the outcomes")
    columns.require_one_state([outcomes])
    columns.require_none_lost("a setting")
    counts, each_row = columns.sheet.block(bases), np.repeat(np.arange(len(outcomes)), len(bases))
    labels = _headings([columns.sheet.header[k] for k in bases], counts)
    return CountCells(
        labels, outcomes.at(each_row), counts, columns.seconds(bases[0]), may_have_blanks=True
    )


def _headings(names: Iterable[str], block: Cells) -> Cells:
    """The heading above each cell of a block of columns."""
    words = Words()
    codes = words.encode(names)
    return replace(block, words=words.texts, codes=np.resize(codes, len(block)))


def _expectations(columns: Columns, labels: Cells, mean: int) -> ExpectationCells:
    means, column = columns.claim(mean, "the expectation values"), columns.named("shots")
    return ExpectationCells(
        labels, means, None if column is None else columns.claim(column, "the shots")
    )
