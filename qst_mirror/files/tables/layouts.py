"""Which layout a sheet has, once its labels are known. Each is brought to the tidy table."""

from ...data.container import TomographyData
from ...errors import TomographyError
from ..faults import NoCounts
from ..vocabulary import bits_needed, is_pauli_label
from .cells import Cells
from .columns import Columns
from .counting import counted, doubt_backgrounds
from .grids import read_list
from .long_layouts import long_table, photon_counts, photon_table
from .means import find_means, read_means
from .photon_entries import read_photons
from .plates import behind_plates, plate_columns
from .row_labels import find_labels, holds_polarizations
from .settings import are_photons, labels_in_order
from .tidy import read_tidy
from .wide_layouts import outcome_columns, photon_matrix, transposed_table, wide_table


def read_layout(columns: Columns) -> TomographyData:
    """The data of one state's rows."""
    options, header, has_plates = columns.options, columns.header, any(plate_columns(columns))
    if (matrix := photon_matrix(columns)) is not None:
        return read_tidy(matrix, options)
    labels = None if has_plates and "plates" in options else find_labels(columns)
    if labels is None:
        if bases := [k for k in columns.values or columns.free if is_pauli_label(header[k])]:
            return read_tidy(transposed_table(columns, bases), options)
        if has_plates and ("plates" in options or "settings" not in options):
            kets, plates = behind_plates(columns)
            return read_photons(kets, None, *photon_counts(columns, plates), options)
        if (labels := _labels_from_settings(columns)) is None:
            if (count := columns.counts()) is None:
                raise NoCounts(f"none of the columns {header[:20]} holds labels such as XZ or HV")
            events, times, accidentals = counted(columns, count, "accidental.*")
            if accidentals is not None or (times is not None and times.min() < times.max()):
                raise TomographyError("times and accidentals need each row's setting and outcome")
            return read_list(events, options)
    if (means := find_means(columns, labels)) is not None:
        return read_means(columns, labels, means)
    if outcomes := outcome_columns(columns, labels):
        table = wide_table(columns, labels, outcomes)
    else:
        table = (photon_table if holds_polarizations(labels) else long_table)(columns, labels)
    doubt_backgrounds(columns)
    return read_tidy(table, options)


def _labels_from_settings(columns: Columns) -> Cells | None:
    """The caller's label for each row, unless the rows are one list of all outcomes' counts."""
    sheet, options, listed = columns.sheet, columns.options, columns.options.listed_settings
    set_of, outcomes = [*range(len(sheet))], [*outcome_columns(columns, None).values()]
    if not outcomes and (outcome := columns.outcomes()) is not None:
        outcomes, seen, number = columns.cells(outcome).distinct, set[str](), 0
        for row, cell in enumerate(columns.cells(outcome)):
            if cell in seen:  # A set ends where an outcome recurs.
                seen, number = set(), number + 1
            seen.add(cell)
            set_of[row] = number
    elif not (outcomes or are_photons(options) or len(listed or ()) == len(sheet)):
        return None
    labels = labels_in_order(set_of[-1] + 1, lambda count: bits_needed(outcomes), options)
    return Cells.of((labels[k] for k in set_of), sheet.entries, sheet.name_of_entry)
