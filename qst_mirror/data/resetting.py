"""`excited=` for data that are built already."""

from typing import Any

from ..errors import TomographyError
from ..measurements.readout import ReadoutModel
from .container import TomographyData, from_runs
from .excitation import Populations, with_stated_reset


def with_excited_qubits(data: TomographyData, excited: Any, *, is_measured: bool) -> TomographyData:
    """The data as `from_qiskit` would give them. `is_measured` is as in `with_stated_reset`."""
    wiring, dims, n = data.provenance.wiring, data.space.output_dims, len(data.space.input_dims)
    qubits = wiring.measured if wiring and wiring.measured else range(len(dims))
    populations = Populations(excited, [qubits])
    if set(data.dims) != {2}:
        raise TomographyError("excited= is for qubits: leave it out")
    if populations.is_keyed and wiring and not wiring.measured:
        raise TomographyError(
            "these data are not of one known set of physical qubits: give excited as one number, "
            "or as a list for the measured qubits"
        )

    def corrected(model: ReadoutModel | None) -> ReadoutModel | None:
        return with_stated_reset(
            model, populations.of(qubits), qubits, is_measured=is_measured, is_process=n > 0
        )

    if not n:
        return data.recalibrated(corrected)
    prepared = (wiring and wiring.prepared) or (qubits if len(qubits) == n else None)
    of_inputs = populations.of_unknown(n) if prepared is None else populations.of(prepared)
    runs = []
    for part, counts in data.runs():
        model = corrected(part.readout_model)
        calibrated = part if model is None else part.with_readout(model)
        runs.append((calibrated.with_excited_inputs(of_inputs), counts))
    return from_runs(runs, data.provenance)
