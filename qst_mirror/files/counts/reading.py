"""Which reading suits which kind of table."""

from ...data.container import TomographyData
from ...data.processes import from_inputs
from ..options import Options
from ..tables.kinds import (
    CountArray,
    CountCells,
    ExpectationCells,
    JobShots,
    KwiatEntries,
    KwiatRows,
    PhotonCells,
    Table,
    TablesByInput,
    UnitaryArrays,
)
from .expectations import read_expectation_cells
from .inputs import parse_input_column
from .jobs import read_job
from .kwiat.entries import read_kwiat_entries
from .kwiat.rows import read_kwiat_rows
from .pauli import read_count_array, read_count_cells, read_unitary_arrays
from .photons import read_photon_cells


def read_counts(table: Table, options: Options) -> TomographyData:
    """The data that a table stands for."""
    match table:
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
        case PhotonCells():
            return read_photon_cells(table, options)
        case ExpectationCells():
            return read_expectation_cells(table, options)
        case JobShots():
            return read_job(table, options)
        case KwiatRows():
            return read_kwiat_rows(table)
        case KwiatEntries():
            return read_kwiat_entries(table)
