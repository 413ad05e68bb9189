"""The names of the rows and columns of a state."""

import itertools
import math
from typing import Any

from ..errors import TomographyError
from ..results import FitResult
from ..spaces.given_states import as_state
from ..support.arrays import Array


def matrix_of(fit: Any) -> Array:
    """The density matrix of a fit, or of any kind of state."""
    return fit.state.data if isinstance(fit, FitResult) else as_state(fit, "the state")


def dims_of(fit: Any) -> tuple[int, ...]:
    """The subsystems of a fit or a state. A bare array is of qubits if its size allows."""
    state = fit.state if isinstance(fit, FitResult) else fit
    if hasattr(state, "dims"):
        return tuple(state.dims())
    d = len(matrix_of(fit))
    return (2,) * (d.bit_length() - 1) if d.bit_count() == 1 else (d,)


def basis_names(fit: Any, levels: str | None = None) -> list[str]:
    """A name for each basis state, with site 0 rightmost. `levels` has a letter for each level."""
    dims = dims_of(fit)
    if levels is not None and not (isinstance(levels, str) and {len(levels)} == set(dims)):
        raise TomographyError(
            f'levels must have a letter for each level of a site, as "HV", not {levels!r}'
        )
    letters = levels or getattr(fit, "level_names", "")
    if {len(letters)} != set(dims):
        if len(dims) == 1 or max(dims) > 10:
            return [*map(str, range(math.prod(dims)))]
        letters = "0123456789"
    return [*map("".join, itertools.product(*(letters[:size] for size in dims[::-1])))]
