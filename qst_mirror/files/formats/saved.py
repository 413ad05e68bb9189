"""This package's own format: a zip file of header.json and .npy arrays."""

from __future__ import annotations

import json
import zipfile
from collections.abc import Iterable, Iterator, Mapping, ValuesView
from typing import Any

import numpy as np
from numpy.lib import format as npy

from ...data.pandas_tables import is_pandas
from ...data.sweeps import runs_and_index, with_swept
from ...errors import TomographyError
from ...stored.contents import READERS, WRITERS, Data, Fit
from ...support.limits import require_within
from ...support.paths import PathLike, atomically
from ...version import __version__
from ..containers.detecting import SAVED_HEADER
from ..containers.json_text import parse_json
from ..containers.nodes import SavedArchive
from ..containers.numpy_arrays import ZippedArrays
from .candidates import Candidate, Evidence

FORMAT_VERSION = 3
_HEADER_BYTES = 2**20


def save(
    data_or_fit: Data | Fit | Iterable[Data] | Mapping[Any, Data],
    path: PathLike,
    *,
    index: object = None,
) -> None:
    """Write data, a fit or a sweep so that `load` gives it back exactly. The name is used as given.

    The file appears whole or not at all, holds no pickle, and also opens with `numpy.load`.

    Args:
        data_or_fit: Data or a fit; or a list or a dictionary of runs, as `tabulate` takes them.
            Those come back as a list, in which each run has its `swept` values.
        path: Where to write it.
        index: The swept values of a list of runs, as in `tabulate`: numbers, text or dates.
    """
    is_sweep = isinstance(data_or_fit, list | tuple | Mapping | Iterator | ValuesView)
    if is_sweep or is_pandas(data_or_fit, "Series"):
        data_or_fit = with_swept(*runs_and_index(data_or_fit, index))
    elif index is not None:
        raise TomographyError("index= gives the swept values of a list of runs: drop it")
    describe = next((x for kind, x in WRITERS.items() if isinstance(data_or_fit, kind)), None)
    if describe is None:
        raise TomographyError(f"save takes data or a fit first, not {type(data_or_fit).__name__}")
    header, arrays = describe(data_or_fit)
    header = {
        "format": "qst_mirror",
        "version": FORMAT_VERSION,
        "written_by": __version__,
        **header,
        "arrays": [*arrays],
    }
    with (
        atomically(path) as stream,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        archive.writestr(
            SAVED_HEADER, json.dumps(header, indent=1, default=lambda number: number.item())
        )
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                npy.write_array(member, np.asarray(array), allow_pickle=False)


def of_saved(node: SavedArchive) -> Candidate:
    """The candidate that a file of `save` is."""
    return Candidate("a file of qst_mirror", Evidence.LABELS, lambda _: _read(node.archive))


def _read(archive: zipfile.ZipFile) -> Any:
    arrays = ZippedArrays(archive)
    require_within(
        archive.getinfo(SAVED_HEADER).file_size, _HEADER_BYTES, "header bytes", "Save it again"
    )
    with archive.open(SAVED_HEADER) as stream:
        header = parse_json(stream.read(_HEADER_BYTES).decode())
    if header["format"] != "qst_mirror" or header["version"] < 1:
        raise ValueError("the header is not that of a saved qst_mirror file")
    if header["version"] > FORMAT_VERSION:
        raise TomographyError(
            f"the file has format version {header['version']}, which is newer than the version "
            f"{FORMAT_VERSION} that qst_mirror {__version__} reads: upgrade qst_mirror"
        )
    for member in archive.infolist():
        archive.open(member).close()  # This compares its name in the directory with its own.
    if lacking := [name for name in header.get("arrays", ()) if name not in arrays]:
        raise ValueError(f"it lacks the array {lacking[0]!r}, which its header names")
    return READERS[header["content"]](header, arrays)
