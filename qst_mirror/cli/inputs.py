"""From flags to data, a target state and a readout calibration."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
from qiskit.circuit import Gate
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Choi, DensityMatrix, Statevector

from ..data import TomographyData, readout_from_counts
from ..data.channels import as_unknown
from ..data.photons import HANDEDNESS
from ..errors import TomographyError
from ..files.loading import Loader, load_values
from ..files.options import DEMANDS, HINTS
from ..files.writing import writable
from ..results import FitResult, as_estimate
from .output import tell


def read_data(arguments: Namespace) -> TomographyData:
    """The pooled data of all the files."""
    loader = Loader(arguments.files)
    data = loader.load(load_options(arguments))
    if isinstance(data, FitResult):
        raise TomographyError(
            f"{arguments.files[0]} holds a fit and no counts: name the file of the data"
        )
    if arguments.right_circular is None and "R" in loader.understood:
        tell(f"note: R is read as {HANDEDNESS[0]}; --right-circular changes that")
    return data


def load_options(arguments: Namespace) -> dict[str, Any]:
    """The options of `load` that the flags stand for."""
    options = {name: getattr(arguments, name, None) for name in HINTS + DEMANDS}
    if arguments.where is not None:
        options["where"] = dict(arguments.where)
    if arguments.postselect is not None:
        options["postselect"] = {
            int(name) if name.isdecimal() else name: bits for name, bits in arguments.postselect
        }
    if arguments.index is not None and len(arguments.index) == 1:
        options["index"] = arguments.index[0]
    if arguments.readout is not None:
        options["readout"] = _readout(arguments.readout, arguments.reverse_bits)
    return options


def read_target(text: str, data: TomographyData) -> DensityMatrix | Choi:
    """The state or the channel that --target names."""
    named = _gate(text) if data.measurement.input_dims else _state(text, data)
    return as_estimate(as_unknown(named, "--target", data.measurement), data.measurement)


def _gate(text: str) -> Any:
    gate = get_standard_gate_name_mapping().get(text.lower())
    if isinstance(gate, Gate) and not gate.params:
        return gate
    if not Path(text).is_file():
        raise TomographyError(
            f"--target {text!r} is no file, nor the name of a gate such as cz, cx, sx or id"
        )
    return _complex(load_values(text), text)


def _state(text: str, data: TomographyData) -> Any:
    n, name = data.num_qubits or 0, text.lower()
    state: Any = np.zeros(2**n)
    if n and name in ("ghz", "bell", "w"):
        state[[1 << qubit for qubit in range(n)] if name == "w" else [0, -1]] = 1
        state /= np.linalg.norm(state)
    elif len(text) == n and not text.strip("01+-rl"):
        state = Statevector.from_label(text)
    elif Path(text).is_file():
        state = _complex(load_values(text), text)
    else:
        raise TomographyError(
            f"--target {text!r} is no file, nor ghz, bell, w or a label of {n} of 0, 1, +, -, r, l"
        )
    return state


def require_new_outputs(arguments: Namespace, *outputs: str | None) -> None:
    """Refuse, before any work, an output that cannot be written or would replace an input."""
    inputs = [
        *arguments.files,
        arguments.readout,
        arguments.conf,
        getattr(arguments, "target", None),
    ]
    taken = [Path(name).resolve() for name in inputs if name]
    for output in filter(None, outputs):
        if (target := writable(output)) in taken:
            raise TomographyError(f"{output} is also an input or another output: choose a new name")
        taken.append(target)


def _readout(path: str, reverse_bits: bool) -> Any:
    content = load_values(path)
    return (
        readout_from_counts(content, reverse_bits=reverse_bits)
        if isinstance(content, dict)
        else content
    )


def _complex(content: Any, path: str) -> Any:
    if isinstance(content, FitResult):
        return content.channel if content.input_dims else content.state
    if not isinstance(content, dict):
        return content
    parts = content.get("state", content)
    try:
        return np.array(parts["real"], dtype=float) + 1j * np.array(
            parts.get("imag", 0), dtype=float
        )
    except (KeyError, TypeError, ValueError):
        raise TomographyError(f'{path}: write the state as {{"real": ..., "imag": ...}}') from None
