"""Data as the header entries and arrays of a saved file."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...data.container import NO_CAVEATS, Caveats, TomographyData, from_runs
from ...data.povm import checked_effects
from ...data.product import require_unitary
from ...errors import ModelWarning, warn
from ...measurements.base import Measurement
from ...measurements.explicit import ExplicitEffects, traces
from ...measurements.grid import ProductGrid
from ...measurements.inputs import Inputs
from ...measurements.listed import ListedSettings
from ...measurements.observables import PauliObservables
from ...measurements.process import Prepared, process_measurement
from ...support.arrays import Array
from ...support.checks import numeric_array
from ..limits import require_few_qubits

_PROCESS = "process/"
_KINDS: dict[type[Measurement], str] = {
    ProductGrid: "grid",
    ListedSettings: "listed",
    ExplicitEffects: "explicit",
    PauliObservables: "observables",
}


def describe_data(data: TomographyData) -> tuple[dict[str, Any], dict[str, Array]]:
    """The header entries and the arrays."""
    runs = data.runs()
    arrays: dict[str, Array] = {}
    for index, (measurement, counts) in enumerate(runs):
        named = {"counts": counts, **measurement.parameters()}
        arrays |= {f"{index}/{name}": array for name, array in named.items()}
    kinds = [_kind_of(measurement) for measurement, _ in runs]
    return {"content": "data", "runs": kinds, **data.caveats._asdict()}, arrays


def _kind_of(measurement: Measurement) -> str:
    if isinstance(measurement, Prepared):
        return _PROCESS + _KINDS[type(measurement.output)]
    return _KINDS[type(measurement)]


def data_from_arrays(header: dict[str, Any], arrays: Mapping[str, Array]) -> TomographyData:
    """The inverse of `describe_data`."""
    runs = [
        (_read_measurement(kind, arrays, f"{index}/"), arrays[f"{index}/counts"])
        for index, kind in enumerate(header["runs"])
    ]
    expect(all(counts.shape == part.shape for part, counts in runs))
    expect(len({(part.dims, part.input_dims) for part, _ in runs}) == 1)
    # Version 1 has no caveats, no twirling and no calibration shots.
    caveats = Caveats(
        *(type(unset)(header.get(name, unset)) for name, unset in NO_CAVEATS._asdict().items())
    )
    if caveats.conflict:
        warn(caveats.conflict, ModelWarning)
    return from_runs(runs, caveats)


def _read_measurement(kind: str, arrays: Mapping[str, Array], prefix: str) -> Measurement:
    def numbers(name: str) -> Array:
        return numeric_array(arrays[prefix + name], name)

    if kind.startswith(_PROCESS):
        output = _read_measurement(kind.removeprefix(_PROCESS), arrays, prefix)
        inputs = _read_inputs(arrays, prefix)
        require_few_qubits((inputs.dimension * output.dimension - 1).bit_length())
        expect(not (output.poisson or output.input_dims))
        expect(len(inputs) * math.prod(output.shape) == arrays[prefix + "counts"].size)
        return process_measurement(inputs, output)
    if kind == "explicit":
        effects, dims, labels = (
            checked_effects(numbers("effects")),
            numbers("dims"),
            arrays[prefix + "labels"],
        )
        expect(
            dims.min() > 0 and dims.prod() == effects.shape[1] and len(labels) in (0, len(effects))
        )
        require_few_qubits((effects.shape[1] - 1).bit_length())
        return ExplicitEffects(effects, dims, numbers("poisson"), labels)
    if kind == "observables":
        paulis = numbers("paulis")
        require_few_qubits(paulis.shape[1])
        expect(paulis.dtype.kind in "iu" and 0 <= paulis.min() <= paulis.max() <= 3)
        return PauliObservables(paulis)
    readout, twirled = numbers("readout"), arrays.get(prefix + "twirled", False)
    require_few_qubits(readout.shape[-3])
    expect(readout.min() >= 0 and np.allclose(readout.sum(axis=-2), 1))
    shots = numbers("calibration_shots") if prefix + "calibration_shots" in arrays else None
    expect(shots is None or (shots.shape == (readout.shape[-3], 2) and shots.min() >= 0))
    if kind == "listed":
        require_unitary(unitaries := numbers("unitaries"))
        expect(readout.shape == unitaries.shape)
        return ListedSettings(unitaries, readout, twirled, shots)
    bases = numbers("bases")
    expect(kind == "grid" and bases.ndim == 5 and len(bases) == len(readout))
    checked_effects(bases.reshape(-1, 2, 2))
    expect(np.allclose(bases.sum(axis=2), np.eye(2)))
    return ProductGrid(bases, readout, twirled, shots)


def _read_inputs(arrays: Mapping[str, Array], prefix: str) -> Inputs:
    count = sum(name.startswith(f"{prefix}inputs/") for name in arrays)
    sites = [numeric_array(arrays[f"{prefix}inputs/{k}"], "the inputs") for k in range(count)]
    for site in sites:
        expect(site.ndim == 3 and np.allclose(traces(checked_effects(site)), 1))
    names = arrays[prefix + "input_names"]
    inputs = Inputs(
        sites, numeric_array(arrays[prefix + "input_dims"], "input_dims").tolist(), names
    )
    expect(min(inputs.dims) > 0 and inputs.dimension == math.prod(site.shape[1] for site in sites))
    expect(sites and len(names) in (0, len(inputs)))
    return inputs


def expect(is_consistent: object) -> None:
    """Refuse a saved file whose parts do not go together."""
    if not is_consistent:
        raise ValueError("its arrays do not describe a valid measurement or fit")
