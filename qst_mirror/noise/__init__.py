"""How counts scatter about their means. Each kind draws, splits, adds and judges its own."""

from collections.abc import Iterable

from ..errors import TomographyError
from ..measurements.base import Measurement
from ..measurements.lossy import Lossy
from .gaussian import Gaussian
from .multinomial import Noise, Samples
from .poisson import Poisson, Survivors, Whitened

__all__ = ["Noise", "Poisson", "Samples", "noise_of", "require_one_record"]


def noise_of(measurement: Measurement) -> Noise:
    """The noise that goes with a measurement. This alone asks for the kind."""
    if isinstance(measurement, Whitened):
        return Poisson(measurement)
    if isinstance(measurement, Lossy):
        return Survivors(measurement)
    if measurement.is_analogue:
        return Gaussian(measurement)
    return Noise(measurement) if measurement.settings_are_complete else Samples(measurement)


def require_one_record(noises: Iterable[Noise]) -> None:
    """Refuse to join records that no one objective scores."""
    if len({noise.loss for noise in noises}) > 1:
        raise TomographyError(
            "counts and means cannot be fitted together: turn the counts into means with their "
            "errors, and give all to from_means"
        )
