"""HDF5 files, MATLAB's version 7.3 among them. Links and data kept elsewhere are never followed."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from ...errors import TomographyError
from ...support.arrays import Array
from ...support.limits import Budget, require_shallow_tree
from ...support.memory import require_memory
from .nodes import MATLAB_OBJECT, LazyArray, Unread, as_array, is_array
from .sources import Source

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_LINK = Unread("this is a link, which is never followed: name the place that it leads to")
_MOST_READ_AT_ONCE = 2**16


def is_hdf5(source: Source) -> bool:
    """Whether it has the signature: at the start, or after a user block of 2**k bytes."""
    stream = source.rewound()
    for start in (0, *(2**k for k in range(9, source.size.bit_length()))):
        stream.seek(start)
        if stream.read(len(_SIGNATURE)) == _SIGNATURE:
            return True
    return False


def read_hdf5(source: Source, budget: Budget, depth: int) -> Any:
    """The groups as dictionaries, which also hold the attributes."""
    try:
        import h5py
    except ImportError:
        raise TomographyError(
            'HDF5 and MATLAB 7.3 files need an extra: pip install "qst-mirror[hdf5]", or h5py'
        ) from None
    return _Reader(h5py.File(source.seekable(), "r"), budget).node("/", depth)


class _Reader:
    def __init__(self, file: Any, budget: Budget) -> None:
        self._file, self._budget = file, budget

    def node(self, place: Any, depth: int) -> Any:
        """The group or dataset at a name or a reference. Cycles end at the limit on nesting."""
        import h5py

        require_shallow_tree(depth)
        item = self._file[place]
        if isinstance(item, h5py.Dataset):
            return self._dataset(item, depth)
        if not isinstance(item, h5py.Group):
            return None
        self._budget.spend_members(len(item))
        content = _attributes(item, "")
        for name in (name for name in item if not name.startswith("#")):  # MATLAB's own start so.
            if isinstance(item.get(name, getlink=True), h5py.HardLink):
                content[name] = self.node(item[name].ref, depth + 1)
                if isinstance(item[name], h5py.Dataset):
                    content |= _attributes(item[name], f"{name}.")
            else:
                content[name] = _LINK
        return content

    def _dataset(self, item: Any, depth: int) -> Any:
        import h5py

        if item.external or item.is_virtual:
            return _LINK
        if "MATLAB_object_decode" in item.attrs:  # Its six numbers only point to hidden data.
            return MATLAB_OBJECT
        if item.shape is None or item.attrs.get("MATLAB_empty"):
            return None
        matlab_class = _plain(item.attrs.get("MATLAB_class"))
        # MATLAB writes its arrays with the axes reversed, and gives every vector two.
        shape = tuple(n for n in item.shape[::-1] if n != 1) if matlab_class else item.shape

        def read() -> Array:
            size = max(item.size, math.prod(item.chunks or ())) * item.dtype.itemsize
            self._budget.spend(size)
            require_memory(2 * size, f"an array of shape {item.shape}")
            values = np.asarray(item[()])
            return values.T.reshape(shape) if matlab_class else values

        if item.dtype.kind != "O" and matlab_class != "char":
            return LazyArray(shape, item.dtype, read)
        if item.size > _MOST_READ_AT_ONCE:
            return Unread("this array of text or references is too long: export it as CSV")
        if matlab_class == "char":
            rows = read().reshape(item.shape[::-1]).tolist()
            lines = ["".join(map(chr, row)).strip() for row in rows]
            return lines[0] if len(lines) == 1 else lines
        if h5py.check_ref_dtype(item.dtype) is h5py.Reference:
            self._budget.spend_members(item.size)
            cells = [self.node(each, depth + 1) if each else None for each in read().ravel()]
            return _as_table(cells, shape) if matlab_class else cells
        return _plain(read())


def _as_table(cells: list[Any], shape: tuple[int, ...]) -> list[Any]:
    """A cell array with single numbers as such, and row by row if it mixes text and numbers."""
    cells = [as_array(each).item() if is_array(each) and not each.shape else each for each in cells]
    if len(shape) != 2 or len({isinstance(each, str) for each in cells}) == 1:
        return cells
    rows = [cells[start : start + shape[1]] for start in range(0, len(cells), shape[1])]
    is_across = shape[0] == 2 and all(map(is_array, rows[1]))  # Each label stands over its counts.
    return [*map(list, zip(*rows))] if is_across else rows


def _attributes(item: Any, prefix: str) -> dict[str, Any]:
    content = {}
    for name in (name for name in item.attrs if not name.startswith("MATLAB_")):
        with suppress(OSError, TypeError):  # Some types have no counterpart in NumPy.
            content[prefix + name] = _plain(item.attrs[name])
    return content


def _plain(value: Any) -> Any:
    """Text as strings, and single numbers as Python's."""
    if isinstance(value, np.ndarray | np.generic) and (value.dtype.kind in "OS" or value.ndim == 0):
        value = value.tolist()
    if isinstance(value, list):
        return [*map(_plain, value)]
    return value.decode(errors="replace") if isinstance(value, bytes) else value
