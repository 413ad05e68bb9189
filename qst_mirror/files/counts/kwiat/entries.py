"""The newer format: JSON, with an entry for each product of named states."""

import re
from typing import Any

import numpy as np

from ....data import TomographyData, from_povm
from ....errors import TomographyError
from ....support.arrays import Array
from ....support.checks import numeric_array, whole_number
from ...limits import require_few_qubits
from ...tables.kinds import KwiatEntries
from .corrections import (
    check_drift,
    crosstalk_matrix,
    exposures,
    is_switched_on,
    pair_efficiencies,
    refuse_accidentals,
    relative_factors,
    rows_from_own_outcome,
)
from .effects import detector_effects

_CORRECTION = re.compile("accident|background|dark|drift|efficien|intensit|crosstalk|window")
_HANDLED = {"coincidence_window", "relative_efficiency", "relative_intensity", "crosstalk"}


def read_kwiat_entries(table: KwiatEntries) -> TomographyData:
    """The data of a JSON file. An entry's counts are its singles, and last its coincidences."""
    content, conf, entries = table.content, table.conf, table.content["data"]
    require_few_qubits(n := whole_number(content["n_qubits"], "n_qubits"))
    for key in {*content, *(key for entry in entries for key in entry)} - _HANDLED:
        if _CORRECTION.search(key.lower()) and is_switched_on(content.get(key, True)):
            raise TomographyError(f"the file asks for {key!r}, which is not applied: remove it")
    counts = numeric_array([entry["counts"] for entry in entries], "counts", real=True)
    counts = counts.reshape(len(entries), -1)
    refuse_accidentals(content.get("coincidence_window"), counts[:, :-1], conf)
    crosstalk = crosstalk_matrix(content.get("crosstalk"), n)
    if crosstalk is not None and np.ptp(rows_from_own_outcome(crosstalk, n), axis=0).any():
        raise TomographyError(
            "this crosstalk differs by detector and is not applied: use from_povm"
        )
    return from_povm(
        detector_effects(_amplitudes(content, n), crosstalk, detected=1),
        counts[:, -1],
        exposure=_exposure(content, conf),
        labels=["".join(entry["basis"]) for entry in entries],
    )


def _amplitudes(content: dict[str, Any], n: int) -> Array:
    states = content.get("measurement_states_per_qubit") or [content["measurement_states"]] * n
    amplitudes = []
    for number, entry in enumerate(content["data"], 1):
        named = [known.get(name) for name, known in zip(entry["basis"], states)]
        if len(entry["basis"]) != n or None in named:
            raise TomographyError(f"entry {number}: {entry['basis']} must name {n} known states")
        amplitudes.append([[complex(amplitude) for amplitude in ket] for ket in named])
    return numeric_array(amplitudes, "measurement_states")


def _exposure(content: dict[str, Any], conf: dict[str, Any]) -> Array:
    entries = content["data"]
    given = [entry["relative_intensity"] for entry in entries if "relative_intensity" in entry]
    intensity = relative_factors(given or None, len(entries), "relative_intensity")
    check_drift(intensity, given or None, conf)
    times = [entry.get("integration_time", 1) for entry in entries]
    time = relative_factors(times, len(entries), "integration_time")
    return exposures(time, intensity) * pair_efficiencies(content, entries)
