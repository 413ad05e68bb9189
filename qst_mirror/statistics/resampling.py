"""`bootstrap`: an error bar for any function of the state or the channel.

Data drawn from the fit show only the bias that the fit's own spectrum has. But eigenvalues below
the noise cannot be seen, and the bias of an entropy depends on them. So where there are any, data
are also drawn from rivals that differ from the fit only in those, and the interval spans them all.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.special import ndtri, stdtrit

from ..choices import DEFAULT_METHOD, DEFAULT_TOL
from ..data.container import TomographyData
from ..errors import TomographyError, warns_once
from ..fitting.doubts import Doubt, verdict_on
from ..fitting.refitting import Estimator
from ..fitting.running import fit_uninterrupted
from ..results import FitResult
from ..solvers.loop import Limits, warn_if_uncertified
from ..support.arrays import Array, Seed
from ..support.blas import own_cores
from ..support.checks import (
    MOST_SAMPLES,
    array_of,
    fraction,
    numeric_array,
    random_numbers,
    whole_number,
)
from ..support.progress import shows_progress
from ..support.workers import Workers
from .determining import are_determined
from .folds import require_events
from .intervals import Interval
from .marking import HIDDEN_EIGENVALUES, bearing_on, warn_of, with_doubts
from .refits import Repetition, Sample, estimator_of, repeat
from .rivals import hidden, mixed_rivals, purest_rival

Statistic: TypeAlias = Callable[[Any], Any]


class _AtMost(int):
    """A number of refits that the user has not asked for, so that some may be spared."""


USUAL_SAMPLES = _AtMost(200)
# From this dimension refits are slow. Each state then begins with so many, which are doubled for
# as long as that leaves some interval wider by this factor than all the usual ones would.
_SPARING_FROM_DIMENSION, _FEWEST_EACH, _NEGLIGIBLY_WIDER = 64, 12, 1.02
# The fit and up to three rivals share the refits.
_MOST_STATES = 4
# The counts speak against the purest rival once they show this many standard deviations more
# hidden weight than its refits do.
_PLAUSIBLE_DEVIATIONS = 3


@warns_once
@shows_progress
def bootstrap(
    data: TomographyData,
    statistic: Statistic,
    *,
    samples: int = USUAL_SAMPLES,
    level: float = 0.95,
    seed: Seed = None,
    executor: Executor | None = None,
    rank: int | None = None,
    hedge: float = 0.0,
    progress: bool | None = None,
) -> Interval:
    """A bias-corrected estimate and interval, from refits of simulated repetitions.

    Each setting keeps its shots, Poisson counts are drawn as such, and a calibration from counts is
    drawn anew. Where eigenvalues lie below the noise, the interval spans the spectra that the
    counts cannot tell apart. It can pass a quantity's physical range, which `properties` keeps to.

    Args:
        data: The counts and their effects.
        statistic: Takes a `DensityMatrix`, or for a process a `Choi`, to a number or an array,
            real or complex. It never goes to the executor, so it need not be picklable.
        samples: The number of refits in all. If it is not given, six qubits or more get as few as
            48, where the others would narrow no interval by over 2%.
        level: The confidence level.
        seed: One seed gives one answer, on every executor.
        executor: Any `concurrent.futures` executor, or a Dask client, to run the refits on. By
            default they run on the cores of this machine.
        rank: As in `fit`. The interval then takes for granted that the state has at most this rank.
        hedge: As in `fit`.
        progress: As in `fit`.

    Example:
        >>> from qiskit.quantum_info import purity
        >>> data = qm.simulate(np.diag([0.8, 0.2]), shots=2000, seed=1)
        >>> 0.68 in qm.bootstrap(data, purity, samples=50, seed=1)
        True
    """
    if not callable(statistic):
        raise TomographyError("statistic must be a function, such as qiskit.quantum_info.purity")
    plan = Resampling(samples, level, seed, executor, progress)
    fit = checked_fit(data, rank=rank, hedge=hedge, progress=progress)
    doubts = (verdict := verdict_on(data, fit)).doubts
    interval, fitted_value = plan.interval(data, fit, statistic, verdict.excess.widening(level))
    if fit.rank:  # The rank may settle what the settings leave open, which only its giver knows.
        warn_of([doubt for doubt in doubts if doubt.is_of_settings])
    doubts = bearing_on(doubts, bool(plan.are_determined.all()))
    return with_doubts(interval, fitted_value, verdict._replace(doubts=doubts + plan.doubts))


def checked_fit(data: TomographyData, **options: Any) -> FitResult:
    """A fit that warns if it falls short. Error bars have stricter doubts than `fit` tells."""
    fit = fit_uninterrupted(data, DEFAULT_METHOD, Limits(DEFAULT_TOL), **options)
    warn_if_uncertified(fit.method, fit.status, fit.gap, DEFAULT_TOL)
    return fit


class Resampling:
    """The options of a bootstrap, and the bootstrap itself.

    Attributes:
        doubts: Reasons to distrust the latest interval that hold only for a bootstrap.
        are_determined: For each entry of the latest statistic, whether the settings determine it.
    """

    def __init__(
        self,
        samples: int,
        level: float,
        seed: Seed,
        executor: Executor | None,
        progress: bool | None,
    ) -> None:
        self._may_spare = isinstance(samples, _AtMost)
        self._samples = whole_number(samples, "samples", least=2, most=MOST_SAMPLES)
        self.level, self._rng = fraction(level, "level"), random_numbers(seed)
        self._workers, self._progress = Workers(executor), progress
        self.doubts: list[Doubt] = []
        self.are_determined = np.array(True)

    def interval(
        self, data: TomographyData, fit: FitResult, statistic: Statistic, widening: float = 1.0
    ) -> tuple[Interval, Any]:
        """The interval of a statistic, and its value at the fit."""
        if widening > 1:  # Counts that scatter more are worth fewer shots.
            require_events(data)
            data = data.thinned(widening**2)

        def value_at(state: Array) -> Array:
            value = statistic(data.space.estimate(state))
            return numeric_array(array_of(value), "the statistic") * 1.0

        def refit(truths: list[Array], count: int) -> list[_Refits]:
            plans = [Repetition(x, estimator_of(fit), partial(_summaries, x)) for x in truths]
            found = repeat(data, plans, count, self._rng, self._workers, self._progress)
            rows = [(value_at(state), spectrum, distance) for state, spectrum, distance in found]
            return [
                _Refits.of(value_at(truth), rows[k * count : (k + 1) * count])
                for k, truth in enumerate(truths)
            ]

        state, fitted, self.doubts = fit.state.data, value_at(fit.state.data), []
        self.are_determined = np.full(fitted.shape, True)
        if not (data.is_complete or fit.rank):
            with own_cores():
                self.are_determined = are_determined(data, value_at, state)
        spares = self._may_spare and len(state) >= _SPARING_FROM_DIMENSION
        [own] = refit([state], _FEWEST_EACH if spares else max(self._samples // _MOST_STATES, 2))
        left = self._samples - len(own.errors)
        rivals = self._rivals(data, fit, own.noise)
        if not rivals:
            errors = [own.errors, refit([state], left)[0].errors] if left else [own.errors]
            return spanning_interval(fitted, [np.concatenate(errors)], self.level), fitted
        count = _FEWEST_EACH if spares else max(left // len(rivals), 2)
        found, most = [own, *refit(rivals, count)], self._samples // (1 + len(rivals))
        while True:
            errors = [each.errors for each in found]
            errors[1] = _as_far_as_plausible(found[1], found[0], state)
            if not spares or count == most or _are_enough(errors, most, self.level):
                return spanning_interval(fitted, errors, self.level), fitted
            more = min(count, most - count)
            found = [*map(_Refits.joined, found, refit([state, *rivals], more))]
            count += more

    def _rivals(self, data: TomographyData, fit: FitResult, noise: float) -> list[Array]:
        """The purest rival and then any mixed ones; none if every eigenvalue is resolved."""
        spectrum = np.linalg.eigvalsh(fit.state.data)
        if not hidden(spectrum, noise)[-(fit.rank or len(spectrum)) :].any():
            return []
        if not data.noise.lists_all_outcomes:
            self.doubts.append(HIDDEN_EIGENVALUES)
            return []
        with own_cores():
            mixed = [] if fit.rank else mixed_rivals(data, noise, self._rng, self._workers)
            rivals = [purest_rival(fit.state.data, noise), *mixed]
            return [data.space.constraint.repaired(rival) for rival in rivals]


class _Refits(NamedTuple):
    """What the refits of data from one state show.

    Attributes:
        errors: Of the statistic, from its value at that state.
        spectra: Their ascending eigenvalues.
        noise: Their mean distance from that state, in operator norm.
    """

    errors: Array
    spectra: Array
    noise: float

    @classmethod
    def of(cls, true_value: Array, rows: list[tuple[Array, Array, float]]) -> _Refits:
        """From each refit's value, spectrum and distance."""
        values, spectra, distances = zip(*rows)
        stack = numeric_array([true_value, *values], "the statistic's values")
        return cls(stack[1:] - stack[0], np.array(spectra), float(np.mean(distances)))

    def joined(self, more: _Refits) -> _Refits:
        """With further refits from the same state. Its rivals were chosen by the first noise."""
        errors, spectra = (np.concatenate(pair) for pair in zip(self[:2], more[:2]))
        return _Refits(errors, spectra, self.noise)


def _summaries(
    truth: Array, samples: list[Sample], estimator: Estimator
) -> list[tuple[Array, Array, float]]:
    """Each state, with its spectrum and its distance from the truth."""
    spectrum = np.linalg.eigvalsh
    return [(x.state, spectrum(x.state), abs(spectrum(x.state - truth)).max()) for x in samples]


def _as_far_as_plausible(purest: _Refits, own: _Refits, state: Array) -> Array:
    """The purest rival's errors, moved toward the fit's where the counts speak against it.

    Eigenvalues that are hidden one by one can show in their sum.
    """
    spectrum = np.linalg.eigvalsh(state)
    is_hidden = hidden(spectrum, own.noise)
    weights = purest.spectra[:, is_hidden].sum(axis=1)
    excess, plausible = (
        spectrum[is_hidden].sum() - weights.mean(),
        _PLAUSIBLE_DEVIATIONS * weights.std(ddof=1),
    )
    if excess <= plausible:
        return purest.errors
    toward_fit = own.errors.mean(axis=0) - purest.errors.mean(axis=0)
    return purest.errors + (1 - plausible / excess) * toward_fit


def _are_enough(errors: list[Array], most: int, level: float) -> bool:
    """Whether each interval's width owes so much to the bias that more refits would do little."""
    now, then = (_reach([count] * len(errors), level) for count in (len(errors[0]), most))
    for part in (np.real, np.imag):
        span = np.ptp([part(each).mean(axis=0) for each in errors], axis=0)
        scatter = _scatter([part(each) for each in errors])
        if np.any(span + 2 * now * scatter > _NEGLIGIBLY_WIDER * (span + 2 * then * scatter)):
            return False
    return True


def _scatter(errors: list[Array]) -> Array:
    return np.sqrt(np.mean([each.var(axis=0, ddof=1) for each in errors], axis=0))


def _reach(counts: list[int], level: float) -> float:
    """How many standard deviations a bound lies beyond the bias, with so many refits a state."""
    quantile = stdtrit(sum(counts) - len(counts), (1 + level) / 2)
    return float(quantile) * math.sqrt(1 + 1 / min(counts))


def spanning_interval(fitted: Array, errors: list[Array], level: float) -> Interval:
    """The fit errs from the truth as refits do from their state, so their errors are removed."""
    fields = _real_fields(fitted.real, [each.real for each in errors], level)
    # Qiskit's purity is complex in type alone.
    imaginary = max(abs(each.imag).max(initial=0) for each in (fitted, *errors))
    if imaginary > 1e-12 * max(abs(each.real).max(initial=0) for each in (fitted, *errors)):
        fields = fields + 1j * _real_fields(fitted.imag, [each.imag for each in errors], level)
    estimate, low, high, std = fields.tolist() if fields.ndim == 1 else fields
    return Interval(estimate, low, high, std, level)


def _real_fields(fitted: Array, errors: list[Array], level: float) -> Array:
    """The estimate, the bounds and the standard error."""
    tail, fewest = (1 - level) / 2, min(map(len, errors))
    biases = np.array([each.mean(axis=0) for each in errors])
    least, most = biases.min(axis=0), biases.max(axis=0)
    scatter = _scatter(errors)
    if len(errors) == 1 and tail * (fewest + 1) >= 1:  # Enough to show the shape of the tails.
        below, above = np.quantile(errors[0], [tail, 1 - tail], axis=0, method="weibull")
    else:
        reach = _reach([*map(len, errors)], level) * scatter
        below, above = least - reach, most + reach
    # The standard error also stands for the bias that is left open.
    std = scatter + (most - least) / (2 * ndtri(1 - tail))
    return np.array([fitted - (least + most) / 2, fitted - above, fitted - below, std])
