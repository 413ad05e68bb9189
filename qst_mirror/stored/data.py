"""Data as the header entries and arrays of a saved file."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..data.container import TomographyData, from_runs
from ..data.draws import DESIGNS
from ..data.provenance import Provenance, Scatter
from ..data.wide import WideData, WideRun
from ..errors import ModelWarning, warn
from ..measurements.joint_readout import block_parameters
from ..measurements.listed import require_unitary
from ..measurements.readout import ReadoutModel
from ..measurements.saved_readout import read_blocks, read_local_readout
from ..spaces.wiring import Wiring
from ..support.arrays import Array
from ..support.event_counts import compact_counts
from ..support.limits import require_width
from ..support.stored_arrays import Stored, expect
from .measurements import read_measurement

_WIDE = "wide"


def describe_data(data: TomographyData) -> tuple[dict[str, Any], dict[str, Array]]:
    """The header entries and the arrays."""
    if isinstance(data, WideData):
        runs = [(_WIDE, _describe_wide(run)) for run in data.wide_runs]
    else:
        runs = [
            (part.kind, {"counts": counts, **part.parameters()}) for part, counts in data.runs()
        ]
    arrays = {
        f"{k}/{name}": array for k, (_, named) in enumerate(runs) for name, array in named.items()
    }
    header = {"content": "data", "runs": [kind for kind, _ in runs], **data.provenance._asdict()}
    del header["read_as"]
    header["designs"] = [design.kind for design in data.provenance.designs]
    for k, design in enumerate(data.provenance.designs):
        arrays |= {f"design/{k}/{name}": array for name, array in design.arrays().items()}
    return header | wiring_entry(data.provenance.wiring), arrays


def data_from_arrays(header: dict[str, Any], arrays: Mapping[str, Array]) -> TomographyData:
    """The inverse of `describe_data`."""
    kinds, stored = header["runs"], [Stored(arrays, f"{k}/") for k in range(len(header["runs"]))]
    # Version 1 has no provenance, no twirling and no calibration shots.
    provenance = Provenance(
        str(header.get("conflict", "")),
        bool(header.get("has_dependent_shots")),
        bool(header.get("has_tuple_labels")),
    )
    provenance = provenance._replace(scatter=Scatter(*map(float, header.get("scatter", ()))))
    swept = tuple((str(name), value) for name, value in header.get("swept", ()))
    expect(all(isinstance(value, str | int | float | None) for _, value in swept))
    expect(all(0 <= number < math.inf for number in provenance.scatter))
    if provenance.conflict:
        warn(provenance.conflict, ModelWarning)
    if set(kinds) == {_WIDE}:
        wide_runs = [*map(_read_wide, stored)]
        expect(len({len(run.bases) for run in wide_runs}) == 1)
        data: TomographyData = WideData(wide_runs)
    else:
        tables = [each["counts"] for each in stored]
        runs = [(read_measurement(k, each, x.size), x) for k, each, x in zip(kinds, stored, tables)]
        expect(all(counts.shape == part.shape for part, counts in runs))
        data = from_runs(runs)
    wiring = read_wiring(header, len(data.space.output_dims), len(data.space.input_dims))
    designs = tuple(
        DESIGNS[kind].restored(Stored(arrays, f"design/{k}/"), len(data.dims))
        for k, kind in enumerate(header.get("designs", ()))
    )
    return data.with_provenance(provenance._replace(wiring=wiring, designs=designs, swept=swept))


def _describe_wide(run: WideRun) -> dict[str, Array]:
    named = {
        name: getattr(run, name)
        for name in ("bases", "unitaries", "setting_of", "packed", "counts", "twirled")
    }
    if (model := run.readout) is not None:
        named |= {
            "readout": model.local,
            "calibration_shots": model.shots,
            "excited": model.excited,
            **block_parameters(model.joint),
        }
    return {name: np.asarray(value) for name, value in named.items() if value is not None}


def _read_wide(stored: Stored) -> WideRun:
    bases, setting_of, packed = stored["bases"], stored["setting_of"], stored["packed"]
    unitaries, counts, model = stored.optional("unitaries"), compact_counts(stored["counts"]), None
    require_width(n := len(bases))
    if unitaries is not None:
        expect(unitaries.shape[1:] == (2, 2))
        require_unitary(unitaries[None])
    expect(bases.dtype.kind == "u" and bases.max() < (3 if unitaries is None else len(unitaries)))
    expect(
        setting_of.dtype.kind == "i" and 0 <= setting_of.min() <= setting_of.max() < bases.shape[1]
    )
    expect(packed.dtype == np.uint8 and packed.shape == (n, -(-len(counts) // 8)))
    expect(setting_of.shape == counts.shape == (len(counts),))
    if "readout" in stored:
        local, shots, excited = read_local_readout(stored)
        model = ReadoutModel(local, shots, read_blocks(stored, (2,) * n), excited)
        expect(model.local.shape == (n, 2, 2) and not model.is_binned)
    return WideRun(
        bases, unitaries, setting_of.astype(np.intp), packed, counts, model, bool(stored["twirled"])
    )


def wiring_entry(wiring: Wiring | None) -> dict[str, Any]:
    """The header's entry for it."""
    return {"wiring": wiring and wiring.as_plain()}


def read_wiring(header: dict[str, Any], outputs: int, inputs: int) -> Wiring | None:
    """The wiring of so many sites, which versions before 3 do not have."""
    if header.get("wiring") is None:
        return None
    wiring = Wiring.from_plain(header["wiring"])
    expect((len(wiring.outputs), len(wiring.inputs)) == (outputs, inputs))
    return wiring
