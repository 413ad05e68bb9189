"""One interval from the errors of refits about one state, or about several."""

import math

import numpy as np

from ..support.arrays import Array
from .intervals import Interval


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
    from scipy.special import ndtri, stdtrit  # Slow to import.

    tail, fewest = (1 - level) / 2, min(map(len, errors))
    biases = np.array([each.mean(axis=0) for each in errors])
    least, most = biases.min(axis=0), biases.max(axis=0)
    scatter = np.sqrt(np.mean([each.var(axis=0, ddof=1) for each in errors], axis=0))
    if len(errors) == 1 and tail * (fewest + 1) >= 1:  # Enough to show the shape of the tails.
        below, above = np.quantile(errors[0], [tail, 1 - tail], axis=0, method="weibull")
    else:
        freedom = sum(len(each) - 1 for each in errors)
        reach = stdtrit(freedom, 1 - tail) * math.sqrt(1 + 1 / fewest) * scatter
        below, above = least - reach, most + reach
    # The standard error also stands for the bias that is left open.
    std = scatter + (most - least) / (2 * ndtri(1 - tail))
    return np.array([fitted - (least + most) / 2, fitted - above, fitted - below, std])
