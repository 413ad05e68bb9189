"""Work on all cores, with the same answer for any number of them.

Work is cut into tasks by its size alone, and results are combined in task order.
"""

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from typing import TypeVar

import numpy as np

from .arrays import Array, dagger
from .blas import own_cores
from .progress import pulse

T = TypeVar("T")

# Below this many multiplications, waking a thread costs more than it saves.
_PRODUCT_TASK_SIZE = 2**23
_MOST_PRODUCT_TASKS = 8


@cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="qst_mirror")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def run_tasks(task: Callable[[int], T], count: int) -> list[T]:
    """`[task(0), ..., task(count - 1)]`, computed on all cores."""
    pulse()
    if count == 1:
        return [task(0)]
    waiting = list(reversed(range(count)))
    results: dict[int, T] = {}

    def work() -> None:
        while True:
            try:
                index = waiting.pop()
            except IndexError:
                return
            results[index] = task(index)
            pulse()

    def help_out() -> None:
        with own_cores():
            work()

    with own_cores() as cores:
        helpers: list[Future[None]] = []
        try:
            # Once the main script has ended, Python starts no new work, and this thread does all.
            with suppress(RuntimeError):
                for _ in range(min(cores, count) - 1):
                    helpers.append(_pool().submit(help_out))
            work()
        finally:
            waiting.clear()  # After Ctrl-C the helpers finish only the task in hand.
            for helper in helpers:
                if not helper.cancel():
                    helper.result()
    return [results[index] for index in range(count)]


def in_background(task: Callable[[], T]) -> Callable[[], T]:
    """Start a task on a spare core, if there is one. The function returned gives its result."""
    with own_cores() as cores, suppress(RuntimeError):
        if cores > 1:
            future = _pool().submit(task)
            return lambda: task() if future.cancel() else future.result()
    return task


def matmul(a: Array, b: Array) -> Array:
    """`a @ b`; for two large matrices, by bands of rows on all cores."""
    work = a.size * b.shape[1] * (4 if b.dtype.kind == "c" else 1)
    if work < 2 * _PRODUCT_TASK_SIZE or a.ndim > 2:
        return a @ b
    # Each band packs all of b again, so bands stay tall.
    bands = min(max(len(a) // 256, 2), _MOST_PRODUCT_TASKS)
    result = np.empty((len(a), b.shape[1]), dtype=np.result_type(a, b))

    def multiply(band: int) -> None:
        rows = slice(band * len(a) // bands, (band + 1) * len(a) // bands)
        np.matmul(a[rows], b, out=result[rows])

    run_tasks(multiply, bands)
    return result


def gram(factor: Array) -> Array:
    """The state factor @ factor*."""
    return matmul(factor, dagger(factor))
