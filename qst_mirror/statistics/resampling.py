"""`bootstrap`: an error bar for any function of the state."""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

import numpy as np
from qiskit.quantum_info import DensityMatrix

from ..data import TomographyData
from ..errors import TomographyError
from ..fitting.checked import warn_if_incomplete
from ..fitting.running import DEFAULT_METHOD, DEFAULT_TOL, fit_quietly, pass_on_interrupt
from ..results import FitResult
from ..solvers.loop import Limits, warn_if_uncertified
from ..support.arrays import Array, Seed
from ..support.checks import array_of, fraction, numeric_array, whole_number
from .doubts import doubt_of_model
from .intervals import Interval
from .refits import Repetition, repeat


def bootstrap(
    data: TomographyData,
    statistic: Callable[[DensityMatrix], Any],
    *,
    samples: int = 200,
    level: float = 0.95,
    seed: Seed = None,
    executor: Executor | None = None,
    rank: int | None = None,
    hedge: float = 0.0,
    progress: bool | None = None,
) -> Interval:
    """A bias-corrected estimate and interval, from refits of counts drawn from the fit.

    Each setting keeps its shots; Poisson counts are drawn as Poisson counts. The correction can
    carry a value past its physical range. For the fidelity to a target, `fidelity` is both faster
    and more reliable.

    Args:
        data: The counts and their effects.
        statistic: Takes a `DensityMatrix` to a number or an array, real or complex. It runs in this
            process, so it need not be picklable.
        samples: The number of refits.
        level: The confidence level.
        seed: One seed gives one answer, on every executor.
        executor: Any `concurrent.futures` executor, or a Dask client, to run the refits on.
        rank: As in `fit`.
        hedge: As in `fit`.
        progress: As in `fit`.

    Example:
        >>> from qiskit.quantum_info import purity
        >>> data = qm.simulate(np.diag([0.8, 0.2]), shots=2000, seed=1)
        >>> 0.68 in qm.bootstrap(data, purity, samples=50, seed=1)
        True
    """
    samples, level = whole_number(samples, "samples", least=2), fraction(level, "level")
    if not callable(statistic):
        raise TomographyError("statistic must be a function, such as qiskit.quantum_info.purity")
    limits = Limits(DEFAULT_TOL)
    fitted = fit_quietly(data, DEFAULT_METHOD, limits, rank=rank, hedge=hedge, progress=progress)
    pass_on_interrupt(fitted)
    warn_if_incomplete(data)
    warn_if_uncertified(fitted.method, fitted.status, fitted.gap, limits.tol)
    values = [_evaluate(statistic, fitted.state.copy())]
    for state in repeat(Repetition(data, fitted, _state), samples, seed, executor, progress):
        values.append(_evaluate(statistic, state))
    stack = numeric_array(values, "the statistic's values")
    fields = _basic_interval(stack.real, level)
    # Qiskit's purity is complex in type alone.
    if abs(stack.imag).max(initial=0) > 1e-12 * abs(stack.real).max(initial=0):
        fields = fields + 1j * _basic_interval(stack.imag, level)
    estimate, low, high, std = fields.tolist() if fields.ndim == 1 else fields
    interval = Interval(estimate, low, high, std, level)
    if doubt := doubt_of_model(data, fitted):
        doubt.issue()
        return doubt.cast_on(interval, stack[0])
    return interval


def _state(data: TomographyData, refit: FitResult, rng: np.random.Generator) -> DensityMatrix:
    return refit.state


def _evaluate(statistic: Callable[[DensityMatrix], Any], state: DensityMatrix) -> Array:
    return numeric_array(array_of(statistic(state)), "the statistic") * 1.0


def _basic_interval(values: Array, level: float) -> Array:
    """The fit errs from the truth as the refits err from the fit, so their errors are taken off."""
    fitted, errors = values[0], values[1:] - values[0]
    tails = np.quantile(errors, [(1 + level) / 2, (1 - level) / 2], axis=0, method="weibull")
    return np.array([fitted - errors.mean(axis=0), *(fitted - tails), errors.std(axis=0, ddof=1)])
