"""The package's exception and its warnings."""

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from types import FrameType
from typing import NamedTuple, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")


class Told(NamedTuple):
    """A warning."""

    message: str
    category: type[Warning]


_told: ContextVar[list[str] | None] = ContextVar("told", default=None)
_kept: ContextVar[list[Told] | None] = ContextVar("kept", default=None)


class TomographyError(ValueError):
    """Bad input. The message names the cause and the remedy.

    An error that `measure` raises after submitting a job also has ``jobs``; ``results`` and
    ``circuits``, of what finished, for `from_qiskit`; and ``missing``, the circuits that did not.
    Its ``resume()`` gets those, and returns what `measure` would have.
    """


class NothingCounted(TomographyError):
    """Every count is zero."""


class ConvergenceWarning(UserWarning):
    """A fit ended before it was certified. Its result is the best valid one found."""


class IncompleteDataWarning(UserWarning):
    """The settings do not determine the state: other states fit the counts equally well."""


class ModelWarning(UserWarning):
    """The counts contradict the measurement as it was described, so the state may be wrong."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the line that called into this package, however deep the call has gone."""
    if (told := _told.get()) is not None:
        if message in told:
            return
        told.append(message)
    if (kept := _kept.get()) is not None:
        kept.append(Told(message, category))
        return
    level, frame = 1, sys._getframe()
    while frame.f_back is not None and _is_ours(frame):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def warns_once(function: Callable[P, T]) -> Callable[P, T]:
    """For a function whose steps may come upon the same fault: it tells of each only once."""

    @wraps(function)
    def remembering(*args: P.args, **kwargs: P.kwargs) -> T:
        token = _told.set([] if _told.get() is None else _told.get())
        try:
            return function(*args, **kwargs)
        finally:
            _told.reset(token)

    return remembering


@contextmanager
def kept_warnings() -> Iterator[list[Told]]:
    """Collect each of this thread's warnings once, for a caller that will tell of them itself."""
    kept: list[Told] = []
    told, keeping = _told.set([]), _kept.set(kept)
    try:
        yield kept
    finally:
        _kept.reset(keeping)
        _told.reset(told)


def warned_so_far() -> list[str]:
    """The warnings that the running `warns_once` function has issued."""
    return [*(_told.get() or ())]


def has_warned_of(text: str) -> bool:
    """Whether the running `warns_once` function has issued a warning that holds this text."""
    return any(text in message for message in warned_so_far())


def _is_ours(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).partition(".")[0] == "qst_mirror"
