"""The table among named arrays."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from ...data.product import parse_labels
from ...errors import TomographyError, warn
from ...support.arrays import Array
from ...support.checks import whole_number
from ...support.memory import require_table_memory
from ..limits import require_few_qubits
from ..options import Options, mention
from ..vocabulary import SYNONYMS, is_pauli_label, plain_name
from .kinds import CountArray, Table, UnitaryArrays
from .unlabelled import labels_in_order


def table_in_arrays(arrays: Mapping[str, Array], options: Options) -> Table:
    """`counts`, or `unitaries` with `counts` or `samples`."""
    if "unitaries" in arrays and ("counts" in arrays or "samples" in arrays):
        unitaries = arrays["unitaries"]
        require_few_qubits(n := unitaries.shape[1])
        counts = arrays["counts"] if "counts" in arrays else _tallied(arrays["samples"], n)
        return UnitaryArrays(unitaries, counts)
    if "counts" in arrays or len(arrays) == 1:
        name = "counts" if "counts" in arrays else next(iter(arrays))
        return _pauli_table(arrays[name], options, _labels(arrays))
    raise TomographyError(
        f"the archive holds the arrays {[*arrays][:8]}: name the table 'counts'. For a "
        "spreadsheet, export the sheet as CSV"
    )


def _labels(arrays: Mapping[str, Array]) -> list[str]:
    """The settings of the table's rows, if an array beside it names them."""
    for name in arrays:
        if plain_name(name) in ("labels", *SYNONYMS["basis"].split()):
            with suppress(TomographyError):  # It may be a pickle, which stays unread.
                if (array := arrays[name]).dtype.kind in "SU" and array.ndim in (1, 2):
                    return ["".join(row).upper() for row in array.astype(str)]
            warn(f"the array {name!r} is not read: save the settings as strings such as 'XZ'")
    return []


def _pauli_table(table: Array, options: Options, labels: Sequence[str] = ()) -> Table:
    """A (settings, outcomes) table, or one of a stack of them."""
    if table.ndim == 3:
        index = options.take("index")
        if index is None or whole_number(index, "index", least=0) >= len(table):
            raise TomographyError(f"there are {len(table)} tables: choose with {mention('index')}")
        table = table[int(index)]
    if table.ndim != 2 or table.shape[1] < 2 or table.shape[1].bit_count() != 1:
        raise TomographyError(
            f"the array has shape {table.shape}: save a row for each setting and a column for each "
            "of the 2**n outcomes"
        )
    require_few_qubits(n := table.shape[1].bit_length() - 1)
    if len(labels) == len(table) and all(map(is_pauli_label, labels)):
        settings = parse_labels(labels_in_order(len(table), options, labels))
    elif options.peek("settings") is None:
        if labels:
            warn(f"the labels {labels[:4]} do not name the rows: pass {mention('settings')}")
        return CountArray(table)
    else:
        settings = options.settings(len(table))
    if settings.shape[1] != n:
        raise TomographyError(
            f"the settings name {settings.shape[1]} qubits, but the table has {n}"
        )
    return CountArray(table, settings)


def _tallied(samples: Array, n: int) -> Array:
    if (
        samples.ndim != 2
        or samples.dtype.kind not in "iu"
        or samples.min() < 0
        or int(samples.max()) >> n
    ):
        raise TomographyError(f"samples must be (settings, shots) integers below 2**{n}")
    require_table_memory(len(samples), n)
    return np.array([np.bincount(row.astype(int), minlength=2**n) for row in samples])
