"""Bytes to read: from a file, a pipe, a member of an archive or an open file."""

import errno
import io
import os
import stat
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from ...errors import TomographyError
from ...support.limits import ARRAY_BYTES, TEXT_BYTES, require_within
from ...support.memory import require_memory

# A chunk is large enough to hide the cost of a call, and the head holds every format's mark.
_CHUNK = 2**20
_HEAD = 2048
#: How files of arrays begin. Anything else is held to the limit on text while it is read.
_BINARY = (b"\x93NUMPY", b"PK", b"\x89HDF", b"MATLAB")


@dataclass(frozen=True)
class Source:
    """A stream that can be read from its start any number of times.

    Attributes:
        name: The file's own name, without its folder.
        stream: Its bytes.
        size: How many there are.
        beside: Finds a file of that name in the same folder or archive.
        is_packed: Whether going backwards in it means unpacking it again.
    """

    name: str
    stream: IO[bytes]
    size: int
    beside: Callable[[str], "Source | None"] = lambda name: None
    is_packed: bool = False

    def head(self) -> bytes:
        """Its first bytes, which tell its kind."""
        return self.rewound().read(_HEAD)

    def rewound(self) -> IO[bytes]:
        """The stream, at its start."""
        self.stream.seek(0)
        return self.stream

    def read(self) -> bytes:
        """All its bytes."""
        require_memory(2 * self.size, "reading this file")
        return self.rewound().read(self.size)

    def seekable(self) -> IO[bytes]:
        """A stream in which jumping about is cheap."""
        return io.BytesIO(self.read()) if self.is_packed else self.rewound()


class _FileOnDemand(io.RawIOBase):
    """A file that is open only while it is read, since a folder may hold more than can be open."""

    def __init__(self, path: Path) -> None:
        self._path, self._position = path, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origins = {os.SEEK_SET: 0, os.SEEK_CUR: self._position}
        position = offset + (origins[whence] if whence in origins else self._path.stat().st_size)
        if position < 0:
            raise OSError(errno.EINVAL, os.strerror(errno.EINVAL))
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        with self._path.open("rb") as stream:
            stream.seek(self._position)
            count = stream.readinto(buffer)
        self._position += count
        return count


def file_source(path: Path) -> Source:
    """A regular file, or a pipe, which is read to its end."""
    if not stat.S_ISREG((status := path.stat()).st_mode):
        with path.open("rb") as stream:
            return spooled(path.name, stream)

    def beside(name: str) -> Source | None:
        return file_source(path.with_name(name)) if path.with_name(name).is_file() else None

    return Source(path.name, io.BufferedReader(_FileOnDemand(path)), status.st_size, beside)


def spooled(name: str, stream: IO[Any], stated_size: int = 0) -> Source:
    """All that a stream gives, which cannot be rewound. It is never read beyond the limit."""
    if getattr(stream, "isatty", bool)():
        raise TomographyError("this is a terminal, not a file: pipe the counts in, or name a file")
    buffer, limit = io.BytesIO(), TEXT_BYTES
    while chunk := stream.read(_CHUNK if buffer.tell() else _HEAD):
        if not buffer.tell() and isinstance(chunk, bytes) and chunk.startswith(_BINARY):
            limit = ARRAY_BYTES
        buffer.write(chunk.encode(errors="replace") if isinstance(chunk, str) else chunk)
        size = max(buffer.tell(), stated_size)
        require_within(size, limit, "unpacked bytes", "Keep one data set in a file")
        require_memory(size, "reading this file")
    return Source(name, buffer, buffer.tell())
