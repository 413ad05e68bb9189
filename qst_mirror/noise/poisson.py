"""Counts of an unknown intensity, as of photons, perhaps over a known background.

The expected counts are proportional to tr(M_i rho). With G the sum of the effects, that is the
multinomial problem of the effects G^(-1/2) M_i G^(-1/2) in the state G^(1/2) rho G^(1/2).
"""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..errors import TomographyError
from ..measurements.base import Measurement
from ..measurements.explicit import ExplicitEffects, sum_effects, traces
from ..measurements.lossy import Lossy
from ..measurements.pooled import pooled
from ..measurements.whitening import Whitening
from ..support.arrays import Array, dagger, hermitian_part
from ..support.checks import numeric_array
from ..support.memory import require_memory
from .multinomial import Noise, Run

# Two runs have the same effects if those agree to this share, which is far above rounding.
_SAME_EFFECTS = 1e-9
# Few sources are steadier than this, so shot noise below it is seldom all the noise.
_STEADY_SOURCE = 0.02


class Whitened(ExplicitEffects):
    """Effects whose Born map works in the coordinates of `Poisson`. They form one setting."""

    advice_on_misfit = (
        "Check the labels and counting times, and look for drift or accidental counts"
    )

    def __init__(self, effects: Array, dims: Array, labels: Array | None = None) -> None:
        super().__init__(effects, dims, labels)
        self.whitening = Whitening(self.total)
        scale = self.whitening.inverse_root
        are_kets = self.effects.ndim == 2
        self.fitted_effects = self.effects @ scale.T if are_kets else scale @ self.effects @ scale

    @cached_property
    def settings_are_complete(self) -> bool:
        return True

    @cached_property
    def sizes(self) -> Array:
        return np.array(self.shape)

    def parameters(self) -> dict[str, Array]:
        return super().parameters() | {"poisson": np.array(True)}


class Rates(Noise):
    """Each count is drawn by itself, at a rate that is known up to one factor."""

    measurement: Whitened | Lossy

    @property
    def unit(self) -> str:
        return "photon count" if self.measurement.level_names else "count"

    @property
    def sees_whole_trace(self) -> bool:
        return self.measurement.whitening.is_regular

    def efforts(self, shots_by_setting: Array) -> Array:
        sizes = self.measurement.born(np.eye(self.measurement.dimension, dtype=complex))
        return sizes[sizes > 0]

    def to_state(self, matrix: Array) -> Array:
        return _conjugated(self.measurement.whitening.inverse_root, matrix)

    def from_state(self, state: Array) -> Array:
        return _conjugated(self.measurement.whitening.root, state)

    def to_fitted_observable(self, observable: Array) -> Array:
        scale = self.measurement.whitening.inverse_root
        return scale @ observable @ scale

    def draw(self, shots: Array, chances: Array, rng: np.random.Generator) -> Array:
        return rng.poisson(self.measurement.spread(shots) * chances)

    def can_deal(self, shots: Array) -> bool:
        """No: runs may differ in their intensity, and so in the share of any background."""
        return False


class Survivors(Rates):
    """What comes out of a lossy process."""

    measurement: Lossy

    def merged(self, counts: Array, other: Run) -> tuple[Measurement, Array, Array] | None:
        """Runs may differ in intensity, so their exposures must be in proportion."""
        mine, theirs = self.measurement, other[0]
        if not (isinstance(theirs, Lossy) and mine.inner.same_as(theirs.inner)):
            return None
        first, second = (each.exposures / each.exposures.sum() for each in (mine, theirs))
        is_alike = np.allclose(first, second, rtol=_SAME_EFFECTS, atol=0)
        if not is_alike:
            return None
        are_trials = mine.are_trials and theirs.are_trials
        return Lossy(mine.inner, mine.exposures + theirs.exposures, are_trials), counts, other[1]

    def side_by_side(self, runs: list[Run]) -> list[Run]:
        """Runs that know their trials share one intensity."""
        known = [(part, x) for part, x in runs if isinstance(part, Lossy) and part.are_trials]
        if len(known) < len(runs):
            raise TomographyError(
                "lossy runs with different settings may differ in intensity: fit each by itself, "
                "or give all their outputs to one call of from_inputs"
            )
        inner = pooled([each for part, _ in known for each in part.inner.runs])
        exposures = np.concatenate([part.exposures for part, _ in known])
        return [(Lossy(inner, exposures, are_trials=True), np.concatenate([x for _, x in known]))]


class Poisson(Rates):
    """Counts behind any list of effects."""

    measurement: Whitened

    def side_by_side(self, runs: list[Run]) -> list[Run]:
        raise TomographyError(
            "Poisson counts and a run with different effects or exposures may differ in "
            "intensity: fit each by itself, or join them in one call of from_povm, with "
            "exposure= for their relative intensities"
        )

    def unseen_scatter(self, counts: Array) -> str:
        if (flicker := float(counts.max()) ** -0.5) > _STEADY_SOURCE:
            return ""
        return (
            f"the error bars take the source as steady to well within {flicker:.1%}, which so few "
            "projectors cannot show: to have any drift measured and allowed for, count more of "
            "them, such as all products of H, V, D, A, R and L, or repeat them"
        )

    def merged(self, counts: Array, other: Run) -> tuple[Measurement, Array, Array] | None:
        """Runs may also differ in their background and in one factor on all exposures."""
        mine, theirs = self.measurement, other[0]
        if mine.same_as(theirs):  # Their sum has had twice the exposure.
            twice = mine.effects * (2**0.5 if mine.effects.ndim == 2 else 2)
            return Whitened(twice, np.array(mine.dims), mine.labels), counts, other[1]
        if theirs.shape != mine.shape or not isinstance(theirs, Whitened):
            return None
        runs = [(_Signal(mine), counts), (_Signal(theirs), other[1])]
        (faint, kept), (clear, changed) = sorted(runs, key=lambda run: run[0].contrast)
        ratio = faint.contrast / clear.contrast
        pairs = ((faint.total, clear.total), (faint.varying, ratio * clear.varying))
        if any(abs(a - b).max() > _SAME_EFFECTS * abs(a).max() for a, b in pairs):
            return None
        effects = np.sum([signal.effects * each.sum(dtype=float) for signal, each in runs], axis=0)
        exposure = self.exposure + Poisson(theirs).exposure
        shots = changed.sum(dtype=float)
        as_if_faint = ratio * (changed - shots * clear.flat) + shots * faint.flat
        total = Whitened(
            effects * exposure / traces(effects).sum(), np.array(mine.dims), mine.labels
        )
        return total, kept, np.maximum(as_if_faint, 0)

    def as_output(self, *, lossy: bool = False) -> Measurement:
        """Given their total, the counts of whole bases are multinomial."""
        mine = self.measurement
        plain = ExplicitEffects(mine.effects, np.array(mine.dims), mine.labels)
        if not (lossy or plain.settings_are_complete):
            raise TomographyError(
                f"the {self.unit}s of an input do not form whole bases, so its unknown intensity "
                "cannot be told from the process: count every outcome of each basis, such as both "
                "D and A, and for equal times. If all inputs had one intensity, pass lossy=True"
            )
        return plain

    @property
    def exposure(self) -> float:
        return float(traces(self.measurement.effects).sum())


class _Signal:
    """Effects of mean trace 1, apart from what every state gives them, as a background does."""

    def __init__(self, measurement: Whitened) -> None:
        scale = np.trace(measurement.total).real / measurement.shape[0]
        self.effects, self.total = _matrices(measurement.effects) / scale, measurement.total / scale
        self.flat = traces(measurement.fitted_effects) / traces(measurement.fitted_effects).sum()
        self.varying = self.effects - self.flat[:, None, None] * self.total
        self.contrast = float(np.linalg.norm(self.varying)) or 1.0


def with_background(effects: Array, counts: Array, accidentals: ArrayLike) -> Array:
    """Effects that expect the background on top of the signal.

    With G the sum of the effects, a fit makes tr(G state) the signal's counts in all. So a share of
    G adds just its accidentals to each effect, whatever the state and the intensity turn out to be.
    """
    background = numeric_array(accidentals, "accidentals", real=True)
    if background.shape not in ((), counts.shape) or background.min() < 0:
        raise TomographyError(
            f"accidentals must be one number, or one for each of the {len(counts)} counts, and "
            "none negative"
        )
    background = np.broadcast_to(background, counts.shape)
    if not background.any():
        return effects
    if (signal := counts.sum(dtype=float) - background.sum()) <= 0:
        raise TomographyError(
            "the accidentals add up to more than the counts: give them for the same counting time, "
            "and the counts without any subtraction"
        )
    total = sum_effects(effects, np.ones(len(effects)))
    return _matrices(effects) + (background / signal)[:, None, None] * total


def _matrices(effects: Array) -> Array:
    require_memory(48 * len(effects) * effects.shape[1] ** 2, "effects with accidentals")
    return effects if effects.ndim == 3 else effects[:, :, None] * effects[:, None].conj()


def _conjugated(operator: Array, state: Array) -> Array:
    image = hermitian_part(operator @ state @ dagger(operator))
    return image / np.trace(image).real
