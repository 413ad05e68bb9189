"""How counts scatter about their means. Each kind draws, splits, adds and judges its own."""

from ..measurements.base import Measurement
from .multinomial import Noise, Samples
from .poisson import Poisson, Whitened

__all__ = ["Noise", "Poisson", "Samples", "noise_of"]


def noise_of(measurement: Measurement) -> Noise:
    """The noise that goes with a measurement. This alone asks for the kind."""
    if isinstance(measurement, Whitened):
        return Poisson(measurement)
    return Noise(measurement) if measurement.settings_are_complete else Samples(measurement)
