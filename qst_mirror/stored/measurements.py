"""Each kind of measurement by the name under which it is saved."""

import math
from collections.abc import Callable

from ..measurements import (
    ExplicitEffects,
    ListedSettings,
    Measurement,
    PauliObservables,
    ProductGrid,
)
from ..measurements.analogue import Analogue, MatrixObservables
from ..measurements.detected import Detected, ProbedReadout
from ..measurements.input_states import read_inputs
from ..measurements.instrument import Instrument, Probes
from ..measurements.joint_readout import JointReadout
from ..measurements.lossy import Lossy
from ..measurements.modes import DisplacedParity, Homodyne
from ..measurements.pooled import Pooled
from ..measurements.process import ProcessMeasurement, process_measurement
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


def read_measurement(kind: str, stored: Stored, most_outcomes: int) -> Measurement:
    """The measurement of a kind such as "process/joint/grid", with at most so many outcomes."""
    *wrappers, name = kind.split("/")
    expect(wrappers == [each for each in _WRAPPERS if each in wrappers])
    if name == Pooled.kind:
        kinds = [*map(str, stored.text("kinds"))]
        expect(wrappers == ["lossy"] and all(each.startswith("process/") for each in kinds))
        parts = [read_measurement(x, stored.within(k), most_outcomes) for k, x in enumerate(kinds)]
        measurement: Measurement = Pooled(parts)
    elif name == Probes.kind:
        expect(wrappers == ["instrument"])
        measurement = Probes(read_inputs(stored))
    elif stored.optional("poisson"):
        expect(not wrappers)
        measurement = Whitened.restored(stored)
    else:
        measurement = {each.kind: each for each in _KINDS}[name].restored(stored)
    for wrapper in reversed(wrappers):
        measurement = _WRAPPERS[wrapper](measurement, stored, most_outcomes)
    expect(measurement.kind == kind)
    return measurement


def _joint(inner: Measurement, stored: Stored, most_outcomes: int) -> Measurement:
    expect(inner.readout_model and (blocks := read_blocks(stored, inner.dims)))
    return JointReadout(inner, blocks)


def _detected(inner: Measurement, stored: Stored, most_outcomes: int) -> Measurement:
    blocks, model = read_blocks(stored, tuple(size**2 for size in inner.dims)), inner.readout_model
    expect([qubit for block in blocks for qubit in block.qubits] == [*range(len(inner.dims))])
    expect(all(len(block.matrix) ** 2 == len(block.shots) for block in blocks))
    expect(model is not None and model.changes_nothing)
    assert model is not None
    return Detected(inner, ProbedReadout(model.local, joint=blocks))


def _analogue(inner: Measurement, stored: Stored, most_outcomes: int) -> Measurement:
    expect(inner.shape[1:] == (2,) and not inner.parts)
    return Analogue(inner)


def _process(inner: Measurement, stored: Stored, most_outcomes: int) -> Measurement:
    inputs = read_inputs(stored)
    require_few_levels(1, inputs.dimension * inner.dimension)
    expect(len(inputs) * math.prod(inner.shape) <= most_outcomes)
    return process_measurement(inputs, inner)


def _instrument(inner: Measurement, stored: Stored, most_outcomes: int) -> Measurement:
    names = [*map(str, stored.text("branch_names"))]
    require_few_levels(1, len(names) * inner.dimension)
    expect(inner.inputs is not None and len(names) == len({*names}) > 1)
    expect(len(inner.shape) == 2 or inner.sizes.min() == inner.sizes.max())
    return Instrument(inner, names)


def _lossy(inner: Measurement, stored: Stored, most_outcomes: int) -> Measurement:
    exposures = stored["exposures"].astype(float)
    expect(exposures.shape == inner.sizes.shape and 0 <= exposures.min() <= exposures.max() > 0)
    expect(all(isinstance(part, ProcessMeasurement) for part in inner.runs))
    return Lossy(inner, exposures, bool(stored["are_trials"]))


#: In the order in which they can hold one another.
_WRAPPERS: dict[str, Callable[[Measurement, Stored, int], Measurement]] = {
    "lossy": _lossy,
    "instrument": _instrument,
    "process": _process,
    "analogue": _analogue,
    "joint": _joint,
    "detected": _detected,
}
