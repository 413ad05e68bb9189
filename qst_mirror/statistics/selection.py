"""`select`: a rank limit or a hedge, chosen by how well it predicts held-out shots."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data import TomographyData
from ..errors import TomographyError
from ..fitting.checked import fit
from ..fitting.running import DEFAULT_METHOD, fit_quietly, pass_on_interrupt
from ..likelihood.choice import likelihood_of
from ..results import FitResult
from ..solvers.loop import Limits
from ..solvers.problem import with_noise
from ..support.arrays import Array, Seed
from ..support.progress import progress_bar
from .folds import require_events, split_shots, whole_counts

_FOLDS = 5
_TOO_CLOSE_TO_CALL = 2.0  # In nats of held-out log-likelihood.
_RANKS = (1, 2, 3, 4, 6, 8, 12, 16)
_HEDGES = (0.0, 0.125, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0)


class _Estimator(NamedTuple):
    rank: int | None = None
    hedge: float = 0.0

    def __str__(self) -> str:
        if self.rank is not None:
            return f"rank {self.rank}"
        return f"hedge {self.hedge:g}" if self.hedge else "plain maximum likelihood"


def select(data: TomographyData, *, seed: Seed = None, progress: bool | None = None) -> FitResult:
    """Fit with the rank limit or hedge that best predicts shots it has not seen.

    Plain maximum likelihood fits the noise too: it adds small eigenvalues to a pure state and
    removes them from a mixed one. Five-fold cross-validation finds which way to lean.

    Returns:
        The fit of all the data. Its `rank` and `hedge` say what was chosen, and `note` why.

    Example:
        >>> qm.select(qm.simulate([0.6, 0, 0, 0.8j], shots=200, seed=1), seed=1).rank
        1
    """
    require_events(data)
    if data.shots < 2 * _FOLDS:
        raise TomographyError(f"select needs at least {2 * _FOLDS} shots to hold some out: use fit")
    judge = _CrossValidation(data, np.random.default_rng(seed), progress)
    try:
        judge.climb(_Estimator(hedge=hedge) for hedge in _HEDGES)
        judge.climb(_Estimator(rank) for rank in _RANKS if rank < data.measurement.dimension)
        if (top := judge.top()).hedge:
            judge.climb([_Estimator(hedge=1.5 * top.hedge)])
    finally:
        judge.bar.close()
    scores, top = judge.scores, judge.top()
    # Of estimators that predict about equally well, the more constrained has fitted less noise.
    close = [e for e in scores if scores[e] >= scores[top] - _TOO_CLOSE_TO_CALL]
    if top.hedge:
        best = max(close, key=lambda estimator: estimator.hedge)
    else:
        best = min([top, *close], key=lambda estimator: estimator.rank or math.inf)
    runner_up = max((other for other in scores if other != best), key=scores.__getitem__)
    rivals = dict.fromkeys(other for other in (runner_up, _Estimator()) if other != best)
    margins = " and ".join(f"{scores[best] - scores[o]:+.1f} against {o}" for o in rivals)
    reason = "best" if best == top else "most constrained of the best"
    note = (
        f"Chose {best}: of {len(scores)} estimators, the {reason} at predicting held-out shots in "
        f"{_FOLDS} folds. Its log-likelihood there is {margins}."
    )
    return replace(fit(data, rank=best.rank, hedge=best.hedge, progress=progress), note=note)


class _CrossValidation:
    def __init__(
        self, data: TomographyData, rng: np.random.Generator, progress: bool | None
    ) -> None:
        self._measurement, counts = data.measurement, whole_counts(data)
        self._folds = [
            (
                TomographyData(data.measurement, counts - fold),
                TomographyData(data.measurement, fold),
            )
            for fold in split_shots(data, _FOLDS, rng)
            if 0 < fold.sum() < counts.sum()
        ]
        # A hundredth of a nat in all cannot change the choice.
        self._limits = Limits(tol=min(max(0.01 / data.shots, 1e-7), 1e-5), max_iterations=1000)
        self._noise = min(data.measurement.dimension / data.shots, 0.5)
        self.scores: dict[_Estimator, float] = {}
        self.bar = progress_bar(progress, "selecting")

    def top(self) -> _Estimator:
        """The estimator with the highest score so far."""
        return max(self.scores, key=self.scores.__getitem__)

    def climb(self, ladder: Iterable[_Estimator]) -> None:
        """Score estimators in order, until two in a row fall short of the best of them."""
        best, misses = -np.inf, 0
        for estimator in ladder:
            score = sum(self._score(estimator, *fold) for fold in self._folds)
            self.scores[estimator] = score
            best, misses = max(best, score), 0 if score > best else misses + 1
            if misses == 2:
                return

    def _score(self, estimator: _Estimator, train: TomographyData, test: TomographyData) -> float:
        fitted = fit_quietly(train, DEFAULT_METHOD, self._limits, **estimator._asdict())
        pass_on_interrupt(fitted)
        self.bar.update()
        # Noise the size of a pure fit's own error keeps one unforeseen shot from deciding all.
        state: Array = with_noise(self._measurement.from_state(fitted.state.data), self._noise)
        return (
            -test.shots * likelihood_of(self._measurement, test.compact_counts).probe(state).value
        )
