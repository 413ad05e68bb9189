"""Whatever reading raises, as one kind of error that names the file."""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import TomographyError

# What a file raises when it has the marks of a format but not its structure.
_DAMAGE = (
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    RuntimeError,
    TypeError,
    ValueError,
    struct.error,
    zipfile.BadZipFile,
    zlib.error,
)


@contextmanager
def naming(name: object) -> Iterator[None]:
    """Put a file's name before any error, which keeps its kind and what it carries."""
    try:
        yield
    except TomographyError as error:
        error.args = (f"{name}: {error}",)
        raise error from None
    except (OSError, *_DAMAGE) as error:
        if isinstance(error, OSError) and error.strerror:
            raise TomographyError(
                f"cannot read {error.filename or name}: {error.strerror}"
            ) from error
        raise TomographyError(
            f"{name}: the file is damaged or cut off ({type(error).__name__}: {str(error)[:200]}): "
            "save or download it again"
        ) from error
