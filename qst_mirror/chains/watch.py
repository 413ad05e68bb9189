"""`Watch`: the progress bar, the time limit, and the best chain to return if a fit is cut short."""

import math
import time

from ..support.progress import progress_bar
from .tensors import Chain


class OutOfTime(Exception):
    """`max_seconds` have passed."""


class Watch:
    """Its methods are the observers of a fit's searches."""

    best: Chain

    def __init__(self, max_seconds: float | None, progress: bool | None) -> None:
        self._started, self._limit = (
            time.perf_counter(),
            math.inf if max_seconds is None else max_seconds,
        )
        self._bar = progress_bar(progress, "fitting")

    @property
    def seconds(self) -> float:
        """Since the fit began."""
        return time.perf_counter() - self._started

    def tick(self, chain: Chain) -> None:
        """For a search that may come to nothing."""
        self._bar.set_postfix_str(f"bond {chain.bonds.max()}", refresh=False)
        self._bar.update()
        if self.seconds >= self._limit:
            raise OutOfTime

    def follow(self, chain: Chain) -> None:
        """For a search that improves on the best so far."""
        self.best = chain
        self.tick(chain)

    def close(self) -> None:
        """Take the bar away."""
        self._bar.close()
