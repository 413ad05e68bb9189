"""This package's own format: a zip file of header.json and .npy arrays."""

import json
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.lib import format as npy
from qiskit.quantum_info import DensityMatrix

from ...data.container import TomographyData, from_runs
from ...data.povm import checked_effects
from ...data.product import require_unitary
from ...data.states import as_state
from ...errors import ModelWarning, TomographyError, warn
from ...measurements import (
    ExplicitEffects,
    ListedSettings,
    Measurement,
    PauliObservables,
    ProductGrid,
)
from ...results import FitResult
from ...solvers.loop import Record
from ...solvers.problem import Status
from ...support.arrays import Array
from ...support.checks import numeric_array
from ...version import __version__
from ..containers.numpy_arrays import ZippedArrays
from ..containers.text import parse_json
from ..limits import require_few_qubits, require_within
from ..writing import PathLike, atomically

FORMAT_VERSION = 1
HEADER = "header.json"
_HEADER_BYTES = 2**20
_KINDS: dict[type[Measurement], str] = {
    ProductGrid: "grid",
    ListedSettings: "listed",
    ExplicitEffects: "explicit",
    PauliObservables: "observables",
}


def save(data_or_fit: TomographyData | FitResult, path: PathLike) -> None:
    """Write data or a fit so that `load` gives it back exactly. The name is used as given.

    The file appears whole or not at all, holds no pickle, and also opens with `numpy.load`.
    """
    if isinstance(data_or_fit, TomographyData):
        header, arrays = _describe_data(data_or_fit)
    elif isinstance(data_or_fit, FitResult):
        header, arrays = _describe_fit(data_or_fit)
    else:
        raise TomographyError(
            f"save takes TomographyData or a FitResult first, not {type(data_or_fit).__name__}"
        )
    header = {
        "format": "qst_mirror",
        "version": FORMAT_VERSION,
        "written_by": __version__,
        **header,
    }
    with (
        atomically(path) as stream,
        zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        archive.writestr(HEADER, json.dumps(header, indent=1, default=lambda number: number.item()))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                npy.write_array(member, np.asarray(array), allow_pickle=False)


def read_archive(archive: zipfile.ZipFile) -> TomographyData | FitResult:
    """What `save` wrote."""
    arrays = ZippedArrays(archive)
    require_within(
        archive.getinfo(HEADER).file_size, _HEADER_BYTES, "header bytes", "Save it again"
    )
    with archive.open(HEADER) as stream:
        header = parse_json(stream.read(_HEADER_BYTES).decode())
    if header["format"] != "qst_mirror" or header["version"] < 1:
        raise ValueError("the header is not that of a saved qst_mirror file")
    if header["version"] > FORMAT_VERSION:
        raise TomographyError(
            f"the file has format version {header['version']}, which is newer than the version "
            f"{FORMAT_VERSION} that qst_mirror {__version__} reads: upgrade qst_mirror"
        )
    return _read_fit(header, arrays) if header["content"] == "fit" else _read_data(header, arrays)


def _describe_data(data: TomographyData) -> tuple[dict[str, Any], dict[str, Array]]:
    runs = data.runs()
    arrays: dict[str, Array] = {}
    for index, (measurement, counts) in enumerate(runs):
        named = {"counts": counts, **measurement.parameters()}
        arrays |= {f"{index}/{name}": array for name, array in named.items()}
    kinds = [_KINDS[type(measurement)] for measurement, _ in runs]
    return {"content": "data", "runs": kinds, "conflict": data.conflict}, arrays


def _read_data(header: dict[str, Any], arrays: Mapping[str, Array]) -> TomographyData:
    runs = [
        (_read_measurement(kind, arrays, f"{index}/"), arrays[f"{index}/counts"])
        for index, kind in enumerate(header["runs"])
    ]
    _expect(
        all(counts.shape == part.shape and part.dims == runs[0][0].dims for part, counts in runs)
    )
    if conflict := str(header.get("conflict", "")):
        warn(conflict, ModelWarning)
    return from_runs(runs, conflict)


def _read_measurement(kind: str, arrays: Mapping[str, Array], prefix: str) -> Measurement:
    def numbers(name: str) -> Array:
        return numeric_array(arrays[prefix + name], name)

    if kind == "explicit":
        effects, dims, labels = (
            checked_effects(numbers("effects")),
            numbers("dims"),
            arrays[prefix + "labels"],
        )
        _expect(
            dims.min() > 0 and dims.prod() == effects.shape[1] and len(labels) in (0, len(effects))
        )
        require_few_qubits((effects.shape[1] - 1).bit_length())
        return ExplicitEffects(effects, dims, numbers("poisson"), labels)
    if kind == "observables":
        paulis = numbers("paulis")
        require_few_qubits(paulis.shape[1])
        _expect(paulis.dtype.kind in "iu" and 0 <= paulis.min() <= paulis.max() <= 3)
        return PauliObservables(paulis)
    readout, twirled = numbers("readout"), arrays.get(prefix + "twirled", False)
    require_few_qubits(readout.shape[-3])
    _expect(readout.min() >= 0 and np.allclose(readout.sum(axis=-2), 1))
    if kind == "listed":
        require_unitary(unitaries := numbers("unitaries"))
        _expect(readout.shape == unitaries.shape)
        return ListedSettings(unitaries, readout, twirled)
    bases = numbers("bases")
    _expect(kind == "grid" and bases.ndim == 5 and len(bases) == len(readout))
    checked_effects(bases.reshape(-1, 2, 2))
    _expect(np.allclose(bases.sum(axis=2), np.eye(2)))
    return ProductGrid(bases, readout, twirled)


def _describe_fit(fit: FitResult) -> tuple[dict[str, Any], dict[str, Array]]:
    header = {"content": "fit", "dims": fit.state.dims(), "options": dict(fit.options)}
    header |= {"method": fit.method, "status": str(fit.status), "note": fit.note}
    header["model_warning"] = fit.model_warning
    # JSON has no infinity, which the numbers of a linear inversion can be.
    arrays = {name: np.array(getattr(fit, name)) for name in ("gap", "log_likelihood", "seconds")}
    for name, column in zip(Record._fields, zip(*fit.history)):
        arrays[f"history/{name}"] = np.array(column)
    return header, {"state": fit.state.data, **arrays}


def _read_fit(header: dict[str, Any], arrays: Mapping[str, Array]) -> FitResult:
    state, dims = arrays["state"], tuple(header["dims"])
    as_state(state, "the saved state", dims)
    _expect(state.ndim == 2 and {"tol", "rank", "hedge"} <= header["options"].keys())
    columns = [arrays[f"history/{name}"].tolist() for name in Record._fields]
    return FitResult(
        state=DensityMatrix(state, dims=dims),
        status=Status(header["status"]),
        gap=float(arrays["gap"]),
        log_likelihood=float(arrays["log_likelihood"]),
        seconds=float(arrays["seconds"]),
        method=header["method"],
        history=tuple(Record(*row) for row in zip(*columns, strict=True)),
        options=header["options"],
        note=header["note"],
        model_warning=str(header.get("model_warning", "")),
    )


def _expect(is_consistent: object) -> None:
    if not is_consistent:
        raise ValueError("its arrays do not describe a valid measurement or fit")
