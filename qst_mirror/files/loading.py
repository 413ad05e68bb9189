"""`load`: tell a file's kind from its content, and hand it to the right reader."""

import json
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..data import TomographyData
from ..errors import TomographyError
from ..results import FitResult
from .containers.delimited import read_sheet
from .containers.numpy_arrays import ZippedArrays, arrays_data, read_npy, table_data
from .containers.printed import looks_printed, printed_data
from .containers.text import parse_json, read_text
from .counts import kwiat
from .options import Options
from .saved.archive import HEADER, read_archive
from .tables.in_jobs import job_data, looks_like_job
from .tables.in_json import json_counts_data
from .tables.in_sheets import sheet_data
from .writing import PathLike

_NPY_MAGIC = b"\x93NUMPY"
# What a file raises when it has the marks of a format but not its structure.
_DAMAGE = (
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    RuntimeError,
    TypeError,
    ValueError,
    zipfile.BadZipFile,
    zlib.error,
)


def load(path: PathLike, **options: Any) -> Any:
    """Read a file: `TomographyData` from counts, or a `FitResult` that `save` wrote.

    The kind of file is told from its content: this package's own format, JSON, long or wide CSV,
    printed counters, ``.npy`` and ``.npz``, saved IBM jobs, or Kwiat's Quantum-Tomography. Nothing
    in it is executed or unpickled. The manual's page on files describes each.

    Args:
        path: The file.
        **options: `readout`, `reverse_labels` and `reverse_bits` as in `from_counts`; `index`,
            `postselect`, `component`, `circuits` and `basis` as in `from_qiskit`; `right_circular`
            as in `from_polarization`; and to settle what a file leaves open, `settings`,
            `outcomes`, `decimal`, `columns`, `where`, `shots`, `register` and `conf`. One that has
            no effect is refused or warned of.
    """
    if not isinstance(path, str | os.PathLike):
        raise TomographyError(f"load takes the path of a file, not a {type(path).__name__}")
    chosen = Options(options)
    with _naming(path):
        loaded = _read(Path(path).expanduser(), chosen)
        if isinstance(loaded, TomographyData) and not chosen.is_taken("readout"):
            readout = chosen.take("readout")
            loaded = loaded if readout is None else loaded.with_readout(readout)
        chosen.require_all_taken(path)
    return loaded


def load_values(path: PathLike) -> Any:
    """A file that holds no counts, such as a target state: an array, parsed JSON or a saved fit."""
    if zipfile.is_zipfile(path):
        return load(path)
    with _naming(path), Path(path).open("rb") as stream:
        if stream.read(6) != _NPY_MAGIC:
            return parse_json(read_text(Path(path)))
        stream.seek(0)
        return read_npy(stream, Path(path).stat().st_size)


@contextmanager
def _naming(path: PathLike) -> Iterator[None]:
    """Turn whatever reading raises into one kind of error, which names the file."""
    try:
        yield
    except TomographyError as error:
        raise TomographyError(f"{path}: {error}") from None
    except OSError as error:
        raise TomographyError(f"cannot read {error.filename or path}: {error.strerror}") from error
    except _DAMAGE as error:
        raise TomographyError(
            f"{path}: the file is damaged or cut off ({type(error).__name__}: {str(error)[:200]}): "
            "save or download it again"
        ) from error


def _read(path: Path, options: Options) -> TomographyData | FitResult:
    if path.exists() and not path.is_file():
        raise TomographyError("this is not a regular file: name a file of counts")
    with path.open("rb") as stream:
        magic = stream.read(6)
        stream.seek(0)
        if magic == _NPY_MAGIC:
            return table_data(read_npy(stream, path.stat().st_size), options)
        if magic[:4] in (b"PK\x03\x04", b"PK\x05\x06"):
            with zipfile.ZipFile(stream) as archive:
                if HEADER in archive.namelist():
                    return read_archive(archive)
                return arrays_data(ZippedArrays(archive), options)
    if re.match(b"\x80[\x02-\x05]", magic):
        raise TomographyError("this is a pickle, which is never loaded: save the counts as JSON")
    return _read_text(read_text(path), path, options)


def _read_text(text: str, path: Path, options: Options) -> TomographyData:
    if not text or text.isspace():
        raise TomographyError("the file is empty, so there are no counts: check how it was saved")
    if kwiat.looks_like_assignments(text):
        return kwiat.assignments_data(text, path, options)
    if re.match(r"""\s*+(?:\{|\[\s*+[\[{\]"0-9])""", text):
        try:
            content = parse_json(text)
        except json.JSONDecodeError as error:
            if not looks_printed(text):
                raise TomographyError(
                    f"line {error.lineno}: {error.msg}: correct the JSON"
                ) from None
        else:
            if looks_like_job(content):
                return job_data(content, options)
            if kwiat.looks_like_kwiat_json(content):
                return kwiat.json_data(content, path, options)
            return json_counts_data(content, options)
    if looks_printed(text):
        return printed_data(text, options)
    return sheet_data(read_sheet(text, options), options)
