"""The data and the fit of a gate set as the header entries and arrays of a saved file."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..data.provenance import Provenance, Scatter
from ..gate_sets import GateSetData, GateSetFit
from ..gate_sets.checking import Band, ModelCheck
from ..gate_sets.model import GateSet
from ..gate_sets.parsing import numbered_word
from ..gate_sets.targets import MOST_NAMES, checked_unitaries
from ..gate_sets.words import text_of
from ..solvers.problem import Status
from ..support.arrays import Array
from ..support.stored_arrays import Stored, expect
from .data import read_wiring, wiring_entry

# The entries of a gate set are about 1 at most, and far larger ones overflow in its products.
_LARGEST_ENTRY = 1e3


def describe_gate_set_data(data: GateSetData) -> tuple[dict[str, Any], dict[str, Array]]:
    """The header entries and the arrays."""
    text = "\n".join(map(text_of, data.words)).encode()
    header = {
        "content": "gate set data",
        "names": data.names,
        "lines": data.lines,
        **wiring_entry(data.provenance.wiring),
        "scatter": data.provenance.scatter,
        "has_dependent_shots": data.provenance.has_dependent_shots,
    }
    arrays = {"targets": data.unitaries, "counts": data.counts}
    return header, arrays | {"sequences": np.frombuffer(text, dtype=np.uint8)}


def gate_set_data_from_arrays(header: dict[str, Any], arrays: Mapping[str, Array]) -> GateSetData:
    """The inverse of `describe_gate_set_data`."""
    stored, names = Stored(arrays, ""), [*map(str, header["names"])]
    unitaries, counts = checked_unitaries(stored["targets"]), stored["counts"]
    words = [
        numbered_word(x, len(names)) for x in stored["sequences"].tobytes().decode().split("\n")
    ]
    expect(len(unitaries) == len({*names}) == len(names) <= MOST_NAMES)
    expect(counts.shape == (len(words), unitaries.shape[1]))
    scatter = Scatter(*map(float, header["scatter"]))
    provenance = Provenance(
        has_dependent_shots=bool(header["has_dependent_shots"]),
        wiring=read_wiring(header, unitaries.shape[1].bit_length() - 1, 0),
        scatter=scatter,
    )
    lines = tuple(map(str, header.get("lines", ())))
    return GateSetData(names, unitaries, words, counts, provenance, lines)


def describe_gate_set_fit(fit: GateSetFit) -> tuple[dict[str, Any], dict[str, Array]]:
    """The same for a fit, which holds its data."""
    header, arrays = describe_gate_set_data(fit.data)
    header |= {"content": "gate set fit", "status": str(fit.status)}
    header |= {name: getattr(fit, name) for name in ("positive", "deviance", "seconds")}
    header |= {"check": vars(fit.check)}
    models = {"model": fit.model, "free_model": fit.free_model}
    return header, arrays | {
        f"{k}/{part}": x for k, model in models.items() for part, x in model._asdict().items()
    }


def gate_set_fit_from_arrays(header: dict[str, Any], arrays: Mapping[str, Array]) -> GateSetFit:
    """The inverse of `describe_gate_set_fit`."""
    data, check = gate_set_data_from_arrays(header, arrays), header["check"]
    model, free_model = (
        GateSet(*map(Stored(arrays, f"{k}/").__getitem__, GateSet._fields))
        for k in ("model", "free_model")
    )
    for parts in zip(GateSet.ideal(data.unitaries), model, free_model):
        expect(len({(part.shape, part.dtype) for part in parts}) == 1)
        expect(abs(np.array(parts)).max() < _LARGEST_ENTRY)
    bands = tuple(Band(*map(int, x[:3]), *map(float, x[3:])) for x in check["by_length"])
    worst = int(check["worst"][0]), float(check["worst"][1])
    expect(bands and 0 <= worst[0] < len(data.words))
    facts = bool(header["positive"]), float(header["deviance"]), Status(header["status"])
    return GateSetFit(
        data,
        model,
        free_model,
        *facts,
        ModelCheck(bands, int(check["unseen"]), worst),
        float(header["seconds"]),
    )
