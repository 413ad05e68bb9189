"""Arrays in .npy and .npz files, sized before they are read and never unpickled."""

import math
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from ...data import TomographyData, from_array, from_unitaries
from ...data.counts import compact_counts
from ...data.product import parse_labels, pauli_data
from ...errors import TomographyError, warn
from ...support.arrays import Array
from ...support.checks import whole_number
from ...support.memory import require_memory, require_table_memory
from ..counts.pauli import is_pauli_label, labels_in_order
from ..counts.shots import with_shots
from ..limits import ARCHIVE_MEMBERS, ARRAY_BYTES, require_few_qubits, require_within
from ..options import Options, mention
from .delimited import SYNONYMS, plain_name


def read_npy(stream: IO[bytes], size: int) -> Array:
    """The array in a stream of `size` bytes."""
    is_first_version = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise TomographyError(
            "the array holds pickled Python objects, which are never loaded: save plain numbers, "
            "or the counts as JSON"
        )
    needed = math.prod(shape) * max(dtype.itemsize, 1)
    require_within(needed, ARRAY_BYTES, "bytes of an array", "Store counts as smaller integers")
    if needed > size:
        raise TomographyError(f"an array of shape {shape} is cut off: copy or save the file again")
    require_memory(needed, f"an array of shape {shape}")
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)


class ZippedArrays(Mapping[str, Array]):
    """The arrays of an open .npz file, each read when it is asked for."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        members, remedy = archive.infolist(), "Keep one data set in a file"
        require_within(len(members), ARCHIVE_MEMBERS, "members of the archive", remedy)
        require_within(sum(m.file_size for m in members), ARRAY_BYTES, "unpacked bytes", remedy)
        self._archive = archive
        self._members = {m.filename[:-4]: m for m in members if m.filename.endswith(".npy")}

    def __getitem__(self, name: str) -> Array:
        with self._archive.open(member := self._members[name]) as stream:
            return read_npy(stream, member.file_size)

    def __contains__(self, name: object) -> bool:
        return name in self._members

    def __iter__(self) -> Iterator[str]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)


def arrays_data(arrays: Mapping[str, Array], options: Options) -> TomographyData:
    """The data in `counts`, or in `unitaries` with `counts` or `samples`."""
    if "unitaries" in arrays and ("counts" in arrays or "samples" in arrays):
        unitaries = arrays["unitaries"]
        require_few_qubits(n := unitaries.shape[1])
        counts = arrays["counts"] if "counts" in arrays else _tallied(arrays["samples"], n)
        return from_unitaries(unitaries, with_shots(counts, options), **_order(options))
    if "counts" in arrays or len(arrays) == 1:
        name = "counts" if "counts" in arrays else next(iter(arrays))
        return table_data(arrays[name], options, _labels(arrays))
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


def table_data(table: Array, options: Options, labels: Sequence[str] = ()) -> TomographyData:
    """The data in a (settings, outcomes) table, or in one of a stack of them."""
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
    table = with_shots(table, options)
    if len(labels) == len(table) and all(map(is_pauli_label, labels)):
        settings = parse_labels(labels_in_order(len(table), options, labels))
    elif options.peek("settings") is None:
        if labels:
            warn(f"the labels {labels[:4]} do not name the rows: pass {mention('settings')}")
        return from_array(table, **_order(options))
    else:
        settings = options.settings(len(table))
    if settings.shape[1] != n:
        raise TomographyError(
            f"the settings name {settings.shape[1]} qubits, but the table has {n}"
        )
    return pauli_data(settings, compact_counts(table), **_order(options))


def _order(options: Options) -> dict[str, Any]:
    return options.take_all("reverse_labels", "reverse_bits")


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
