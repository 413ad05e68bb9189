"""A fit as the header entries and arrays of a saved file."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from qiskit.quantum_info import DensityMatrix

from ..data.channels import as_channel
from ..data.states import as_state
from ..results import FitResult, channel_of
from ..solvers.loop import Record
from ..solvers.problem import Status
from ..support.arrays import Array
from .arrays import expect, read_wiring, wiring_entry


def describe_fit(fit: FitResult) -> tuple[dict[str, Any], dict[str, Array]]:
    """The header entries and the arrays."""
    header = {"content": "fit", "dims": fit.state.dims(), "options": dict(fit.options)}
    header |= {"method": fit.method, "status": str(fit.status), "note": fit.note}
    header |= {"model_warning": fit.model_warning, "input_dims": fit.input_dims}
    header |= {"level_names": fit.level_names} | wiring_entry(fit.wiring)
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
    if input_dims := tuple(header.get("input_dims", ())):
        expect(dims[-len(input_dims) :] == input_dims)
        as_channel(channel_of(DensityMatrix(state, dims=dims), input_dims), "the saved channel")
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
        input_dims=input_dims,
        level_names=str(header.get("level_names", "")),
        wiring=read_wiring(header, len(dims) - len(input_dims), len(input_dims)),
    )
