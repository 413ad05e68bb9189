"""Progress bars that appear only where a person is watching, and only for long work."""

import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

# Shorter work is over before a bar could be read.
_PATIENCE_SECONDS = 1.0


class _Silent:
    """Stands in for a bar, so that small fits do not pay for building one."""

    def update(self, steps: int = 1) -> None:
        pass

    def set_postfix_str(self, text: str, refresh: bool) -> None:
        pass

    def close(self) -> None:
        pass


class _Phase:
    """A bar as words beside a running clock. Two bars at once would flood a notebook with lines."""

    def __init__(self, clock: Any, description: str, total: int | None) -> None:
        self._clock, self._outer = clock, clock.desc
        self._name, self._total, self._done, self._postfix = description, total, 0, ""

    def update(self, steps: int = 1) -> None:
        self._done += steps
        count = f"{self._done}" + f"/{self._total}" * bool(self._total)
        self._clock.desc = f"{self._outer}, {self._name} {count}{self._postfix}"
        self._clock.update(0)

    def set_postfix_str(self, text: str, refresh: bool) -> None:
        self._postfix = f", {text}"

    def close(self) -> None:
        self._clock.desc = self._outer


class _Call(threading.local):
    """The outermost `shows_progress` function that this thread is in."""

    clock: Any = None
    progress: bool | None = None


_call = _Call()
if hasattr(os, "register_at_fork"):  # A forked worker never returns from the call that made it.
    os.register_at_fork(after_in_child=lambda: vars(_call).clear())


def progress_bar(
    progress: bool | None, description: str, total: int | None = None, **style: str
) -> Any:
    """A tqdm bar on standard error. `None` means: in a terminal or notebook, after a second."""
    progress = _call.progress if progress is None else progress
    if not (_is_watched() if progress is None else progress):
        return _Silent()
    if hasattr(_call.clock, "desc"):
        return _Phase(_call.clock, description, total)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "IProgress not found")  # The text bar serves as well.
        from tqdm.auto import tqdm

    delay = 0 if progress else _PATIENCE_SECONDS
    return tqdm(desc=description, total=total, delay=delay, leave=False, miniters=0, **style)


def shows_progress(function: Callable[P, T]) -> Callable[P, T]:
    """For work of unknown length: a clock runs while it does, as any `progress=` allows."""

    @wraps(function)
    def with_clock(*args: P.args, **kwargs: P.kwargs) -> T:
        if _call.clock is not None:
            return function(*args, **kwargs)
        given: Any = kwargs.get("progress")
        clock = progress_bar(given, function.__name__, bar_format="{desc}: {elapsed}")
        _call.clock, _call.progress = clock, given
        try:
            return function(*args, **kwargs)
        finally:
            _call.clock = _call.progress = None
            clock.close()

    return with_clock


@contextmanager
def without_bars() -> Iterator[None]:
    """For a task that may run on any thread, and whose caller shows the progress."""
    given, _call.progress = _call.progress, False
    clock, _call.clock = _call.clock, _Silent() if _call.clock is None else _call.clock
    try:
        yield
    finally:
        _call.clock, _call.progress = clock, given


def pulse() -> None:
    """Let any clock show that the work goes on. Inner loops call this."""
    if _call.clock is not None:
        _call.clock.update(0)


def _is_watched() -> bool:
    ipython = sys.modules.get("IPython")
    in_notebook = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())
