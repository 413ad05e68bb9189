"""Each kind of measurement by the name under which it is saved."""

import math

from ..measurements import (
    ExplicitEffects,
    ListedSettings,
    Measurement,
    PauliObservables,
    ProductGrid,
)
from ..measurements.analogue import Analogue, MatrixObservables
from ..measurements.input_states import read_inputs
from ..measurements.joint_readout import JointReadout
from ..measurements.modes import DisplacedParity, Homodyne
from ..measurements.process import process_measurement
from ..measurements.saved_readout import read_blocks
from ..noise.poisson import Whitened
from ..support.limits import require_few_levels
from ..support.stored_arrays import Stored, expect

_KINDS: tuple[type[Measurement], ...] = (
    ProductGrid,
    ListedSettings,
    ExplicitEffects,
    PauliObservables,
    Homodyne,
    DisplacedParity,
    MatrixObservables,
)


def read_measurement(kind: str, stored: Stored) -> Measurement:
    """The measurement of a kind such as "process/joint/grid"."""
    *wrappers, name = kind.split("/")
    is_process = "process" in wrappers
    by_name = {each.kind: each for each in _KINDS}
    if stored.optional("poisson"):
        expect(not is_process)
        by_name[Whitened.kind] = Whitened
    measurement = by_name[name].restored(stored)
    if "joint" in wrappers:
        expect(measurement.readout_model and (blocks := read_blocks(stored, measurement.dims)))
        measurement = JointReadout(measurement, blocks)
    if "analogue" in wrappers:
        expect(measurement.shape[1:] == (2,) and not measurement.parts)
        measurement = Analogue(measurement)
    if is_process:
        inputs = read_inputs(stored)
        require_few_levels(1, inputs.dimension * measurement.dimension)
        expect(len(inputs) * math.prod(measurement.shape) == stored["counts"].size)
        measurement = process_measurement(inputs, measurement)
    expect(measurement.kind == kind)
    return measurement
