"""The kinds of refusal, and one way to put a file's name before whatever reading raises."""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..errors import TomographyError

_TIDY = "A table with the columns setting, outcome and count always loads, as a file or a DataFrame"
_OTHER_KINDS = (
    "; quadratures go to from_homodyne, a Wigner function to from_parity, and the counts of any "
    "other measurement to from_povm"
)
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


class LeftOpen(TomographyError):
    """The file leaves something open that an option settles.

    Attributes:
        question: The message, without what is added to it on the way out.
        likely: Options that would load it, with the values that seem most likely.
    """

    def __init__(self, question: str, **likely: Any) -> None:
        super().__init__(question)
        self.question, self.likely = question, likely


class NoCounts(TomographyError):
    """A part of a source holds no counts, which is no fault if another part does."""


class OfOtherFile(TomographyError):
    """The fault is in a file that the one being read refers to, and names that file."""


@contextmanager
def naming(name: object) -> Iterator[None]:
    """Put a file's name before any error, which keeps its kind and what it carries."""
    try:
        yield
    except TomographyError as error:
        if not isinstance(error, OfOtherFile):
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


@contextmanager
def pointing_to_a_way_in() -> Iterator[None]:
    """End the refusal of a layout with one that works, unless it names a function that fits."""
    try:
        yield
    except TomographyError as error:
        if " from_" not in str(error) and _TIDY not in str(error):
            error.args = (f"{error}. {_TIDY}{_OTHER_KINDS * isinstance(error, NoCounts)}",)
        raise
