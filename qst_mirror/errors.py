"""The package's exception and its warnings."""

from __future__ import annotations

import itertools
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from types import FrameType
from typing import Any, NamedTuple, ParamSpec, Self, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

# Far more than a sweep has, and few enough that listing them does not hold up an error.
_MOST_POINTS = 100_000


class Told(NamedTuple):
    """A warning."""

    message: str
    category: type[Warning]


_told: ContextVar[list[str] | None] = ContextVar("told", default=None)
_kept: ContextVar[list[Told] | None] = ContextVar("kept", default=None)


class Choice(NamedTuple):
    """One of several runs in a source: its swept values, and the options that read it."""

    point: tuple[tuple[str, Any], ...]
    options: Mapping[str, Any]
    is_asked_for: bool = False


class TomographyError(ValueError):
    """Bad input. The message names the cause and the remedy.

    An error that `measure` raises after submitting a job also has ``jobs``; ``results`` and
    ``circuits``, of what finished, for `from_qiskit`; and ``missing``, the circuits that did not.
    Its ``resume()`` gets those, and returns what `measure` would have.
    """

    #: If the fault is that a source holds several runs, each of them.
    choices: Sequence[Choice] = ()

    def offering(self, choices: Iterable[Choice]) -> Self:
        """The same error, from which a sweep can be read."""
        self.choices = [*choices]
        return self

    def offering_points(self, shape: tuple[int, ...]) -> Self:
        """The same for an array of runs, of which ``index=`` takes one."""
        names = ["index"] if len(shape) == 1 else [f"index {k}" for k in range(len(shape))]
        points = itertools.islice(itertools.product(*map(range, shape)), _MOST_POINTS + 1)
        self.offering(Choice((*zip(names, point),), {"index": [*point]}) for point in points)
        return self if len(self.choices) <= _MOST_POINTS else self.offering(())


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
