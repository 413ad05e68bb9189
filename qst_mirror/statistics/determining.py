"""Which quantities incomplete settings still determine."""

from collections.abc import Callable

import numpy as np

from ..data.container import TomographyData
from ..optimize.conjugate_gradients import solve_frame
from ..support.arrays import Array, hermitian_part, shifted

# An unmeasured change is found to this precision, within so many passes, or not at all.
_PRECISION, _MOST_PASSES = 1e-9, 300
# A determined quantity changes along it by that error alone, and any other about as much as along
# a measured one. This lies far from both.
_UNCHANGED = 1e-5
# States are probed with this much white noise, which leaves room to move them.
_NOISE = 0.1
# A few hundred roundings of a double.
_ROUNDING = 1e-13


def is_measured(data: TomographyData, observable: Array) -> bool:
    """Whether the mean of an observable follows from the probabilities of the measured settings."""
    free, identity = data.space.constraint.free_part, np.eye(len(observable), dtype=complex)
    targets = (free(data.noise.to_fitted_observable(each)) for each in (observable, identity))
    return data.noise.sees_whole_trace and all(
        solve_frame(_frame(data), x, tolerance=100 * _PRECISION, max_iterations=_MOST_PASSES)[1]
        for x in targets
    )


def are_determined(
    data: TomographyData, value_at: Callable[[Array], Array], fitted: Array
) -> Array:
    """For each entry of a function of the state, whether no unmeasured change moves it.

    It is probed near the fit and near a random pure state, since a concurrence, say, is flat
    around any state that is mixed enough. One that is flat at both is not known to be determined.
    """
    d, constraint, rng = len(fitted), data.space.constraint, np.random.default_rng(0)
    ket, *square = rng.normal(size=(d + 1, 2 * d)).view(complex)
    change = constraint.free_part(hermitian_part(np.array(square)))
    change = shifted(change, -np.trace(change).real / d)
    seen, is_solved = solve_frame(
        frame := _frame(data), frame(change), tolerance=_PRECISION, max_iterations=_MOST_PASSES
    )
    are_steady = np.full(np.shape(value_at(fitted)), is_solved and data.noise.sees_whole_trace)
    have_moved = np.zeros_like(are_steady)
    for centre in (data.noise.from_state(fitted), np.outer(ket, ket.conj()) / np.vdot(ket, ket)):
        here = constraint.repaired(shifted((1 - _NOISE) * centre, _NOISE / d))
        reach = np.linalg.eigvalsh(here)[0] / (2 * np.linalg.norm(change))
        base, unseen, moved = (
            value_at(data.noise.to_state(here + reach * step))
            for step in (0, (change - seen) * is_solved, change)
        )
        rounding = _ROUNDING * (1 + abs(base))
        are_steady &= abs(unseen - base) <= _UNCHANGED * abs(moved - base) + rounding
        have_moved |= abs(moved - base) > rounding
    return are_steady & have_moved


def _frame(data: TomographyData) -> Callable[[Array], Array]:
    measurement, free = data.measurement, data.space.constraint.free_part
    used = measurement.spread(data.shots_by_setting > 0)
    return lambda x: free(measurement.adjoint(used * measurement.born(x)))
