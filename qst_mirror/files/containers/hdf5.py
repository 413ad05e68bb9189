"""HDF5 files, MATLAB's version 7.3 among them. Links and data kept elsewhere are never followed."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from ...errors import TomographyError
from ...support.arrays import Array
from ...support.memory import require_memory
from ..limits import Budget, require_shallow_tree
from .nodes import LazyArray, Unread
from .sources import Source

_LINK = Unread("this is a link, which is never followed: name the place that it leads to")
_MOST_READ_AT_ONCE = 2**16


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
        if item.shape is None:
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
            return [self.node(each, depth + 1) if each else None for each in read().ravel()]
        return _plain(read())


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
