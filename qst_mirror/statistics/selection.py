"""`select`: the estimator that best predicts held-out shots."""

from __future__ import annotations

import math
import time
from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from qiskit.quantum_info import DensityMatrix

from ..data.container import TomographyData
from ..errors import TomographyError
from ..fitting.checked import fit
from ..fitting.refitting import Estimator
from ..results import FitResult
from ..solvers.loop import Record
from ..solvers.problem import Status, with_noise
from ..support.arrays import Array, Seed
from ..support.blas import own_cores
from ..support.checks import random_numbers
from ..support.progress import shows_progress
from ..support.workers import Workers
from .folds import cross_validation_folds, fit_folds, require_events
from .shrinkage import (
    SHRUNK,
    HeldOut,
    best_weights,
    hold_out,
    shrunk_state,
    simplest_weights,
)

# Five folds are customary. Ranks and hedges rise in steps that held-out shots can tell apart.
_FOLDS = 5
_RANKS = (1, 2, 3, 4, 6, 8, 12, 16)
_HEDGES = (0.0, 0.25, 1.0, 4.0, 16.0, 64.0)
# Held-out log-likelihoods that differ by less than this do not decide between estimators.
_TOO_CLOSE_TO_CALL = 2.0
# A pure state fits far less noise, so it is taken even if it falls short by this much.
_PURE_MAY_LOSE = 4.0
# A rank is credible only if the shots speak this strongly against this much white noise for each
# unit of it.
_EVIDENCE, _NOISE_TO_RULE_OUT = 4.0, 0.05
# And only if its last eigenvalue is resolved: it must beat the rank below by this much.
_RANK_MUST_GAIN = 10.0


class _Candidate(NamedTuple):
    rank: int | None = None
    hedge: float = 0.0
    is_shrunk: bool = False

    def __str__(self) -> str:
        if self.is_shrunk:
            return "a shrunk spectrum"
        if self.rank is not None:
            return f"rank {self.rank}"
        return f"hedge {self.hedge:g}" if self.hedge else "plain maximum likelihood"


@shows_progress
def select(
    data: TomographyData,
    *,
    seed: Seed = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> FitResult:
    """The estimate that is likely to lie closest to the true state or channel.

    Plain maximum likelihood fits the noise too: it adds small eigenvalues to a pure state, and
    spreads those of a mixed one. Five-fold cross-validation chooses between a limit on the rank, a
    hedge, and a spectrum that is shrunk to what held-out shots support. A low rank is claimed only
    where the shots speak against a little noise. The arguments are those of `bootstrap`.

    Returns:
        An estimate from all the data, whose `note` says what was chosen, why, and what its gap
        means. A shrunk one has the `method` ``"shrunk"``, and its `hedge` is that of the fits that
        gave its eigenvectors.

    Example:
        >>> qm.select(qm.simulate([0.6, 0, 0, 0.8j], shots=200, seed=1), seed=1).rank
        1
    """
    started = time.perf_counter()
    require_events(data)
    if data.shots < 2 * _FOLDS:
        raise TomographyError(f"select needs at least {2 * _FOLDS} shots to hold some out: use fit")
    rng, workers = random_numbers(seed), Workers(executor)
    judge = _CrossValidation(data, rng, workers)
    with own_cores():
        judge.try_hedges()
        judge.try_ranks()
    best = judge.choose()
    chosen = fit(data, rank=best.rank, hedge=best.hedge, progress=progress)
    if best.is_shrunk:
        with own_cores():
            chosen = _shrunk(data, chosen, judge.held_out, rng, workers)
    note = f"{judge.explain(best)} {_meaning(best, chosen.gap * data.shots)}"
    return replace(chosen, note=note, seconds=time.perf_counter() - started)


class _CrossValidation:
    """Scores estimators by the log-likelihood of the shots that each fold held out.

    Attributes:
        held_out: The folds of the hedge whose eigenvectors suit a shrunk spectrum best.
    """

    def __init__(self, data: TomographyData, rng: np.random.Generator, workers: Workers) -> None:
        self._dimension, self._shots = data.measurement.dimension, data.shots
        self._least_rank = data.space.least_rank
        self._folds = cross_validation_folds(data, _FOLDS, rng)
        if not self._folds:
            raise TomographyError("select found no shots to hold out: use fit")
        self._workers = workers
        self._tests = [test.noise.likelihood(test.compact_counts) for _, test in self._folds]
        self._plain_states = fit_folds(self._folds, Estimator(), workers)
        self._scores: dict[_Candidate, float] = {}
        self._credible_ranks: list[_Candidate] = []
        self.held_out: list[HeldOut] = []

    def try_hedges(self) -> None:
        """Score ever stronger hedges, with and without shrinking, until neither gains any more."""
        best_plain = best_shrunk = -math.inf
        states = self._plain_states
        for number, hedge in enumerate(_HEDGES):
            if hedge:
                states = fit_folds(self._folds, Estimator(hedge=hedge), self._workers, states)
            plain = self._scores[_Candidate(hedge=hedge)] = self._score(states, self._own_noise(1))
            held_out = hold_out(states, self._folds)
            weights = best_weights(held_out)
            shrunk = sum(fold.log_likelihood(weights) for fold in held_out)
            if shrunk > best_shrunk:
                self.held_out, estimator = held_out, _Candidate(hedge=hedge, is_shrunk=True)
            # The weakest hedge changes too little to show which way things go.
            if number > 1 and plain < best_plain and shrunk < best_shrunk:
                break
            best_plain, best_shrunk = max(best_plain, plain), max(best_shrunk, shrunk)
        self._scores[estimator] = _fair_score(self.held_out)

    def try_ranks(self) -> None:
        """Score ever higher ranks, for as long as each resolves more of the state."""
        previous = -math.inf
        for rank in (rank for rank in _RANKS if self._least_rank <= rank < self._dimension):
            states = fit_folds(self._folds, Estimator(rank), self._workers, self._plain_states)
            score = self._scores[_Candidate(rank)] = self._score(states, self._own_noise(rank))
            if score < previous + _RANK_MUST_GAIN:
                break
            noisy = self._score(states, min(self._own_noise(rank) + _NOISE_TO_RULE_OUT * rank, 1))
            if score > noisy + _EVIDENCE:
                self._credible_ranks.append(_Candidate(rank))
            previous = score

    def choose(self) -> _Candidate:
        """The lowest credible rank that does well; else shrinking, unless a hedge clearly wins."""
        scores = self._scores
        top = max(scores.values())
        for estimator in self._credible_ranks:
            if scores[estimator] >= top - (_PURE_MAY_LOSE if estimator.rank == 1 else 0):
                return estimator
        hedged = max((e for e in scores if not (e.rank or e.is_shrunk)), key=scores.__getitem__)
        shrunk = next(estimator for estimator in scores if estimator.is_shrunk)
        return hedged if scores[hedged] > scores[shrunk] + _TOO_CLOSE_TO_CALL else shrunk

    def explain(self, best: _Candidate) -> str:
        """What was chosen, and by what margin."""
        scores = self._scores
        runner_up = max((other for other in scores if other != best), key=scores.__getitem__)
        rivals = dict.fromkeys(other for other in (runner_up, _Candidate()) if other != best)
        margins = " and ".join(f"{scores[best] - scores[o]:+.1f} against {o}" for o in rivals)
        return (
            f"Chose {best} among {len(scores)} estimators. On held-out shots, in {_FOLDS} folds, "
            f"its log-likelihood is {margins}."
        )

    def _own_noise(self, rank: int) -> float:
        """Noise the size of a fit's own error keeps one unforeseen shot from deciding all."""
        return min(rank * self._dimension / self._shots, 0.5)

    def _score(self, states: list[Array], noise: float) -> float:
        return -sum(
            fold.test.shots * likelihood.probe(with_noise(state, noise)).value
            for state, fold, likelihood in zip(states, self._folds, self._tests)
        )


def _fair_score(folds: list[HeldOut]) -> float:
    """Each fold is judged under a spectrum that the others chose."""
    return sum(
        fold.log_likelihood(best_weights(folds[:k] + folds[k + 1 :] or folds))
        for k, fold in enumerate(folds)
    )


def _shrunk(
    data: TomographyData,
    hedged: FitResult,
    held_out: list[HeldOut],
    rng: np.random.Generator,
    workers: Workers,
) -> FitResult:
    """The hedged fit with a shrunk state. A second split of the shots steadies the spectrum."""
    folds = cross_validation_folds(data, _FOLDS, rng)
    states = fit_folds(folds, Estimator(hedge=hedged.hedge), workers)
    held_out = held_out + hold_out(states, folds)
    weights = simplest_weights(held_out, data.shots)
    matrix = shrunk_state(held_out, weights, whole=data.noise.from_state(hedged.state.data))
    matrix = data.space.constraint.repaired(matrix)
    point = data.noise.likelihood(data.compact_counts).evaluate(matrix)
    point = replace(point, constraint=data.space.constraint)
    last = hedged.history[-1]
    record = Record(last.iteration + 1, hedged.seconds, point.value, point.gap, SHRUNK)
    return replace(
        hedged,
        state=DensityMatrix(data.noise.to_state(matrix), dims=data.dims),
        method=SHRUNK,
        status=Status.STATIONARY if hedged.status.is_finished else hedged.status,
        gap=point.gap,
        log_likelihood=-point.value * data.shots,
        history=(*hedged.history, record),
    )


def _meaning(best: _Candidate, gap_in_all: float) -> str:
    if best.is_shrunk:
        what = "Its eigenvalues are learnt from held-out shots, so it is not the likeliest state"
    elif best.rank is not None:
        what = "It is the likeliest state found of that rank, which does not prove the rank"
    else:
        return f"The gap certifies the optimum of the {'hedged ' * bool(best.hedge)}likelihood."
    bound = f"no state's log-likelihood is higher by more than {gap_in_all:.3g}"
    return f"{what}. The gap says only that {bound}."
