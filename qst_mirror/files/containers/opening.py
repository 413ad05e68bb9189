"""Telling a file's kind from its content, and opening it as that."""

import json
import re
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from ...errors import TomographyError
from ...support.arrays import Array
from ..options import Options
from .assignments import looks_like_assignments, parse_assignments
from .delimited import Sheet, read_sheet
from .json_text import parse_json
from .numpy_arrays import ZippedArrays, read_npy
from .printed import PrintedCounter, looks_printed, read_counters
from .text import read_text

_NPY_MAGIC = b"\x93NUMPY"
_ZIP_MAGICS = (b"PK\x03\x04", b"PK\x05\x06")
_PICKLE_MAGIC = re.compile(b"\x80[\x02-\x05]")
_JSON_START = re.compile(r"""\s*+(?:\{|\[\s*+[\[{\]"0-9])""")


@dataclass(frozen=True)
class Arrays:
    """Named arrays. The one array of an .npy file is named "counts"."""

    by_name: Mapping[str, Array]


@dataclass(frozen=True)
class JsonTree:
    """Parsed JSON, with the file beside which others may lie."""

    content: Any
    path: Path


@dataclass(frozen=True)
class Assignments:
    """Values by the names that they are assigned to, with the file beside which others may lie."""

    values: dict[str, Any]
    path: Path


@dataclass(frozen=True)
class Printout:
    """Dictionaries as Python prints them."""

    counters: list[PrintedCounter]


Container: TypeAlias = Arrays | JsonTree | Assignments | Printout | Sheet


@contextmanager
def open_container(path: Path, options: Options) -> Iterator[Container]:
    """What the file holds. The arrays of a zip file can be read only while it is open."""
    if path.exists() and not path.is_file():
        raise TomographyError("this is not a regular file: name a file of counts")
    with path.open("rb") as stream:
        magic = stream.read(len(_NPY_MAGIC))
        stream.seek(0)
        if magic == _NPY_MAGIC:
            yield Arrays({"counts": read_npy(stream, path.stat().st_size)})
        elif magic.startswith(_ZIP_MAGICS):
            with zipfile.ZipFile(stream) as archive:
                yield Arrays(ZippedArrays(archive))
        elif _PICKLE_MAGIC.match(magic):
            raise TomographyError(
                "this is a pickle, which is never loaded: save the counts as JSON"
            )
        else:
            yield _of_text(read_text(path), path, options)


def read_values(path: Path) -> Any:
    """The array or the JSON value in a file that holds no counts."""
    with path.open("rb") as stream:
        if stream.read(len(_NPY_MAGIC)) != _NPY_MAGIC:
            return parse_json(read_text(path))
        stream.seek(0)
        return read_npy(stream, path.stat().st_size)


def _of_text(text: str, path: Path, options: Options) -> Container:
    if not text or text.isspace():
        raise TomographyError("the file is empty, so there are no counts: check how it was saved")
    if looks_like_assignments(text):
        return Assignments(parse_assignments(text), path)
    if _JSON_START.match(text):
        try:
            return JsonTree(parse_json(text), path)
        except json.JSONDecodeError as error:
            if not looks_printed(text):
                raise TomographyError(
                    f"line {error.lineno}: {error.msg}: correct the JSON"
                ) from None
    return Printout(read_counters(text)) if looks_printed(text) else read_sheet(text, options)
