"""Which reading suits which kind of table."""

import operator
from functools import reduce

from ...data.container import TomographyData
from ...data.processes import from_inputs
from ...errors import TomographyError
from ..containers.nodes import SavedArchive
from ..options import Options
from ..tables.kinds import (
    CountArray,
    CountCells,
    ExpectationCells,
    JobShots,
    KwiatEntries,
    KwiatRows,
    Parts,
    PhotonCounts,
    ShotArrays,
    Table,
    TablesByInput,
    UnitaryArrays,
)
from .expectations import read_expectation_cells
from .inputs import parse_input_column
from .jobs import read_job
from .kwiat.entries import read_kwiat_entries
from .kwiat.rows import read_kwiat_rows
from .pauli import read_count_array, read_count_cells, read_shot_arrays, read_unitary_arrays
from .photons import read_photon_counts


def read_counts(table: Table, options: Options) -> TomographyData:
    """The data that a table stands for."""
    match table:
        case Parts(parts):
            return reduce(operator.add, (read_counts(part, options) for part in parts))
        case SavedArchive():
            raise TomographyError("a saved file cannot be joined with others: load it by itself")
        case TablesByInput(tables):
            labels = parse_input_column(
                {cell: place for cell, (place, _) in tables.items()}, options
            )
            return from_inputs(zip(labels, (read_counts(t, options) for _, t in tables.values())))
        case CountCells():
            return read_count_cells(table, options)
        case CountArray():
            return read_count_array(table, options)
        case UnitaryArrays():
            return read_unitary_arrays(table, options)
        case ShotArrays():
            return read_shot_arrays(table, options)
        case PhotonCounts():
            return read_photon_counts(table, options)
        case ExpectationCells():
            return read_expectation_cells(table, options)
        case JobShots():
            return read_job(table, options)
        case KwiatRows():
            return read_kwiat_rows(table)
        case KwiatEntries():
            return read_kwiat_entries(table)
