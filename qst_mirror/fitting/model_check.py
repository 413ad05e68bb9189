"""The check that some state can explain the counts, and what to tell the user if none can."""

import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..choices import DEFAULT_METHOD
from ..data.container import TomographyData, from_runs
from ..data.excitation import advice_on_reset
from ..errors import TomographyError
from ..likelihood.deviance import FAR_SCORE, LARGE_PER_SHOT, Misfit
from ..measurements.calibration_noise import CalibrationNoise, least_noisy
from ..measurements.readout import Block
from ..results import FitResult
from ..solvers.loop import Limits
from ..solvers.problem import Status
from ..support.arrays import Array, reversed_digits
from ..support.blas import own_cores
from .running import fit_uninterrupted

# A fit with this gap stands in for the optimum: its deviance is too high by twice that a shot.
_CLOSE_ENOUGH = LARGE_PER_SHOT / 20
# Several times what so loose a fit takes.
_MOST_ITERATIONS = 500
# Computed probabilities, which have no shot noise, are judged as if they had this many shots.
_MOST_ASSUMED_SHOTS = 1000
# By chance, one rate in 30,000 is too high by more than this many standard deviations.
_PLAUSIBLE_DEVIATIONS = 4
# The median over so many settings is steady enough to guess the shots by.
_SETTINGS_SAMPLED = 50
# A warning with more is no longer read.
_NAMED = 3


class Rejection(NamedTuple):
    """The least misfit that any state has, and the state of the likelihood that comes closest."""

    misfit: Misfit
    state: Array


def find_rejection(
    data: TomographyData, fit: FitResult, *, strict: bool = False, deadline: float = math.inf
) -> Rejection | None:
    """Proof that no state explains the counts, if there is any.

    The misfit must be significant and, unless `strict`, also large. A fit that is not the optimum
    may be poor by its own fault, so a plain fit then runs just until that is settled.
    """
    counted = _as_events(data)
    with own_cores():
        state = data.noise.from_state(fit.state.data)
        misfit = _misfit(counted, state)
        if not misfit.is_too_large(strict=strict):
            return None
        tol = min(_CLOSE_ENOUGH, max(1 / counted.shots, 1e-10)) if strict else _CLOSE_ENOUGH
        if fit.hedge or fit.gap > tol:
            needed = (misfit.excess - misfit.allowance(strict=strict)) / (2 * counted.shots)
            enough = -fit.log_likelihood / data.shots - needed
            closer = _plain_fit(data, tol, enough, deadline) if fit.status.is_finished else None
            if closer is None or closer.gap > _CLOSE_ENOUGH:
                return None
            fit, state = closer, data.noise.from_state(closer.state.data)
            misfit = _misfit(counted, state)
    least = misfit._replace(excess=misfit.excess - 2 * counted.shots * fit.gap)
    if not least.is_too_large(strict=strict) or _is_calibrations_fault(
        data, least, strict, deadline
    ):
        return None
    return Rejection(least, state)


def explain(data: TomographyData, rejection: Rejection, deadline: float = math.inf) -> str:
    """How large the misfit is, where it lies, and what may cure it."""
    misfit, counted = rejection.misfit, _as_events(data)
    assumed = ""
    if counted is not data:
        assumed = f", if a setting had {counted.shots_by_setting.max():.0f} shots"
    return (
        f"no {data.space.noun} explains these {data.noise.record_noun}: their misfit is "
        f"{misfit.normal_score:.0f} "
        f"standard deviations above that of correct data{assumed}, and worst in "
        f"{_worst(counted, rejection.state)}. {_cure(data, misfit, deadline)}"
    )


def misfit_of_calibration(data: TomographyData, *, is_held: bool = False) -> float:
    """About the most deviance that the noise of a calibration from counts causes on average.

    One state absorbs that of each qubit's 2x2 matrix, unless runs have calibrations of their own,
    or the state `is_held` at the edge of the states.
    """
    is_pooled, blocks = len(data.measurement.runs) > 1, CalibrationNoise(data.measurement).estimates
    shown = [b for b in blocks if is_held or is_pooled or len(b.qubits) > 1 or b.is_binned]
    return data.shots * sum(_noisy_cells(b) * np.mean(1 / b.shots) for b in shown)


def _noisy_cells(block: Block) -> int:
    """Its outcomes; or for a detector its probes, whose noise all reaches each setting."""
    return max(block.matrix.shape)


def _is_calibrations_fault(
    data: TomographyData, misfit: Misfit, strict: bool, deadline: float
) -> bool:
    """Error rates that came out too high by chance overcorrect, until no state is pure enough.

    Rates that are too low only make the state more mixed, so the lowest plausible ones decide.
    """
    if not (noise := CalibrationNoise(data.measurement)):
        return False
    if misfit.excess < 2 * misfit_of_calibration(data) * misfit.shots / data.shots:
        return True
    lowest = noise.at([least_noisy(b, _PLAUSIBLE_DEVIATIONS) for b in noise.estimates], exact=True)
    lenient = TomographyData(lowest, data.compact_counts)
    fit = _plain_fit(lenient, _CLOSE_ENOUGH, -math.inf, deadline)
    return fit is None or find_rejection(lenient, fit, strict=strict, deadline=deadline) is None


def _misfit(data: TomographyData, state: Array) -> Misfit:
    return data.noise.misfit(data.compact_counts, data.shots_by_setting, state)


def _plain_fit(
    data: TomographyData, tol: float, enough: float, deadline: float
) -> FitResult | None:
    """A plain fit; `None` if f falls below `enough` first, or time or memory is short."""
    seconds = deadline - time.perf_counter()
    if seconds <= 0:
        return None
    try:
        limits = Limits(tol, _MOST_ITERATIONS, seconds)
        fit = fit_uninterrupted(
            data, DEFAULT_METHOD, limits, callback=lambda step: step.value < enough
        )
    except TomographyError:
        return None
    return None if fit.status is Status.STOPPED else fit


def _as_events(data: TomographyData) -> TomographyData:
    """Frequencies times the fewest shots that could tell them apart; other data as they are."""
    if not data.looks_like_frequencies:
        return data
    table = data.measurement.as_table(data.compact_counts)
    rows = np.sort(table[data.shots_by_setting > 0][:_SETTINGS_SAMPLED], axis=1)
    steps = np.diff(rows, axis=1, prepend=0)
    least_steps = np.where(steps > 1e-9 * rows[:, -1:], steps, np.inf).min(axis=1)
    scale = min(1 / np.median(least_steps), _MOST_ASSUMED_SHOTS / data.shots_by_setting.max())
    return TomographyData(data.measurement, data.compact_counts * scale) if scale > 1 else data


def _worst(data: TomographyData, state: Array) -> str:
    score = data.noise.misfit_by_group(
        data.compact_counts, data.shots_by_setting, state
    ).normal_score
    worst, label = np.argsort(-score)[:_NAMED].tolist(), data.measurement.group_label
    # A lower score is no measure, as it leaves out how much of the misfit the fit has absorbed.
    return ", ".join(
        label(k) + f" ({score[k]:+.1f} sd)" * bool(score[k] >= FAR_SCORE)
        for k in worst
        if score[k] > 0
    )


def _cure(data: TomographyData, misfit: Misfit, deadline: float) -> str:
    others = _reversals(data) if misfit.is_too_large() else ()
    cures = [name for name, other in others if _is_explained(other, deadline)]
    if "labels" in cures and data.provenance.has_tuple_labels:
        return (
            "The labels were taken to list qubit 0 first, and the opposite removes the misfit: "
            "pass reverse_labels=False (--no-reverse-labels)"
        )
    if cures:
        options = " or ".join(f"reverse_{name}=True (--reverse-{name})" for name in cures)
        return (
            f"Reversing the {' or the '.join(cures)} removes the misfit: pass {options} for "
            "whichever has qubit 0 leftmost, or drop that option if you passed it"
        )
    usual = data.noise.advice_on_misfit + advice_on_reset(data.readout_models)
    return data.space.advice_on_misfit or usual


def _reversals(data: TomographyData) -> Iterator[tuple[str, TomographyData]]:
    """The data as they would be with the labels, or else the bits, read the other way round."""
    dims, runs = data.space.output_dims, data.runs()
    if len(dims) < 2 or any(part.readout_model is None for part, _ in runs):
        return
    yield "labels", from_runs([part.with_reversed_labels(counts) for part, counts in runs])
    if not any(model and model.is_binned for model in data.readout_models):
        order = reversed_digits(dims[0], len(dims))
        tables = (counts.reshape(-1, len(order))[:, order] for _, counts in runs)
        yield "bits", from_runs([(p, x.reshape(p.shape)) for (p, _), x in zip(runs, tables)])


def _is_explained(data: TomographyData, deadline: float) -> bool:
    fit = _plain_fit(data, _CLOSE_ENOUGH, -math.inf, deadline)
    if fit is None:
        return False
    return not _misfit(_as_events(data), data.noise.from_state(fit.state.data)).is_too_large()
