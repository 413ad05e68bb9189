"""Each kind of measurement, from the arrays of its `parameters`."""

import math
from collections.abc import Callable

import numpy as np

from ..data.modes import MOST_LEVELS
from ..data.povm import checked_effects
from ..data.unitaries import require_unitary
from ..measurements.base import Measurement
from ..measurements.explicit import ExplicitEffects, traces
from ..measurements.grid import ProductGrid
from ..measurements.inputs import Inputs
from ..measurements.joint_readout import JointReadout
from ..measurements.listed import ListedSettings
from ..measurements.modes import DisplacedParity, Homodyne
from ..measurements.observables import PauliObservables
from ..measurements.process import Prepared, process_measurement
from ..measurements.products import ProductMeasurement
from ..measurements.readout import Block
from ..support.arrays import Array
from ..support.checks import qubit_list
from ..support.limits import require_few_qubits
from ..support.memory import require_memory
from .arrays import Stored, expect

_PROCESS, _JOINT = "process/", "joint/"


def kind_of(measurement: Measurement) -> str:
    """The name under which a measurement is saved."""
    if isinstance(measurement, Prepared):
        return _PROCESS + kind_of(measurement.output)
    if isinstance(measurement, JointReadout):
        return _JOINT + kind_of(measurement.inner)
    return next(name for name, (kind, _) in _KINDS.items() if type(measurement) is kind)


def read_measurement(kind: str, stored: Stored) -> Measurement:
    """The measurement of this kind."""
    if kind.startswith(_PROCESS):
        output, inputs = read_measurement(kind.removeprefix(_PROCESS), stored), _inputs(stored)
        require_few_qubits((inputs.dimension * output.dimension - 1).bit_length())
        expect(not (output.poisson or output.input_dims))
        expect(len(inputs) * math.prod(output.shape) == stored["counts"].size)
        return process_measurement(inputs, output)
    if kind.startswith(_JOINT):
        inner = read_measurement(kind.removeprefix(_JOINT), stored)
        expect(isinstance(inner, ProductMeasurement))
        expect(blocks := read_blocks(stored, inner.dims))
        return JointReadout(inner, blocks)
    return _KINDS[kind][1](stored)


def read_local_readout(stored: Stored) -> tuple[Array, Array | None, Array | None]:
    """Each site's matrix, the shots behind them, and the excited populations."""
    readout, shots = _probabilities(stored["readout"]), stored.optional("calibration_shots")
    expect(shots is None or (shots.shape == readout.shape[-3:-1] and shots.min() >= 0))
    return readout, shots, _populations(stored.optional("excited"), readout.shape[-3:-2])


def _populations(excited: Array | None, shape: tuple[int, ...]) -> Array | None:
    expect(
        excited is None or (excited.shape == shape and 0 <= excited.min() <= excited.max() < 0.5)
    )
    return excited


def read_blocks(stored: Stored, dims: tuple[int, ...]) -> tuple[Block, ...]:
    """The joint blocks of a readout."""
    blocks = []
    for k, name in enumerate(stored.numbered("joint/{}/matrix")):
        qubits, shots = (
            qubit_list(stored[f"joint/{k}/qubits"], len(dims)),
            stored[f"joint/{k}/shots"],
        )
        blocks.append(Block(tuple(qubits), _probabilities(stored[name]), shots))
        expect(blocks[-1].matrix.shape == (dims[0] ** len(qubits),) * 2 == shots.shape * 2)
    return tuple(blocks)


def _probabilities(readout: Array) -> Array:
    expect(readout.min() >= 0 and np.allclose(readout.sum(axis=-2), 1))
    return readout


def _require_small(sites: int, levels: int) -> None:
    require_few_qubits(math.ceil(sites * math.log2(levels)))


def _grid(stored: Stored) -> Measurement:
    bases, (readout, *calibration) = stored["bases"], read_local_readout(stored)
    expect(bases.ndim == 5 and len(bases) == len(readout))
    _require_small(len(bases), d := bases.shape[3])
    checked_effects(bases.reshape(-1, d, d))
    expect(np.allclose(bases.sum(axis=2), np.eye(d)))
    return ProductGrid(bases, readout, stored.optional("twirled"), *calibration)


def _listed(stored: Stored) -> Measurement:
    unitaries, (readout, *calibration) = stored["unitaries"], read_local_readout(stored)
    _require_small(*unitaries.shape[1:3])
    require_unitary(unitaries)
    expect(readout.shape == unitaries.shape)
    return ListedSettings(unitaries, readout, stored.optional("twirled"), *calibration)


def _explicit(stored: Stored) -> Measurement:
    effects, dims, labels = (
        checked_effects(stored["effects"]),
        stored["dims"],
        stored.text("labels"),
    )
    expect(dims.min() > 0 and dims.prod() == effects.shape[1] and len(labels) in (0, len(effects)))
    _require_small(1, effects.shape[1])
    return ExplicitEffects(effects, dims, stored["poisson"], labels)


def _observables(stored: Stored) -> Measurement:
    require_few_qubits((paulis := stored["paulis"]).shape[1])
    expect(paulis.dtype.kind in "iu" and 0 <= paulis.min() <= paulis.max() <= 3)
    return PauliObservables(paulis)


def _homodyne(stored: Stored) -> Measurement:
    harmonics, edges, efficiency = stored["harmonics"], stored["edges"], stored["efficiency"]
    expect(2 <= (levels := harmonics.shape[1]) <= MOST_LEVELS and abs(harmonics).max() < 1 + 1e-9)
    expect(edges.ndim == 1 and (np.diff(edges) > 0).all() and 0 < efficiency <= 1)
    require_memory(48 * (len(harmonics) + len(edges)) * levels**2, "these effects")
    return Homodyne(harmonics, edges.astype(float), efficiency)


def _parity(stored: Stored) -> Measurement:
    points, levels, readout = (
        stored["points"],
        int(stored["levels"]),
        _probabilities(stored["readout"]),
    )
    expect(2 <= levels <= MOST_LEVELS and points.ndim == 1 and readout.shape == (2, 2))
    require_memory(64 * len(points) * levels**2, "these effects")
    return DisplacedParity(points, levels, readout)


def _inputs(stored: Stored) -> Inputs:
    sites, names = (
        [stored[name] for name in stored.numbered("inputs/{}")],
        stored.text("input_names"),
    )
    for site in sites:
        expect(site.ndim == 3 and np.allclose(traces(checked_effects(site)), 1))
    inputs = Inputs(sites, stored["input_dims"].tolist(), names)
    expect(min(inputs.dims) > 0 and inputs.dimension == math.prod(site.shape[1] for site in sites))
    expect(sites and len(names) in (0, len(inputs)))
    return inputs.with_excited(_populations(stored.optional("input_excited"), (len(inputs.dims),)))


_KINDS: dict[str, tuple[type[Measurement], Callable[[Stored], Measurement]]] = {
    "grid": (ProductGrid, _grid),
    "listed": (ListedSettings, _listed),
    "explicit": (ExplicitEffects, _explicit),
    "observables": (PauliObservables, _observables),
    "homodyne": (Homodyne, _homodyne),
    "parity": (DisplacedParity, _parity),
}
