"""What each circuit measured, from our metadata or from that of qiskit-experiments."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from qiskit.circuit.library import UGate

from ...data.pauli_labels import parse_labels
from ...errors import TomographyError
from ...spaces.wiring import Wiring
from ...support.arrays import Array
from ..inspection import METADATA_KEY

_PAULI_ONLY = ("MitigatedStateTomography", "MitigatedProcessTomography")


@dataclass(frozen=True)
class Description:
    """What a circuit's metadata say of one measurement in it: a setting, or a calibration.

    Attributes:
        clbits: Where each qubit's outcome went, qubit 0 first.
        setting: Each qubit's basis. Ours count X, Y, Z; `theirs` are indices into their basis.
        angles: In place of X, Y and Z, each qubit's theta and lambda of a `UGate` before a Z.
        given: For a process, the input: a label, a ket's amplitudes, or indices if `theirs`.
        prepared: For a calibration, the prepared bit string.
        source: Differs between measurements of different states.
        theirs: Whether it is a circuit of qiskit-experiments.
        conditioning: Clbits that a state is meant to be conditioned on, or an instrument's outcome.
        is_of_readout: Whether the readout itself is what the inputs probe.
        wires: The measured qubits when the circuit was made, before any later routing.
        registers: The clbits of each classical register, where the metadata says.
        share: In a parallel experiment, the clbits that belong to this component.
        is_pauli: Whether the metadata alone show that the basis is Pauli's.
        variant: Tells apart preparations that `source` does not, such as by a gate's definition.
        has_parameters: Whether the preparation had parameters when the circuit was made.
        is_joint: For a calibration, whether it is meant to give one matrix for all its qubits.
        wiring: Which qubits of the user's circuit are measured and prepared.
        input_wires: Like `wires`, for the prepared qubits.
        input_unitary: For one circuit of an input that is a ket, that of its gates, flattened.
        sequence: For a gate set, the gates by their numbers, as text.
        gate_targets: For some circuits of a gate set, each gate's flattened unitary by its name.
        position: That of its preparation in a list that `measure` was given.
    """

    clbits: tuple[int, ...]
    setting: tuple[int, ...] | None = None
    angles: tuple[tuple[float, float], ...] = ()
    given: Any = None
    prepared: str | None = None
    source: Any = None
    theirs: bool = False
    conditioning: tuple[int, ...] = ()
    is_of_readout: bool = False
    wires: tuple[int, ...] | None = None
    registers: Mapping[str, Sequence[int]] = field(default_factory=dict, compare=False)
    share: Sequence[int] | None = field(default=None, compare=False)
    is_pauli: bool = field(default=True, compare=False)
    variant: str | None = field(default=None, compare=False)
    has_parameters: bool = field(default=False, compare=False)
    is_joint: bool = field(default=False, compare=False)
    wiring: Wiring | None = field(default=None, compare=False)
    input_wires: tuple[int, ...] | None = field(default=None, compare=False)
    input_unitary: tuple[complex, ...] | None = field(default=None, compare=False)
    sequence: str | None = None
    gate_targets: Mapping[str, tuple[complex, ...]] = field(default_factory=dict, compare=False)
    position: int = field(default=0, compare=False)

    @property
    def unitaries(self) -> list[Array]:
        """Those of the `angles`."""
        return [UGate(theta, 0, lam).to_matrix() for theta, lam in self.angles]

    @property
    def own_conditioning(self) -> tuple[int, ...]:
        """The conditioning clbits in ascending order, as its own circuit numbers them."""
        places = (
            self.conditioning if self.share is None else map(self.share.index, self.conditioning)
        )
        return tuple(sorted(places))

    @property
    def question(self) -> tuple[Any, ...]:
        """Equal for repeats of one setting after one input."""
        return self.given, self.setting, self.angles, self.sequence


def descriptions_in(metadata: Mapping[str, Any], position: int) -> list[Description]:
    """The measurements that the metadata of the circuit at this position describe."""
    try:
        descriptions = list(_parse(metadata))
    except TomographyError:
        raise
    except (LookupError, TypeError, AttributeError, ValueError) as error:
        raise TomographyError(
            f"the metadata of circuit {position} is damaged: {error!r}"
        ) from error
    if any(
        len(description.setting or description.prepared or ()) != len(description.clbits)
        for description in descriptions
    ):
        raise TomographyError(
            f"the metadata of circuit {position} is damaged: its setting and bits differ"
        )
    return descriptions


def _input(stored: Any) -> Any:
    return stored if stored is None or isinstance(stored, str) else tuple(map(complex, stored))


def _parse(
    metadata: Mapping[str, Any],
    share: Sequence[int] | None = None,
    path: tuple[int, ...] = (),
    parent: str | None = None,
) -> Iterator[Description]:
    def placed(clbits: Sequence[Any] | None) -> tuple[int, ...]:
        # IBM's service turns NumPy integers into floats.
        return tuple(int(c) if share is None else share[int(c)] for c in clbits or ())

    if (ours := metadata.get(METADATA_KEY)) is not None:
        registers = {name: placed(bits) for name, bits in ours["registers"].items()}
        angles = tuple((float(theta), float(lam)) for theta, lam in ours.get("angles", ()))
        if not np.isfinite(angles).all():
            raise ValueError("its angles are not finite")
        label = ours.get("basis", "Z" * len(angles) or None)
        yield Description(
            clbits=registers[ours["register"]],
            setting=None if label is None else tuple(parse_labels([label])[0].tolist()),
            angles=angles,
            given=_input(ours.get("input")),
            prepared=ours.get("prepared"),
            source=ours.get("preparation"),
            conditioning=placed(ours.get("wiring", {}).get("clbits")),
            is_of_readout=bool(ours.get("detector")),
            wires=tuple(map(int, ours["qubits"])) if "qubits" in ours else None,
            registers=registers,
            variant=ours.get("variant"),
            has_parameters=bool(ours.get("parameters")),
            is_joint=bool(ours.get("joint")),
            wiring=Wiring.from_plain(ours["wiring"]) if "wiring" in ours else None,
            input_wires=tuple(map(int, ours.get("input_qubits", ()))) or None,
            input_unitary=_input(ours.get("input_unitary")),
            sequence=str(ours["sequence"]) if "sequence" in ours else None,
            gate_targets=dict(
                zip(
                    map(str, ours.get("gate_names", ())),
                    map(_input, ours.get("gate_targets", ())),
                    strict=True,
                )
            ),
            position=int(ours.get("position", 0)),
        )
    elif "m_idx" in metadata:
        yield Description(
            clbits=placed(metadata["clbits"]),
            setting=tuple(int(basis) for basis in metadata["m_idx"]),
            given=tuple(map(int, metadata["p_idx"])) if "p_idx" in metadata else None,
            source=path,
            theirs=True,
            conditioning=placed(metadata.get("cond_clbits")),
            share=share,
            is_pauli=parent in _PAULI_ONLY,
        )
    elif "state_label" in metadata:
        prepared = metadata["state_label"]
        yield Description(placed(range(len(prepared))), prepared=prepared, source=path, theirs=True)
    else:
        for k, inner in enumerate(metadata.get("composite_metadata", ())):
            is_parallel = "composite_clbits" in metadata
            its_share = placed(metadata["composite_clbits"][k]) if is_parallel else share
            its_path = (*path, int(metadata["composite_index"][k]))
            yield from _parse(inner, its_share, its_path, metadata.get("experiment_type"))
