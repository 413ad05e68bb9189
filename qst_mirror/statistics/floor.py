"""`fidelity_floor`: the fidelity if the reset caused as much of a calibration's error as it can."""

from dataclasses import replace

from ..choices import DEFAULT_METHOD, DEFAULT_SAMPLES
from ..data.container import TomographyData, from_runs
from ..data.excitation import at_most_excited
from ..errors import TomographyError
from ..fitting.refitting import rough_limits
from ..fitting.running import fit_uninterrupted
from ..support.arrays import Seed
from ..support.checks import random_numbers
from .estimating import interval_of
from .intervals import Interval
from .resampling import Resampling
from .unbiased import Pilots, Quantity

WHY_TWO = "if the calibration's errors came from the reset, not the readout"


def fidelity_floor(
    data: TomographyData, goal: Quantity, fidelity: Interval, seed: Seed
) -> Interval | None:
    """The floor under a fidelity, unless no counted calibration leaves the reset open."""
    given = data.runs()
    runs = [(at_most_excited(part, data.provenance.wiring), counts) for part, counts in given]
    if all(new is old for (new, _), (old, _) in zip(runs, given)):
        return None
    lowered, rng = from_runs(runs), random_numbers(seed)
    fit = fit_uninterrupted(lowered, DEFAULT_METHOD, rough_limits(lowered))
    try:
        floor, *_ = interval_of(Pilots(lowered, rng), fit, goal, fidelity.level, rng)
    except TomographyError:  # The settings leave it open, as the fidelity's own warning says.
        plan = Resampling(DEFAULT_SAMPLES, fidelity.level, rng, executor=None, progress=None)
        floor, _ = plan.interval(lowered, fit, goal.value_of)
    # For a gate the two nearly agree, and chance alone should not put the floor above.
    is_level = 0 < floor.estimate - fidelity.estimate < fidelity.std
    return fidelity if is_level else replace(floor, warning=fidelity.warning)
