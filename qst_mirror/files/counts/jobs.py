"""Data from the shots of a saved job."""

from dataclasses import replace

from ...adapters.inspection import METADATA_KEY
from ...adapters.results.reading import from_qiskit
from ...adapters.results.shots import CircuitShots, widened
from ...data.container import TomographyData
from ...errors import TomographyError
from ..options import Options, mention
from ..tables.in_jobs import is_described
from ..tables.kinds import JobShots
from ..tables.unlabelled import labels_in_order


def read_job(table: JobShots, options: Options) -> TomographyData:
    """The data, as `from_qiskit` gives them for the live result."""
    decoded, index = table.by_circuit, options.take("index")
    chosen = options.take_all("circuits", "readout", "postselect", "component", "basis")
    if decoded and "circuits" not in chosen and not any(is_described(r.metadata) for r in decoded):
        decoded = _labelled(decoded, options)
    elif options.peek("settings") is not None:
        options.excuse("reverse_labels", "reverse_bits")  # They were meant for those settings.
    return from_qiskit(decoded, index=index, **chosen)


def _labelled(decoded: list[CircuitShots], options: Options) -> list[CircuitShots]:
    """Give results of the user's own circuits the metadata that ours would have had."""
    labelled, name = [], options.take("register")
    labels = labels_in_order(len(decoded), options, [r.metadata for r in decoded])
    for shots, label in zip(decoded, labels):
        shots = widened(shots, len(label))
        registers = dict(shots.registers) or {"": range(shots.bits.shape[1])}
        if name not in registers and (name is not None or len(registers) > 1):
            raise TomographyError(
                f"the job has the registers {[*registers]}: name the one that holds the outcomes "
                f"with {mention('register')}"
            )
        register = next(iter(registers)) if name is None else name
        if len(registers[register]) != len(label):
            raise TomographyError(
                f"the job measures {len(registers[register])} bits, but the settings name "
                f"{len(label)} qubits: correct {mention('settings')}"
            )
        if options.take("reverse_labels"):
            label = label[::-1]
        if options.take("reverse_bits"):
            bits, columns = shots.bits.copy(), list(registers[register])
            bits[:, columns] = bits[:, columns[::-1]]
            shots = replace(shots, bits=bits)
        description = {"basis": label, "register": register, "registers": registers}
        labelled.append(replace(shots, metadata={METADATA_KEY: description}))
    return labelled
