"""Every reason to distrust a result. Fits, intervals, tables and reports take them from here."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data.container import TomographyData
from ..data.provenance import Provenance
from ..errors import ConvergenceWarning, IncompleteDataWarning, ModelWarning, warn
from ..measurements.calibration_noise import CountedBlocks, chances
from ..measurements.readout import Block
from ..results import FitResult
from ..solvers.newton import is_affordable
from ..solvers.problem import Status
from .cut_off import cut_off_doubt
from .excess import LEAST_FREEDOM, Excess, Residuals, between_repeats, larger
from .model_check import explain, find_rejection
from .running import LEAST_TOL, NEGLIGIBLE_NATS, has_unequal_shots

# Nearer to singular than this, undoing a readout errs by a quarter of what it gives, or more.
_LEAST_DEVIATIONS = 4
# A fit that may lie this far from the optimum in log-likelihood may be off by two error bars.
_MOST_NATS = 2.0


class Doubt(NamedTuple):
    """A reason in a few words and in full, with the kind of warning that tells it."""

    reason: str
    details: str
    category: type[Warning] = UserWarning

    @property
    def is_of_model(self) -> bool:
        """Whether the measurement may not be as it was described."""
        return self.category is ModelWarning

    @property
    def is_of_settings(self) -> bool:
        """Whether it spares the quantities that the settings do determine."""
        return self.category is IncompleteDataWarning


_REJECTED, _CUT_OFF = "the counts reject the model", "too few levels are kept"
_DEPENDENT_SHOTS = Doubt(
    "twirled shots are not independent",
    "shots that share a twirl are not independent, so it may be too narrow. Pass results that tell "
    "their randomisations, at least 16, or run with one shot for each, or without twirling",
)


class Verdict(NamedTuple):
    """What error bars must allow for.

    Attributes:
        doubts: The reasons to distrust them.
        excess: How much more than shot noise the counts scatter.
        scatter: If that is far beyond chance, a sentence on it. Estimates are then the fit's.
    """

    doubts: list[Doubt]
    excess: Excess = Excess()
    scatter: str = ""


def doubts_about(data: TomographyData, fit: FitResult, deadline: float = math.inf) -> list[Doubt]:
    """Those of a fit, for which a misfit counts only if it is large."""
    doubts, misfit = _beside_misfit(data, fit, deadline, for_errors=False), data.provenance.conflict
    is_cut_off = any(doubt.reason == _CUT_OFF for doubt in doubts)
    if not is_cut_off and (rejection := find_rejection(data, fit, deadline=deadline)):
        misfit = explain(data, rejection, deadline)
    return doubts + [Doubt(_REJECTED, misfit, ModelWarning)] * bool(misfit)


def verdict_on(data: TomographyData, fit: FitResult) -> Verdict:
    """Error bars assume the model, so any significant misfit widens them or counts against them."""
    doubts, residuals = _beside_misfit(data, fit, math.inf, for_errors=True), Residuals(data, fit)
    excess = larger(residuals.excess, between_repeats(data.provenance.scatter))
    if (rejection := find_rejection(data, fit, strict=True)) is None:
        is_unseen = max(residuals.freedom, data.provenance.scatter.freedom) < LEAST_FREEDOM
        if is_unseen and (caveat := data.noise.unseen_scatter(data.compact_counts)):
            warn(caveat)
        return Verdict(doubts + doubts_of_provenance(data.provenance), excess)
    is_large = bool(rejection.misfit.is_too_large())
    if not (is_large or (why := residuals.why_not_scatter())):
        scatter = (
            f"the {data.noise.record_noun} scatter {math.sqrt(excess.factor):.2g} times as much as "
            f"{data.noise.name} would make them, as under drift"
        )
        return Verdict(doubts + doubts_of_provenance(data.provenance), excess, scatter)
    details = explain(data, rejection) + (
        "" if is_large else f". Error bars cannot allow for it, as {why}"
    )
    rest = [_DEPENDENT_SHOTS] * data.provenance.has_dependent_shots
    return Verdict([*doubts, Doubt(_REJECTED, details, ModelWarning), *rest], excess)


def _beside_misfit(
    data: TomographyData, fit: FitResult, deadline: float, *, for_errors: bool
) -> list[Doubt]:
    doubts = [
        *_of_settings(data, deadline),
        *doubts_of_detectors(CountedBlocks(data.readout_models).estimates, data.space.noun),
        *_of_shots(data, fit, for_errors),
    ]
    beyond = cut_off_doubt(data, fit)
    return doubts + [Doubt(_CUT_OFF, beyond, ModelWarning)] * bool(beyond)


def doubts_of_provenance(provenance: Provenance) -> list[Doubt]:
    """Those of an error bar that need no fit."""
    conflict, are_dependent = provenance.conflict, provenance.has_dependent_shots
    return [Doubt(_REJECTED, conflict, ModelWarning)] * bool(conflict) + [
        _DEPENDENT_SHOTS
    ] * are_dependent


def with_doubts_told(data: TomographyData, fit: FitResult, deadline: float = math.inf) -> FitResult:
    """Warn of each doubt, unless the data or the fit have. All stay on the fit."""
    doubts = doubts_about(data, fit, deadline)
    told = " ".join([data.provenance.conflict, fit.model_warning, *fit.cautions])
    for doubt in (each for each in doubts if each.details not in told):
        warn(doubt.details, doubt.category)
    of_model = ". Also, ".join(doubt.details for doubt in doubts if doubt.is_of_model)
    cautions = tuple(doubt.details for doubt in doubts if not doubt.is_of_model)
    return replace(fit, model_warning=of_model or fit.model_warning, cautions=cautions)


def _of_settings(data: TomographyData, deadline: float) -> Iterator[Doubt]:
    (is_complete, rank), noun = data.span(deadline), data.space.noun
    if is_complete:
        return
    if is_complete is None:
        ran_out = time.perf_counter() > deadline
        details = (
            "the check that the settings are informationally complete did not finish, so other "
            f"{noun}s may fit as well as this one. "
            + ("Raise max_seconds" if ran_out else "Fit from two starts (initial=) and compare")
        )
    else:
        whole = data.space.constraint.directions(data.measurement.dimension)
        share = "" if rank is None else f" (rank {rank} of {whole})"
        details = data.space.incompleteness(data.runs(), share)
    yield Doubt(f"the settings may not determine the {noun}", details, IncompleteDataWarning)


def doubts_of_detectors(estimates: list[Block], noun: str) -> Iterator[Doubt]:
    """A matrix from counts is never exactly singular, so the check of the span passes it."""
    dead: list[int] = []
    for block in estimates:
        left, values, right = np.linalg.svd(block.matrix)
        k = 1 if block.is_binned else -1  # A joint signal need not tell all its states apart.
        shares, weakest = chances(block), left[:, k]
        variance = right[k] ** 2 @ ((weakest**2 @ shares - (weakest @ shares) ** 2) / block.shots)
        dead += block.qubits * bool(values[k] < _LEAST_DEVIATIONS * math.sqrt(variance))
    if dead:
        details = (
            f"the calibration of the qubits {sorted({*dead})} cannot be told from that of a dead "
            f"detector, so the counts may say nothing of their {noun}: check their "
            "readout, calibrate with more shots, or leave them out"
        )
        yield Doubt("a detector may be dead", details, ModelWarning)


def _of_shots(data: TomographyData, fit: FitResult, for_errors: bool) -> Iterator[Doubt]:
    gap = min(fit.gap, fit.options["tol"])  # Within a rank, the gap is no measure of the search.
    if for_errors and (fit.rank or not is_affordable(data.measurement)):
        gap = fit.options["tol"]  # Refits may stop that early, wherever this fit did.
    has_ended = fit.status in (Status.CONVERGED, Status.STATIONARY)
    if has_ended and (nats := gap * data.shots) > _MOST_NATS and has_unequal_shots(data):
        enough = NEGLIGIBLE_NATS / data.shots
        details = (
            f"the shots are so unequal that a gap of {gap:.1g} for each leaves {nats:.2g} in "
            "log-likelihood open, and the settings with few shots may be fitted poorly: keep fewer "
            "shots of the others" + f", or for a fit pass tol={enough:.1g}" * (enough > LEAST_TOL)
        )
        yield Doubt(
            "the shots are too unequal for the fit's tolerance", details, ConvergenceWarning
        )
