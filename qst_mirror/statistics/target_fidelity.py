"""`fidelity`: an unbiased estimate of the fidelity to a target, with its interval.

The fidelity to a pure target T is tr(T rho). If sum W_i M_i = T, then sum W_i frequency_i estimates
it without bias. The variance is least for W_i proportional to tr(M_i X) / p_i, which needs the
probabilities p. So each quarter of the shots is weighed by a fit of the other three, which keeps
the weights independent of the shots that they weigh.
"""

import math
from collections.abc import Iterator
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ..data import TomographyData
from ..data.states import as_state
from ..errors import TomographyError
from ..fitting.running import DEFAULT_METHOD, DEFAULT_TOL, fit_quietly, pass_on_interrupt
from ..measurements import Measurement
from ..optimize.conjugate_gradients import solve_frame
from ..results import FitResult
from ..solvers.loop import Limits
from ..support.arrays import Array, Seed, dagger, from_spectrum, inner
from ..support.blas import own_cores
from ..support.checks import fraction
from .doubts import doubt_of_model, doubt_of_range
from .folds import split_shots, whole_counts
from .intervals import Interval

_FOLDS = 4
_PILOT_HEDGE = 1.0
_VARIANCE_HEDGE = 0.25
_LIMITS = Limits(tol=1e-4, max_iterations=200)


def fidelity(
    data: TomographyData, target: object, *, level: float = 0.95, seed: Seed = None
) -> Interval:
    """The fidelity of the measured state to a target, as `qiskit.quantum_info.state_fidelity`.

    For a pure target the estimate is unbiased, which the fidelity of a fitted state is not; the
    price is that it can exceed 1. For a mixed target the interval is wider than it need be.
    Readout calibrations are taken as exact. Counts that reject the model warn `ModelWarning`.

    Args:
        data: The counts. They need only determine this fidelity, not the whole state.
        target: A circuit, `Statevector`, `DensityMatrix`, ket or matrix.
        level: The confidence level.
        seed: Seeds the split of the shots into folds.

    Example:
        >>> data = qm.simulate(np.diag([0.9, 0.1]), shots=1000, seed=1)
        >>> 0.9 in qm.fidelity(data, [1, 0], seed=1)
        True
    """
    z = NormalDist().inv_cdf((1 + fraction(level, "level")) / 2)
    counts = whole_counts(data)
    goal = _Target(as_state(target, "target", data.dims), data.measurement)
    with own_cores():
        _require_determined(data, goal)
        fitted = _pilot(data.measurement, counts, _VARIANCE_HEDGE)
        plain = fit_quietly(data, DEFAULT_METHOD, _LIMITS)
        pass_on_interrupt(plain)
        terms = list(_terms(data, counts, goal, fitted, np.random.default_rng(seed)))
    estimate, variance, skew = (math.fsum(column) for column in zip(*terms))
    std = math.sqrt(variance)
    # As in Wilson's interval, each bound uses the variance that would hold if it were the truth.
    shift = z**2 * skew / (2 * variance) if variance > 0 else 0.0
    reach = math.hypot(shift, z * std)
    low, high = estimate + shift - reach, estimate + shift + reach
    if not goal.is_pure:
        # Concavity puts a tangent's value too high and a fit's too low, so the truth lies between.
        below = min(goal.fidelity_of(plain) - estimate, 0.0)
        std = math.hypot(std, below / 4)
        estimate, low = min(estimate + below / 2, 1.0), low + below
    low, high = min(max(low, 0.0), 1.0, estimate), max(min(high, 1.0), 0.0, estimate)
    interval = Interval(estimate, low, high, std, level)
    if doubt := doubt_of_model(data, plain) or doubt_of_range(interval, 0, 1):
        doubt.issue()
        optimum = fit_quietly(data, DEFAULT_METHOD, Limits(DEFAULT_TOL))
        return doubt.cast_on(interval, goal.fidelity_of(optimum))
    return interval


class _Target:
    def __init__(self, state: Array, measurement: Measurement) -> None:
        self.state, self._measurement = state, measurement
        self.is_pure = inner(state, state) > 1 - 1e-9
        if not self.is_pure:
            values, vectors = np.linalg.eigh(state)
            self._root = vectors[:, values > 1e-12] * np.sqrt(values[values > 1e-12])

    def fidelity_of(self, fit: FitResult) -> float:
        """The fidelity of a fitted state."""
        return self.linearise(self._measurement.from_state(fit.state.data))[0]

    def linearise(self, fitted: Array) -> tuple[float, Array]:
        """The fidelity of a state of the likelihood, and its gradient there."""
        state, slope = self._measurement.to_state(fitted), self.state
        if not self.is_pure:
            values, vectors = np.linalg.eigh(dagger(self._root) @ state @ self._root)
            roots = np.sqrt(np.maximum(values, 1e-30))
            slope = from_spectrum(roots.sum() / roots, self._root @ vectors)
        value = inner(slope, state) if self.is_pure else float(roots.sum() ** 2)
        norm = self._measurement.to_fitted_observable(np.eye(len(state)))
        gradient = self._measurement.to_fitted_observable(slope) - value * norm
        return value, gradient / inner(norm, fitted)


class _Term(NamedTuple):
    """One fold's share of the estimate, of its variance, and of its third cumulant."""

    estimate: float
    variance: float
    skew: float


def _terms(
    data: TomographyData, counts: Array, goal: _Target, fitted: Array, rng: np.random.Generator
) -> Iterator[_Term]:
    measurement, d = data.measurement, data.measurement.dimension
    shots, p = measurement.by_setting(counts), measurement.probabilities(fitted)
    # With too few shots to share out, weights that ignore the data stay unbiased.
    is_split = shots[shots > 0].min() >= _FOLDS
    for fold in split_shots(data, _FOLDS, rng) if is_split else [counts]:
        share = 1 / _FOLDS if is_split else 1.0
        pilot = _pilot(measurement, counts - fold, _PILOT_HEDGE) if is_split else np.eye(d) / d
        value, gradient = goal.linearise(pilot)
        fold_shots = measurement.by_setting(fold)
        weights = share * _weights_per_shot(measurement, fold_shots, pilot, gradient)
        centred = weights - measurement.spread(measurement.by_setting(p * weights))
        expected = measurement.spread(fold_shots) * p
        yield _Term(
            share * value + inner(weights, fold),
            inner(expected, centred**2),
            inner(expected * centred, centred**2),
        )


def _weights_per_shot(
    measurement: Measurement, shots: Array, pilot: Array, gradient: Array
) -> Array:
    """The least-variance weights whose sum over the shots estimates tr(gradient (rho - pilot))."""
    expected = measurement.born(pilot)
    inverse = np.divide(1, expected, out=np.zeros_like(expected), where=expected > 1e-300)
    information = measurement.spread(shots / measurement.scales) * inverse
    direction, is_solved = solve_frame(
        lambda x: measurement.adjoint(information * measurement.born(x)),
        gradient.astype(complex),
        tolerance=1e-5,
        precondition=measurement.invert_frame,
    )
    if not is_solved:
        raise TomographyError(
            "the settings barely determine this fidelity: measure more, or more varied, ones"
        )
    return measurement.born(direction) * inverse


def _pilot(measurement: Measurement, counts: Array, hedge: float) -> Array:
    result = fit_quietly(TomographyData(measurement, counts), DEFAULT_METHOD, _LIMITS, hedge=hedge)
    pass_on_interrupt(result)
    return measurement.from_state(result.state.data)


def _require_determined(data: TomographyData, goal: _Target) -> None:
    measurement = data.measurement
    if not measurement.settings_are_complete:
        raise TomographyError(
            "an unbiased fidelity needs every outcome's effect, also of those never observed: list "
            "them with a count of zero, or use bootstrap"
        )
    if data.is_complete:
        return
    used = measurement.spread(data.shots_by_setting > 0)

    def is_measured(observable: Array) -> bool:
        return solve_frame(
            lambda x: measurement.adjoint(used * measurement.born(x)),
            measurement.to_fitted_observable(observable),
            tolerance=1e-7,
            max_iterations=300,
        )[1]

    identity = np.eye(measurement.dimension, dtype=complex)
    if not (goal.is_pure and is_measured(goal.state) and is_measured(identity)):
        raise TomographyError(
            "the settings do not determine the fidelity to this target: measure the Pauli settings "
            "in which the target has weight, or all of them"
        )
