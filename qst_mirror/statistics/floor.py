"""`fidelity_floor`: the fidelity if the reset caused as much of a calibration's error as it can."""

from contextlib import suppress
from dataclasses import replace

from ..choices import DEFAULT_METHOD
from ..data.container import TomographyData, from_runs
from ..data.excitation import at_most_excited, most_excited
from ..errors import TomographyError
from ..fitting.refitting import rough_limits
from ..fitting.running import fit_uninterrupted
from ..measurements.readout import ReadoutModel
from ..support.arrays import Seed
from ..support.checks import random_numbers
from .cumulants import cut
from .direct.pauli_means import Uncovered
from .estimating import interval_of
from .intervals import Interval
from .pilots import Pilots
from .resampling import USUAL_SAMPLES, Resampling
from .target_fidelity import Target
from .unbiased import Quantity

WHY_TWO = "if the calibration's errors came from the reset, not the readout"
FLOOR_MEANING = f"{WHY_TWO}: a calibration cannot tell the two apart without excited="


def fidelity_floor(
    data: TomographyData, goal: Target, fidelity: Interval, seed: Seed
) -> Interval | None:
    """The floor under a fidelity, unless no counted calibration leaves the reset open."""
    if not any(model and model.leaves_reset_open for model in data.readout_models):
        return None
    found = None
    with suppress(Uncovered):
        if not data.space.input_dims:
            found = goal.from_shots(data.recalibrated(_with_most_excited), fidelity.level, seed)
    floor = (
        cut(found.interval.stretched(fidelity.widening), 0, 1)
        if found
        else _from_fits(data, goal.quantity, fidelity, seed)
    )
    # For a gate the two nearly agree, and chance alone should not put the floor above.
    is_level = 0 < floor.estimate - fidelity.estimate < fidelity.std
    return (
        fidelity
        if is_level
        else replace(floor, warning=fidelity.warning, widening=fidelity.widening)
    )


def _with_most_excited(model: ReadoutModel | None) -> ReadoutModel | None:
    return (
        replace(model, excited=most_excited(model)) if model and model.leaves_reset_open else model
    )


def _from_fits(data: TomographyData, goal: Quantity, fidelity: Interval, seed: Seed) -> Interval:
    level, widening = fidelity.level, fidelity.widening
    runs = [(at_most_excited(part, data.provenance.wiring), counts) for part, counts in data.runs()]
    lowered, rng = from_runs(runs), random_numbers(seed)
    fit = fit_uninterrupted(lowered, DEFAULT_METHOD, rough_limits(lowered))
    try:
        return interval_of(Pilots(lowered, rng), fit, goal, level, rng, widening)[0]
    except TomographyError:  # The settings leave it open, as the fidelity's own warning says.
        plan = Resampling(USUAL_SAMPLES, level, rng, executor=None, progress=None)
        return plan.interval(lowered, fit, goal.value_of, widening)[0]
