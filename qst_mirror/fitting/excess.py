"""Counts that scatter more than shot noise: by how much, and whether that is all it is."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, fdtrc, ndtri, stdtrit

from ..choices import DEFAULT_METHOD
from ..data.container import TomographyData
from ..data.provenance import Scatter
from ..likelihood.deviance import Misfit
from ..optimize.conjugate_gradients import solve_frame
from ..results import FitResult
from ..support.arrays import Array, inner
from ..support.blas import own_cores
from .model_check import misfit_of_calibration
from .refitting import rough_limits
from .running import fit_uninterrupted

# Clean counts are widened this often by each test, which adds 2% to their mean width.
_CHANCE_OF_MISFIT, _CHANCE_OF_REPEATS = 0.05, 0.02
# More excess a shot than this takes a drift of over 7%, which needs stronger evidence.
_PLAUSIBLE_PER_SHOT, _CHANCE_IF_IMPLAUSIBLE = 0.005, 0.01
# So do fewer degrees of freedom than these, where a false alarm doubles an error bar.
_AMPLE_FREEDOM = 10
# A smaller excess changes an error bar by under 5%, and counts only if it is beyond doubt.
_LEAST_FACTOR, _BEYOND_DOUBT = 1.1, 1e-8
#: With fewer degrees of freedom, the excess is known too roughly to rest an interval on.
LEAST_FREEDOM = 3
# An eigenvalue is a parameter of the fit if it accounts for this much of a shot.
_LEAST_SHOTS = 0.5
# Scatter leaves no setting so many standard deviations out, nor puts so much on positivity.
_STANDS_OUT, _CHANCE_OF_BOUNDARY = 5.0, 1e-3


class Excess(NamedTuple):
    """The variance over that of shot noise, and the degrees of freedom that measured it."""

    factor: float = 1.0
    freedom: float = math.inf

    def widening(self, level: float) -> float:
        """The factor on an error bar, which allows for how roughly the excess is known."""
        tail = (1 + level) / 2
        allowance = stdtrit(self.freedom, tail) / ndtri(tail) if self.freedom < math.inf else 1
        return float(math.sqrt(self.factor) * allowance)


def larger(*excesses: Excess) -> Excess:
    """The one that widens most."""
    return max(excesses, key=lambda excess: excess.widening(0.95))


def between_repeats(scatter: Scatter) -> Excess:
    """What the repeats of the settings show, if it is significant."""
    found = tested(scatter.statistic, scatter.freedom, _CHANCE_OF_REPEATS)
    return found._replace(factor=max(found.factor, scatter.worst)) if found.factor > 1 else found


def tested(statistic: float, freedom: float, chance: float) -> Excess:
    """The excess that a chi-square implies, if clean counts give it less often than this."""
    p_value = chdtrc(freedom, max(statistic, 0)) if freedom >= LEAST_FREEDOM else 1
    is_significant = p_value < (chance if statistic > _LEAST_FACTOR * freedom else _BEYOND_DOUBT)
    return Excess(statistic / freedom, freedom) if is_significant else Excess()


class Residuals:
    """What the likeliest state leaves unexplained.

    Attributes:
        excess: The scatter that this implies, if it is significant.
        freedom: The degrees of freedom that the fit leaves.
    """

    def __init__(self, data: TomographyData, fit: FitResult) -> None:
        if fit.hedge or fit.rank or fit.method != DEFAULT_METHOD:
            fit = fit_uninterrupted(data, DEFAULT_METHOD, rough_limits(data))
        self._data, self._state, self.excess = data, data.noise.from_state(fit.state.data), Excess()
        self.freedom = 0.0
        self._record = (data.compact_counts, data.shots_by_setting, self._state)
        if not data.noise.lists_all_outcomes:
            return
        with own_cores():
            terms, means = data.noise.deviances(*self._record)
            spectra = np.linalg.eigvalsh((constraint := data.space.constraint).blocks(self._state))
        ranks = (spectra * data.shots > _LEAST_SHOTS).sum(axis=1)
        d, known = len(self._state), data.measurement.known_directions
        self._cells = float(means.sum()) - data.noise.fixed_totals(data.shots_by_setting)
        self._measured = (data.span().rank or constraint.directions(d)) - known
        # Outcomes that all but never occur leave no freedom, and their parameters take none.
        sizes = data.measurement.sizes[data.shots_by_setting > 0]
        in_use = self._measured * min(self._cells / max(sizes.sum() - len(sizes), 1), 1)
        self.freedom = self._cells - min(constraint.directions(d, ranks) - known, in_use)
        explained = 2 * data.shots * fit.gap + misfit_of_calibration(data, is_held=ranks.sum() < d)
        # Eigenvalues that noise alone keeps above zero absorb only half of their couplings to those
        # at zero. There are about as many of the one as of the other.
        zeros = spectra.shape[1] - ranks
        self._deviance = terms.sum() - explained - zeros @ np.clip(ranks - 1, 0, zeros)
        # However bad the fit, the counts are worth a shot in each setting.
        most = max(data.shots / np.count_nonzero(data.shots_by_setting), 1) * self.freedom
        is_plausible = self._deviance - self.freedom < _PLAUSIBLE_PER_SHOT * data.shots
        is_plausible &= self.freedom >= _AMPLE_FREEDOM
        chance = _CHANCE_OF_MISFIT if is_plausible else _CHANCE_IF_IMPLAUSIBLE
        self.excess = tested(min(self._deviance, most), self.freedom, chance)

    def why_not_scatter(self) -> str:
        """For a significant misfit, what speaks against mere scatter, or nothing."""
        if self.freedom < LEAST_FREEDOM:
            return "too few degrees of freedom are left to measure their scatter"
        excess, variance, _ = self._data.noise.misfit_by_group(*self._record)
        own = np.maximum(variance / 2, 1)
        # Each group is judged by the scatter of the others, which keep this share of their own.
        others = (self._deviance - excess - own) / np.maximum(self.freedom - own, 1e-9)
        scaled = Misfit((excess + own) / np.maximum(others, 1) - own, variance, 0)
        is_judged = self.freedom - own >= 3 * LEAST_FREEDOM
        if (scaled.normal_score[is_judged] > _STANDS_OUT).any():
            return "one setting stands out from the scatter of the others"
        models = (model for model in self._data.readout_models if model is not None)
        if self._data.are_events and all(model.changes_nothing for model in models):
            return ""
        with own_cores():
            return "their correction leaves them purer than any state" * self._presses_on_boundary()

    def _presses_on_boundary(self) -> bool:
        """Whether a matrix with negative eigenvalues would remove far more than its share."""
        free, held = self._cells - self._measured, self.freedom - (self._cells - self._measured)
        if free < LEAST_FREEDOM or held < 1:
            return False
        data, (counts, shots, state) = self._data, self._record
        measurement, part = data.measurement, data.space.constraint.free_part
        totals = measurement.spread(shots)
        misses = counts - totals * data.noise.chances(counts, state)
        precisions = 1 / np.maximum(totals * data.noise.spreads(state), 1)
        scales = totals / measurement.spread(measurement.scales)

        def pulled(values: Array) -> Array:
            return part(measurement.adjoint(scales * precisions * values))

        step, _ = solve_frame(
            lambda x: pulled(scales * measurement.born(x)), pull := pulled(misses)
        )
        gain = inner(step, pull)
        rest = max(inner(precisions * misses, misses) - gain, free)
        return bool(fdtrc(held, free, max(gain, 0) / held / (rest / free)) < _CHANCE_OF_BOUNDARY)
