"""The shots of each set of counts: restored for probabilities, and checked for lost lines."""

from collections.abc import Callable

import numpy as np

from ...errors import warn
from ...support.arrays import Array
from ...support.checks import whole_number
from ..numbers import as_events, with_seconds
from ..options import Options, mention

# Probabilities that were printed with two or three digits add up only roughly.
_ROUNDED = 0.02
_SAME_SHOTS = 0.005
# An outcome that is expected this often fails to occur once in a billion.
_SURE_TO_OCCUR = 21


def with_shots(table: Array, options: Options) -> Array:
    """Rates as counts if `seconds` is given, and probabilities or percentages if `shots` is."""
    table = with_seconds(table, options)
    if table.ndim != 2 or (options.peek("shots") is None and table.dtype.kind != "f"):
        return table
    return as_events(table, shots_factor(table.sum(axis=1, dtype=float), table, options))


def shots_factor(totals: Array, values: Array, options: Options) -> float:
    """What turns values into counts, if their sets add up as probabilities or percentages do."""
    for whole in (1, 100):
        if totals.any() and (abs(totals[totals > 0] / whole - 1) <= _ROUNDED).all():
            if options.peek("shots") is not None:
                return whole_number(options.take("shots"), "shots") / whole
            if (values % 1).any():
                warn(
                    "these are probabilities, and error bars need counts: give the shots of each "
                    f"setting as {mention('shots')}"
                )
    return 1.0


def warn_of_lost_counts(totals: Array, lacks_outcome: Array, label: Callable[[int], str]) -> None:
    """Where most sets have the same shots, one with fewer may have lost a line or a digit."""
    usual = np.median(totals)
    if 2 * np.count_nonzero(abs(totals - usual) <= _SAME_SHOTS * usual) <= len(totals):
        return
    is_short = totals < (1 - _SAME_SHOTS) * usual
    short = np.flatnonzero(is_short & lacks_outcome).tolist()
    if short:
        fault = "lacks an outcome, so a line may be lost"
    elif is_short[-1] and not is_short[:-1].any():
        short, fault = [len(totals) - 1], "comes last, so the file may be cut off"
    else:
        return
    others = f" (as do {len(short) - 1} more)" if len(short) > 1 else ""
    warn(
        f"setting {label(short[0])} has {totals[short[0]]:g} shots where most have {usual:g}"
        f"{others}, and {fault}: check the file, and list an outcome that never occurred with 0"
    )


def warn_of_lost_outcomes(totals: Array, listed: Array, settings: int, width: int) -> None:
    """An outcome that the file never lists was either never seen, or lost with its column."""
    if len(listed) == 2**width:
        return
    # Over X, Y and Z, no state gives an outcome of a qubit a mean probability below 0.21.
    must_occur = settings == 3**width and totals.min() * settings * 0.21**width > _SURE_TO_OCCUR
    is_uneven = np.ptp(totals) > _SAME_SHOTS * totals.max() and 2 * len(listed) <= 2**width
    if must_occur or (is_uneven and len(totals) > 2 and totals.min() > _SURE_TO_OCCUR * 2**width):
        lost = [f"{k:0{width}b}" for k in np.setdiff1d(np.arange(2**width), listed)[:4]]
        warn(
            f"no setting lists the outcomes {', '.join(lost)}, so columns or lines may be lost: "
            "check the file, and list an outcome that never occurred with 0"
        )
