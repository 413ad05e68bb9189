"""`GateSetData` from the results of `gate_set_circuits`."""

from typing import Any

import numpy as np

from ...data.provenance import Provenance
from ...errors import TomographyError
from ...gate_sets.data import GateSetData
from ...gate_sets.parsing import numbered_word
from ...gate_sets.targets import checked_unitaries
from ...spaces.wiring import Wiring
from .grouping import SettingGroup
from .postselection import tally


def holds_sequences(groups: list[SettingGroup]) -> bool:
    """Whether the results are of a gate set."""
    return groups[0].settings[0].description.sequence is not None


def build_from_sequences(groups: list[SettingGroup], **unusable: Any) -> GateSetData:
    """The data. `unusable` are the options that a gate set cannot obey."""
    for name, value in unusable.items():
        if value is not None and value is not False:
            raise TomographyError(f"a gate set is fitted with its reset and readout: drop {name}=")
    if len(places := {group.qubits for group in groups}) > 1:
        raise TomographyError(
            f"the circuits ran on different physical qubits, {[*places][:2]}, whose gates differ: "
            "transpile them all with one initial_layout"
        )
    entries = [entry for group in groups for entry in group.settings]
    if any(entry.shots.signals is not None for entry in entries):
        raise TomographyError(
            "a gate set needs classified bits: run its circuits with meas_level=2"
        )
    if not (
        targets := next(
            (x.description.gate_targets for x in entries if x.description.gate_targets), None
        )
    ):
        raise TomographyError(
            "only the shortest circuits of a gate set tell its targets, and the results have none "
            "of them: read all its jobs together, as a list"
        )
    d = 2 ** len(entries[0].description.clbits)
    try:
        unitaries = checked_unitaries(np.reshape([*targets.values()], (len(targets), d, d)))
        words = [numbered_word(str(x.description.sequence), len(targets)) for x in entries]
    except ValueError as error:
        raise TomographyError(f"the metadata of the circuits is damaged: {error}") from error
    counts = np.array([tally(entry, None).sum(axis=0) for entry in entries])
    wiring = Wiring(tuple(range(d.bit_length() - 1)), measured=groups[0].qubits or ())
    is_dependent = any(x.shots.are_dependent for x in entries)
    provenance = Provenance(has_dependent_shots=is_dependent, wiring=wiring)
    return GateSetData([*targets], unitaries, words, counts, provenance)
