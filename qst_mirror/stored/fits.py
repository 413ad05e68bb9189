"""A fit as the header entries and arrays of a saved file."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from qiskit.quantum_info import DensityMatrix

from ..results import FitResult
from ..solvers.loop import Record
from ..solvers.problem import Status
from ..spaces import space_from_plain
from ..spaces.given_states import as_state
from ..support.arrays import Array
from ..support.checks import positive
from ..support.stored_arrays import expect
from .data import read_wiring, wiring_entry


def describe_fit(fit: FitResult) -> tuple[dict[str, Any], dict[str, Array]]:
    """The header entries and the arrays."""
    header = {"content": "fit", "dims": fit.state.dims(), "options": dict(fit.options)}
    header |= fit.space.as_plain()
    header |= {"probe_shots": fit.probe_shots}
    header |= {"method": fit.method, "status": str(fit.status), "note": fit.note}
    header |= {"model_warning": fit.model_warning, "cautions": fit.cautions} | wiring_entry(
        fit.wiring
    )
    # JSON has no infinity, which the numbers of a linear inversion can be.
    arrays = {name: np.array(getattr(fit, name)) for name in ("gap", "log_likelihood", "seconds")}
    for name, column in zip(Record._fields, zip(*fit.history)):
        arrays[f"history/{name}"] = np.array(column)
    return header, {"state": fit.state.data, **arrays}


def fit_from_arrays(header: dict[str, Any], arrays: Mapping[str, Array]) -> FitResult:
    """The inverse of `describe_fit`."""
    state, dims = arrays["state"], tuple(header["dims"])
    as_state(state, "the saved state", dims)
    expect(state.ndim == 2 and {"tol", "rank", "hedge"} <= header["options"].keys())
    space = space_from_plain(dims, header)
    expect(space.dims == dims)
    space.read(space.estimate(state), f"the saved {space.noun}")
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
        wiring=read_wiring(header, len(space.output_dims), len(space.input_dims)),
        cautions=tuple(map(str, header.get("cautions", ()))),
        probe_shots=positive(header.get("probe_shots", 0.0), "probe_shots", or_zero=True),
        **space.as_plain(),
    )
