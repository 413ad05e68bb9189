"""`load`: open the container, find its table, and read that as counts."""

import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..data import TomographyData
from ..errors import TomographyError
from .containers.opening import open_container, read_values
from .counts.reading import read_counts
from .options import Options
from .saved.archive import is_saved, read_saved
from .tables.finding import find_table
from .writing import PathLike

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
        file = Path(path).expanduser()
        loaded = read_saved(file) if is_saved(file) else _read_counts(file, chosen)
        if isinstance(loaded, TomographyData) and not chosen.is_taken("readout"):
            readout = chosen.take("readout")
            loaded = loaded if readout is None else loaded.with_readout(readout)
        chosen.require_all_taken(path)
    return loaded


def load_values(path: PathLike) -> Any:
    """A file that holds no counts, such as a target state: an array, parsed JSON or a saved fit."""
    if zipfile.is_zipfile(path):
        return load(path)
    with _naming(path):
        return read_values(Path(path))


def _read_counts(path: Path, options: Options) -> TomographyData:
    with open_container(path, options) as container:
        table = find_table(container, options)
    return read_counts(table, options)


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
