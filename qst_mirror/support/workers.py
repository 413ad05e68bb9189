"""Independent tasks, run on this machine's cores or on a user's executor."""

from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import Any, TypeVar

from ..errors import TomographyError
from .blas import own_cores
from .threads import run_tasks

T = TypeVar("T")

# Results are handed on after this many tasks for each core, which bounds their memory.
_TASKS_PER_CORE = 4


class Workers:
    """Takes a `concurrent.futures` executor, a Dask client, or `None`."""

    def __init__(self, executor: Executor | None) -> None:
        if executor is not None and not callable(getattr(executor, "submit", None)):
            raise TomographyError(
                f"executor must be a concurrent.futures executor, not {executor!r}"
            )
        self._executor = executor
        client = getattr(executor, "_client", executor)  # Dask's executor wraps its client.
        self._scatter = getattr(client, "scatter", None)
        self._sent: dict[int, tuple[object, object]] = {}

    def map(
        self, task: Callable[..., T], items: Sequence[Any], *shared: Any, threaded: bool
    ) -> Generator[T, None, None]:
        """Yield `task(item, *shared)` in order. Dask gets each shared object once."""
        if self._executor is None:
            yield from _here(lambda k: task(items[k], *shared), len(items), threaded)
            return
        handles = [*map(self._handle, shared)]
        futures = [self._executor.submit(partial(task, item), *handles) for item in items]
        try:
            while futures:
                yield futures[0].result()
                futures.pop(0)
        finally:
            for future in futures:
                future.cancel()

    def _handle(self, shared: object) -> object:
        if self._scatter is None:
            return shared
        if id(shared) not in self._sent:  # Keeping the object keeps its id from being reused.
            self._sent[id(shared)] = shared, self._scatter([shared], hash=False)[0]
        return self._sent[id(shared)][1]


def _here(task: Callable[[int], T], count: int, threaded: bool) -> Iterator[T]:
    with own_cores() as cores:
        wave = _TASKS_PER_CORE * cores if threaded else 1
    for first in range(0, count, wave):
        yield from run_tasks(partial(_from, task, first), min(wave, count - first))


def _from(task: Callable[[int], T], first: int, offset: int) -> T:
    return task(first + offset)
