"""The newer format: JSON, with an entry for each product of named states."""

import re
from typing import Any

import numpy as np

from ....data import TomographyData, from_povm
from ....errors import TomographyError
from ....kernels.pauli import PAULIS
from ....support.arrays import Array
from ....support.checks import numeric_array, whole_number
from ....support.limits import require_few_qubits
from .corrections import (
    by_detectors,
    check_drift,
    crosstalk_matrix,
    detector_effects,
    expected_accidentals,
    exposures,
    is_switched_on,
    pair_efficiencies,
    relative_factors,
    rows_from_own_outcome,
    wants_accidentals,
)

_CORRECTION = re.compile("accident|background|dark|drift|efficien|intensit|crosstalk|window")
_HANDLED = {"coincidence_window", "relative_efficiency", "relative_intensity", "crosstalk"}


def read_entries(content: dict[str, Any], conf: dict[str, Any]) -> TomographyData:
    """The data of a JSON file. An entry's counts are its singles, and last its coincidences."""
    entries = content["data"]
    require_few_qubits(n := whole_number(content["n_qubits"], "n_qubits"))
    for key in {*content, *(key for entry in entries for key in entry)} - _HANDLED:
        if _CORRECTION.search(key.lower()) and is_switched_on(content.get(key, True)):
            raise TomographyError(f"the file asks for {key!r}, which is not applied: remove it")
    counts = numeric_array([entry["counts"] for entry in entries], "counts", real=True)
    counts = counts.reshape(len(entries), -1)
    amplitudes, crosstalk = _amplitudes(content, n), crosstalk_matrix(content.get("crosstalk"), n)
    if crosstalk is not None:
        has_two = content.get("n_detectors_per_qubit") == 2
        detectors = _detectors(amplitudes) if has_two else np.zeros(len(entries), dtype=int)
        crosstalk = rows_from_own_outcome(crosstalk, n)[detectors, None]
    return from_povm(
        detector_effects(amplitudes, crosstalk, detected=1),
        counts[:, -1],
        exposure=_exposure(content, conf),
        labels=["".join(entry["basis"]) for entry in entries],
        accidentals=_accidentals(content, conf, counts[:, :-1][:, :n]),
    )


def _detectors(amplitudes: Array) -> Array:
    """Each entry's outcome: among those counted together, the first is taken as transmitted."""
    kets = amplitudes / np.maximum(np.linalg.norm(amplitudes, axis=2, keepdims=True), 1e-300)
    axes = np.einsum("epi,kij,epj->epk", kets.conj(), PAULIS[1:], kets).real
    firsts: dict[bytes, Array] = {}
    outcomes = []
    for entry in axes:
        first = firsts.setdefault(
            (np.einsum("pk,pl->pkl", entry, entry).round(3) + 0).tobytes(), entry
        )
        outcomes.append(int("".join(str(int(x < 0)) for x in (first * entry).sum(axis=1)), 2))
    return np.array(outcomes)


def _accidentals(content: dict[str, Any], conf: dict[str, Any], singles: Array) -> Array | None:
    given, entries = content.get("coincidence_window", conf.get("window")), content["data"]
    if not wants_accidentals(given, singles, conf):
        return None
    if singles.shape[1] != content["n_qubits"]:
        raise TomographyError(
            "accidentals need each photon's singles before the coincidences: add them"
        )
    window = numeric_array(given, "coincidence_window", real=True)
    if np.ptp(window) > 0:
        window = by_detectors(window, entries, "coincidence_window")
    times = numeric_array(
        [entry.get("integration_time", 1) for entry in entries], "integration_time"
    )
    return expected_accidentals(
        singles, window if np.ptp(window) > 0 else window.ravel()[:1], times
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
