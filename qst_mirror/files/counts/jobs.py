"""Data from the shots of a saved job."""

from dataclasses import replace

import numpy as np

from ...adapters.inspection import METADATA_KEY
from ...adapters.results.reading import from_qiskit
from ...adapters.results.shots import CircuitShots, widened
from ...data.container import TomographyData
from ...data.labels import setting_label
from ...errors import TomographyError
from ..options import LeftOpen, Options, mention
from ..tables.kinds import JobShots
from .wires import bits_to_reach, finished, kept_wires, parse_settings, readout_of

# No register of a circuit can have this name.
_KEPT = "kept bits"


def read_job(table: JobShots, options: Options) -> TomographyData:
    """The data, as `from_qiskit` gives them for the live result."""
    chosen = options.take_all(
        "index", "circuits", "postselect", "component", "basis", "preparation_basis"
    )
    if table.labels is not None or options.peek("qubits") is None:  # Else it is of the marginal.
        chosen |= options.take_all("excited")
    if table.labels is None:
        if options.peek("settings") is not None:
            options.excuse("reverse_labels", "reverse_bits")  # They were meant for those settings.
        return from_qiskit(table.by_circuit, readout=options.take("readout"), **chosen)
    settings, are_tuples = parse_settings(
        table.labels, lambda label: "a circuit's metadata", options
    )
    kept = options.peek("qubits")
    least = max(settings.shape[1], 0 if kept is None else bits_to_reach(kept))
    decoded = [widened(shots, least) for shots in table.by_circuit]
    columns = [_outcome_columns(shots, options) for shots in decoded]
    width = max(map(len, columns))
    bits = [shots.bits[:, each] for shots, each in zip(decoded, columns)]
    if min(map(len, columns)) < least:
        raise TomographyError(
            f"the job measures {min(map(len, columns))} bits, too few for the settings' "
            f"{settings.shape[1]} qubits{' or for qubits=' * (kept is not None)}: correct "
            f"{mention('settings')}"
        )
    ones = [
        np.pad(s.counts @ b / max(s.counts.sum(), 1), (0, width - b.shape[1]))
        for s, b in zip(decoded, bits)
    ]
    wires = kept_wires(settings.shape[1], np.array(ones), np.ones(len(ones)), options)
    labelled = [
        _described(shots, setting_label(setting[wires.letters]), [each[k] for k in wires.bits])
        for shots, setting, each in zip(decoded, settings, columns)
    ]
    data = from_qiskit(labelled, readout=readout_of(wires, width, options), **chosen)
    return finished(data, None, are_tuples)


def _outcome_columns(shots: CircuitShots, options: Options) -> list[int]:
    """The columns of the register with the outcomes, from its rightmost bit."""
    name, registers = (
        options.take("register"),
        dict(shots.registers) or {"": range(shots.bits.shape[1])},
    )
    if name not in registers and (name is not None or len(registers) > 1):
        used = [key for key, each in registers.items() if shots.bits[:, list(each)].any()]
        likely = (used or [*registers])[-1]
        raise LeftOpen(
            f"the job has the registers {[*registers]}: name the one that holds the outcomes, such "
            f"as {mention('register', likely)}",
            register=likely,
        )
    columns = list(registers[next(iter(registers)) if name is None else name])
    return columns[::-1] if options.take("reverse_bits") else columns


def _described(shots: CircuitShots, label: str, columns: list[int]) -> CircuitShots:
    """A result of the user's own circuit, with the metadata that ours would have had."""
    registers = {**shots.registers, _KEPT: columns}
    description = {"basis": label, "register": _KEPT, "registers": registers}
    return replace(shots, metadata={METADATA_KEY: description}, by_register=False)
