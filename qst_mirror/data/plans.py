"""`Plan`: the settings to measure for one goal, and the shots for each."""

from __future__ import annotations

import reprlib
from collections.abc import Iterable, Mapping
from typing import Any

from ..errors import TomographyError
from ..support.text_tables import counted
from .container import TomographyData
from .draws import Design
from .given_readout import Readout
from .local_shots import LocalShots
from .pauli_labels import setting_label
from .product import from_counts
from .provenance import Provenance


class Plan:
    """What `plan` returns. Pass it to `measure` or `simulate` as ``settings=``.

    Attributes:
        settings: The Pauli labels, with qubit 0 rightmost.
        shots: The shots for each.
        error: The standard error to expect. Correcting the readout adds to it.
    """

    def __init__(self, design: Design, error: float) -> None:
        self.design, self.error = design, error
        self.settings: list[str] = [*map(setting_label, design.settings)]
        self.shots: list[int] = design.shots.tolist()

    def data(
        self,
        counts: Mapping[str, Any] | Iterable[tuple[str, Any]] | TomographyData,
        *,
        reverse_labels: bool = False,
        reverse_bits: bool = False,
        readout: Readout = None,
    ) -> TomographyData:
        """Data that know this plan, from its settings as they were run by hand.

        The arguments are those of `from_counts`. `counts` may also be data, such as `from_qiskit`
        and `load` give. Every setting needs counts, but their shots may differ from the plan's.
        """
        if not isinstance(counts, TomographyData):
            counts = from_counts(counts, reverse_labels=reverse_labels, reverse_bits=reverse_bits)
        elif reverse_labels or reverse_bits:
            raise TomographyError(
                "these data have their order already: reverse it as they are read"
            )
        shots = LocalShots.of(counts)
        if shots is None or shots.num_qubits != len(self.settings[0]):
            raise TomographyError(
                f"the plan is for bit strings of {len(self.settings[0])} qubits, but the data are "
                f"{counts}: give the counts of its settings"
            )
        found = shots.matching(self.design.settings)
        if missing := [label for label, each in zip(self.settings, found) if not len(each)]:
            raise TomographyError(
                f"there are no counts for {len(missing)} of the plan's {len(found)} settings, such "
                f"as {reprlib.repr(missing[0])}: run them all, with qubit 0 rightmost, and with "
                "enough shots to outlast any postselection"
            )
        calibrated = counts if readout is None else counts.with_readout(readout)
        return calibrated.with_provenance(Provenance(designs=(self.design,)))

    def __repr__(self) -> str:
        sizes = {
            "qubit": len(self.settings[0]),
            "setting": len(self.shots),
            "shot": sum(self.shots),
        }
        told = ", ".join(counted(number, noun) for noun, number in sizes.items())
        return f"<Plan: {told}, error {self.error:.2g} without readout correction>"
