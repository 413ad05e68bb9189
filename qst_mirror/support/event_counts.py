"""Numbers of events: checked, and stored in the smallest type that holds them."""

import numpy as np

from ..errors import NothingCounted, TomographyError
from .arrays import Array, frozen
from .checks import MOST_SHOTS, first_index, numeric_array

#: A few hundred roundings of a double, as a computed probability has.
ROUNDING = 1e-13


def compact_counts(counts: object) -> Array:
    """A checked, read-only copy: small unsigned integers where the counts are whole."""
    array = numeric_array(counts, "counts", real=True)
    if array.dtype.kind == "f":
        # Computed probabilities hold rounding errors where zeros belong, which would rule out the
        # very state that they came from.
        rounding = min(ROUNDING * array.max(initial=0), 1e-3)
        array = np.where(abs(array) < rounding, 0, array)
    if array.size and array.min() < 0:
        where = first_index(array < 0)
        raise TomographyError(
            f"counts must not be negative, but entry {list(where)} is {array[where]}: pass raw "
            "counts, without a correction of the readout; a state's data take that as readout="
        )
    largest = array.max(initial=0)
    if largest == 0:
        raise NothingCounted("there are no counts: pass at least one observed outcome")
    if largest > MOST_SHOTS:
        raise TomographyError(f"a count of {largest:.3g} is above 2**53: check or rescale it")
    whole = np.array(array, dtype=np.min_scalar_type(int(largest)), order="C")
    if array.dtype.kind == "f" and not np.array_equal(whole, array):
        return frozen(np.array(array, dtype=float, order="C"))
    return frozen(whole)
