"""Exact line search along a curve of states, from probabilities alone."""

from collections.abc import Callable


def first_minimum(derivative: Callable[[float], float], longest: float) -> float:
    """Where the derivative crosses zero in [0, longest], or the end toward which it falls."""
    from scipy.optimize import brentq  # Slow to import, and few methods need it.

    if derivative(longest) <= 0:
        return longest
    if derivative(0.0) >= 0:
        return 0.0
    return float(brentq(derivative, 0.0, longest, xtol=1e-300, rtol=1e-6, disp=False))
