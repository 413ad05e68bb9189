"""From flags to data, a target state and a readout calibration."""

from argparse import Namespace
from contextlib import nullcontext
from typing import Any

import numpy as np
from qiskit import qasm2

from ..choices import HANDEDNESS
from ..data import TomographyData, readout_from_counts
from ..data.given_targets import as_unknown
from ..errors import TomographyError
from ..files.loading import Loader, load_values
from ..files.options import DEMANDS, HINTS
from ..files.sweeping import pointing_to_a_sweep
from ..spaces.names import UnknownName
from ..spaces.pure_states import given_stabilisers
from ..stored.contents import Fit
from ..support.limits import TEXT_BYTES, require_within
from ..support.paths import checked_path, writable
from .output import tell


def read_data(arguments: Namespace) -> Any:
    """The pooled data of all the files."""
    loader = Loader(arguments.files)
    if sweep := getattr(arguments, "by", None) or getattr(arguments, "sweep", False):
        data: Any = loader.load_sweep(load_options(arguments), sweep)
    else:
        with pointing_to_a_sweep() if arguments.command == "fit" else nullcontext():
            data = loader.load(load_options(arguments))
    if isinstance(data, list) and arguments.command != "fit":
        raise TomographyError(f"{arguments.files[0]} holds a sweep: choose a run with --index")
    if isinstance(data, Fit):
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
    if arguments.excited is not None and len(arguments.excited) == 1:
        options["excited"] = arguments.excited[0]
    if arguments.gates is not None:
        if not isinstance(gates := load_values(arguments.gates), dict):
            raise TomographyError(
                f'{arguments.gates}: write the gates as {{"Gx": "sx", "Gy": [[...]]}}'
            )
        options["gates"] = {name: _complex(gate, arguments.gates) for name, gate in gates.items()}
    if arguments.readout is not None:
        options["readout"] = _readout(arguments.readout, arguments.reverse_bits)
    return options


def read_target(text: str, data: TomographyData) -> Any:
    """The state or the channel that --target names, or else that in the file of that name."""
    try:
        target = as_unknown(text, "--target", data)
    except UnknownName as error:
        if not checked_path(text).is_file():
            raise TomographyError(f"{error}; or give the path of a file") from None
        target = as_unknown(_target_in(text), "--target", data)
    return data.space.estimate(target)


def read_wide_target(text: str, data: TomographyData) -> object:
    """The same where there may be no matrix: a name as it is, or what a file holds."""
    is_named = given_stabilisers(text, data.num_qubits) is not None
    return text if is_named or not checked_path(text).is_file() else _target_in(text)


def _target_in(path: str) -> object:
    if not path.lower().endswith(".qasm"):
        return _complex(load_values(path), path)
    require_within(checked_path(path).stat().st_size, TEXT_BYTES, "bytes of text", "Shorten it")
    try:
        # With no folder to search, it can include nothing but the standard gates.
        return qasm2.load(
            path,
            include_path=(),
            include_input_directory=None,
            custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS,
        )
    except (qasm2.QASM2Error, RecursionError) as error:
        raise TomographyError(
            f"{path} is not OpenQASM 2 ({error}): write it with qasm2.dump"
        ) from None


def require_new_outputs(arguments: Namespace, *outputs: str | None) -> None:
    """Refuse, before any work, an output that cannot be written or would replace an input."""
    inputs = [
        *arguments.files,
        arguments.readout,
        arguments.conf,
        arguments.gates,
        getattr(arguments, "target", None),
    ]
    taken = [checked_path(name).resolve() for name in inputs if name]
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
    if not isinstance(content, dict):
        return content
    parts = content.get("state", content)
    try:
        return np.array(parts["real"], dtype=float) + 1j * np.array(
            parts.get("imag", 0), dtype=float
        )
    except (KeyError, TypeError, ValueError):
        raise TomographyError(
            f'{path}: write the entries as {{"real": ..., "imag": ...}}'
        ) from None
