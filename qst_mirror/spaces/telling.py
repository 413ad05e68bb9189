"""The space that a measurement acts on, or that a file names. This alone asks for the kind."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

from ..measurements.base import Measurement
from ..measurements.instrument import Instrument, Probes
from ..measurements.lossy import Lossy
from ..measurements.modes import ModeMeasurement
from ..measurements.process import ProcessMeasurement
from .channel_space import Channels
from .instrument_space import Instruments
from .lossy_space import LossyChannels
from .mode_space import Modes
from .state_space import Space


def space_of(measurement: Measurement) -> Space:
    """A measurement that wraps others acts on their space, unless it adds to it."""
    inner = [*map(space_of, measurement.parts)]
    match measurement:
        case ProcessMeasurement():
            return Channels.into(inner[0], measurement.inputs.dims)
        case Probes():
            return Channels.into(Space(()), measurement.dims)
        case Instrument():
            return Instruments.of(inner[0], measurement.names)
        case Lossy() if isinstance(inner[0], Channels):
            return LossyChannels.into(inner[0].output, inner[0].input_dims)
        case ModeMeasurement():
            return Modes(measurement.dims)
    return reduce(Space.joined, inner or [Space(measurement.dims, measurement.level_names)])


def space_from_plain(dims: tuple[int, ...], plain: Mapping[str, Any]) -> Space:
    """The inverse of `Space.as_plain`."""
    inputs, outcomes = tuple(plain.get("input_dims", ())), [*map(str, plain.get("outcomes", ()))]
    kind = Modes if plain.get("is_mode") else Space
    output = kind(
        dims[: len(dims) - len(inputs) - bool(outcomes)], str(plain.get("level_names", ""))
    )
    if not inputs:
        return output
    channels = (LossyChannels if plain.get("is_lossy") else Channels).into(output, inputs)
    return Instruments.of(channels, outcomes) if outcomes else channels
