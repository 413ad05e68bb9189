"""`goodness_of_fit`: could one state, measured as described, have given these counts?"""

from __future__ import annotations

import math
from concurrent.futures import Executor
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ..data.container import TomographyData, require_data
from ..fitting.refitting import Estimator
from ..fitting.running import require_fit_of
from ..gate_sets.fitting import GateSetData, GateSetFit, require_gate_set_fit
from ..likelihood.deviance import FAR_SCORE
from ..results import FitResult
from ..support.arrays import Array, Seed
from ..support.checks import MOST_SAMPLES, whole_number
from ..support.progress import shows_progress
from ..support.text_tables import html_facts
from ..support.workers import Workers
from .refits import Repetition, Sample, estimator_of, repeat, simulate_and_refit
from .resampling import checked_fit
from .shrinkage import SHRUNK

# As many settings as fit on a line, and the customary level of a test.
_NAMED, _LEVEL = 5, 0.05


class Residual(NamedTuple):
    """How badly one setting is fitted."""

    label: str  #: The setting, or the effect where effects form no settings.
    score: float  #: Its misfit in standard deviations: on correct data, a standard normal number.


@dataclass(frozen=True, repr=False)
class GoodnessOfFit:
    """The result of `goodness_of_fit`.

    Attributes:
        p_value: The share of simulated correct data sets that fit at least as badly. It cannot be
            below 1 / (samples + 1).
        deviance: Twice the log-likelihood that the fit gives up against the raw frequencies.
        residuals: Every measured setting, in the data's order.
        samples: The number of simulated data sets.
    """

    p_value: float
    deviance: float
    residuals: tuple[Residual, ...]
    samples: int

    @property
    def worst(self) -> list[Residual]:
        """The five settings that fit worst, the worst first."""
        return sorted(self.residuals, key=lambda residual: -residual.score)[:_NAMED]

    @property
    def usual_worst(self) -> float:
        """The score that the worst of this many settings stays below in 95% of correct data."""
        return NormalDist().inv_cdf((1 - _LEVEL) ** (1 / len(self.residuals)))

    def summary(self) -> dict[str, str]:
        """The main facts, as text by name."""
        worst = ", ".join(f"{label} ({score:+.1f} sd)" for label, score in self.worst)
        usual = f"up to {self.usual_worst:+.1f} sd is usual among {len(self.residuals):,}"
        at_floor = self.samples > 0 and self.p_value * (self.samples + 1) < 1.5
        return {
            "p-value": f"{'at most ' if at_floor else ''}{self.p_value:.3g}",
            "deviance": f"{self.deviance:.1f}",
            "worst settings": f"{worst}; {usual}",
        }

    def __repr__(self) -> str:
        return f"<GoodnessOfFit: {'; '.join(map(' '.join, self.summary().items()))}>"

    def _repr_html_(self) -> str:
        return html_facts(self.summary())


@shows_progress
def goodness_of_fit(
    data: TomographyData | GateSetData,
    fit: FitResult | GateSetFit,
    *,
    samples: int = 199,
    seed: Seed = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> GoodnessOfFit:
    """Test a fit against its data. A small p-value points to drift or a mislabelled basis.

    The deviance is compared with that of refitted data simulated from the fit, since its textbook
    distribution fails for sparse counts and near pure states. Each sample takes two refits. The
    other arguments are those of `bootstrap`. For a gate set it gives its fit's ``check``, by the
    length of the sequences, which needs no samples.

    Example:
        >>> data = qm.simulate([0.6, 0, 0, 0.8j], shots=500, seed=1)
        >>> qm.goodness_of_fit(data, qm.fit(data), samples=39, seed=1).p_value > 0.05
        True
    """
    if isinstance(fit, GateSetFit) or isinstance(data, GateSetData):
        return _of_gate_set(data, fit)
    measurement, samples = (
        require_data(data).measurement,
        whole_number(samples, "samples", least=2, most=MOST_SAMPLES),
    )
    require_fit_of(data, fit)
    data.noise.require_all_outcomes("a test of the fit")
    if fit.method == SHRUNK:  # The test is of the counts, and a refit must be cheap.
        fit = checked_fit(data, progress=progress)
    observed = _misfit(data, fit.state.data)
    repetition = Repetition(fit.state.data, estimator_of(fit), _two_generations)
    simulated, second = zip(*repeat(data, [repetition], samples, seed, Workers(executor), progress))
    excesses = np.array([other.excess for other in simulated])
    # The fit has another rank than the truth, which shifts the misfit of data drawn from it. The
    # next generation shows which way.
    shift = np.mean(second) - excesses.mean()
    is_exact = observed.deviance < 1e-3  # As where the model has a parameter for every count.
    as_bad = samples if is_exact else int((excesses - shift >= observed.excess).sum())
    far = data.noise.misfit_by_group(*_record(data, fit.state.data)).normal_score
    scores = _normal_scores(observed, np.array([other.parts for other in simulated]), far)
    measured = np.flatnonzero(
        measurement.by_group(
            np.broadcast_to(measurement.spread(data.shots_by_setting), measurement.shape)
        )
    )
    residuals = [Residual(measurement.group_label(k), float(scores[k])) for k in measured.tolist()]
    return GoodnessOfFit((1 + as_bad) / (1 + samples), observed.deviance, tuple(residuals), samples)


def _of_gate_set(data: object, fit: object) -> GoodnessOfFit:
    check = require_gate_set_fit(data, fit).check
    residuals = tuple(Residual(f"{band.label} gates", band.score) for band in check.by_length)
    return GoodnessOfFit(check.p_value, check.whole.deviance, residuals, 0)


class _Misfit(NamedTuple):
    deviance: float
    excess: float
    parts: Array  #: The excess of each setting.
    centres: Array  #: What was taken from each setting's deviance to give that.


def _misfit(data: TomographyData, state: Array) -> _Misfit:
    # The mean deviance of sparse counts depends on the state, which the fit knows only roughly.
    terms, means = data.noise.deviances(*_record(data, state))
    excess, by_part = terms - means, data.measurement.by_group
    return _Misfit(float(terms.sum()), float(excess.sum()), by_part(excess), by_part(means))


def _record(data: TomographyData, state: Array) -> tuple[Array, Array, Array]:
    return data.compact_counts, data.shots_by_setting, data.noise.from_state(state)


def _normal_scores(observed: _Misfit, simulated: Array, far: Array) -> Array:
    """Each setting's excess against its (samples, settings) simulated ones, on a normal scale.

    Samples cannot tell how rare a score far out is. There the `far` one of the warnings stands.
    """
    from scipy.special import ndtri, stdtr  # Slow to import.

    deviance = np.maximum(np.vstack([observed.parts, simulated]) + observed.centres, 0)
    root, roots, count = np.cbrt(deviance[0]), np.cbrt(deviance[1:]), len(simulated)
    # A stray count is seldom sampled, so no setting is taken as steadier than a chi-square of 1.
    least_spread = math.sqrt(2) / 3 / np.maximum(deviance[1:].mean(axis=0), 1) ** (2 / 3)
    spread = np.maximum(roots.std(axis=0, ddof=1), least_spread) * math.sqrt(1 + 1 / count)
    t = (root - roots.mean(axis=0)) / spread
    # Student's distribution allows for the few samples.
    near = -np.sign(t) * ndtri(np.maximum(stdtr(count - 1, -abs(t)), np.finfo(float).tiny))
    return np.where(np.minimum(t, far) >= FAR_SCORE, far, np.minimum(near, FAR_SCORE))


def _two_generations(samples: list[Sample], estimator: Estimator) -> list[tuple[_Misfit, float]]:
    """The misfit of each sample, and the excess of one that is drawn from its fit in turn."""
    return [
        (_misfit(first.data, first.state), _misfit(second.data, second.state).excess)
        for first, second in zip(samples, simulate_and_refit(samples, estimator))
    ]
