"""Arrays in .npy and .npz files, sized before they are read and never unpickled."""

import math
import zipfile
from collections.abc import Iterator, Mapping
from typing import IO

import numpy as np
from numpy.lib import format as npy

from ...errors import TomographyError
from ...support.arrays import Array
from ...support.limits import ARRAY_BYTES, require_within
from ...support.memory import require_memory
from ..faults import NoCounts
from .nodes import LazyArray, Unread

_PICKLED = (
    "the array holds pickled Python objects, which are never loaded: save plain numbers and "
    "strings, or the counts as JSON"
)


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    is_first_version = npy.read_magic(stream) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    return shape, dtype


def read_npy(stream: IO[bytes], size: int) -> Array:
    """The array in a stream of `size` bytes."""
    shape, dtype = _header(stream)
    if dtype.hasobject:
        raise NoCounts(_PICKLED)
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
        self._archive, members = archive, archive.infolist()
        self._members = {m.filename[:-4]: m for m in members if m.filename.endswith(".npy")}

    def __getitem__(self, name: str) -> Array:
        with self._archive.open(member := self._members[name]) as stream:
            return read_npy(stream, member.file_size)

    def node(self, name: str) -> LazyArray | Unread:
        """An array as a node of the tree, of which only the header is read."""
        with self._archive.open(self._members[name]) as stream:
            shape, dtype = _header(stream)
        return Unread(_PICKLED) if dtype.hasobject else LazyArray(shape, dtype, lambda: self[name])

    def __contains__(self, name: object) -> bool:
        return name in self._members

    def __iter__(self) -> Iterator[str]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)
