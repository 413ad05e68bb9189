"""A target or a start as the user gives it, in the order of the measured qubits."""

import math

import numpy as np

from ..spaces.error_channel import ErrorChannel, error_channel
from ..support.arrays import Array
from .container import TomographyData


def as_unknown(value: object, name: str, data: TomographyData) -> Array:
    """A checked state, or for a process the Choi state of a channel, that suits the data."""
    measurement, counts = data.measurement, data.compact_counts

    def distance(state: Array) -> float:
        """The squared distance of its probabilities from the frequencies, up to a constant."""
        shots = measurement.spread(data.shots_by_setting)
        return math.fsum(
            measurement.by_chunk(
                data.noise.from_state(state),
                lambda p, pick: float(np.vdot(p, p * pick(shots) - 2.0 * pick(counts))),
            )
        )

    return data.space.read(value, name, data.provenance.wiring, distance)


def error_channel_of(target: object, data: TomographyData) -> ErrorChannel:
    """What is left of the measured gate once this target is undone."""
    return error_channel(target, data.space, lambda: as_unknown(target, "target", data))
