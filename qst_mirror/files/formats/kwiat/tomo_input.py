"""The older format: `tomo_input`, with a row for each setting."""

from functools import partial
from typing import Any

import numpy as np

from ....data import TomographyData, from_povm
from ....errors import TomographyError, warn
from ....support.arrays import Array
from ....support.checks import numeric_array
from ...options import mention
from .corrections import (
    check_drift,
    crosstalk_matrix,
    detector_effects,
    expected_accidentals,
    exposures,
    ignore_efficiency,
    relative_factors,
    unless_uniform,
    wants_accidentals,
)


def read_rows(conf: dict[str, Any]) -> TomographyData:
    """The data of `tomo_input`: a row holds a time, singles, coincidences and amplitudes."""
    rows = numeric_array(conf["tomoinput"], "tomo_input")
    n, detectors = _layout(rows, conf)
    times, singles, counts, amplitudes = np.split(
        rows, np.cumsum([1, detectors * n, detectors**n]), axis=1
    )
    if rows[:, : -2 * n].imag.any():
        raise TomographyError(
            "a time or count of tomo_input is complex: check NQubits and NDetectors"
        )
    accidentals = _accidentals(conf, times.real, singles.real, n, counts.real)
    intensity = relative_factors(conf.get("intensity"), len(rows), "intensity")
    check_drift(intensity, conf.get("intensity"), conf)
    if detectors == 1:
        ignore_efficiency(conf.pop("efficiency", None), "Efficiency")
    listed = unless_uniform(conf.get("efficiency"), detectors**n)
    efficiency = relative_factors(listed, detectors**n, "Efficiency")
    crosstalk = crosstalk_matrix(conf.get("crosstalk"), n)
    effects = detector_effects(amplitudes.reshape(-1, n, 2), crosstalk, detectors**n)
    keeps_bases_whole = crosstalk is None or np.allclose(crosstalk.sum(axis=0), 1)
    make = partial(from_povm, effects, counts.real.ravel(), labels=_names(counts))
    if detectors == 2 and np.ptp(efficiency) == 0 and accidentals is None and keeps_bases_whole:
        # Each row is a whole basis, whose shares no drift or counting time can change.
        return make(model="multinomial")
    time = relative_factors(times.real.ravel(), len(rows), "time")
    exposure = np.outer(exposures(time, intensity), efficiency)
    return make(exposure=exposure.ravel(), accidentals=accidentals)


def _accidentals(
    conf: dict[str, Any], times: Array, singles: Array, n: int, counts: Array
) -> Array | None:
    if not wants_accidentals(conf.get("window"), singles, conf):
        return None
    window = numeric_array(conf["window"], "Window", real=True).ravel()
    if counts.shape[1] == 1 or np.ptp(window) == 0:
        window = window[:1]
    elif len(window) != counts.shape[1]:
        raise TomographyError(
            f"Window must hold one number, or {counts.shape[1]}, not {len(window)}"
        )
    if counts.shape[1] == 1:
        return expected_accidentals(singles[:, None], window, times).ravel()
    # Their fitter reads two photons' singles as A, B, A', B', but their own data list A, A', B, B'.
    is_reflected = np.indices((2,) * n).reshape(n, -1).T
    by_photon = is_reflected + 2 * np.arange(n)
    as_fitted = is_reflected * ([1] * (n - 2) + [2, 2])[-n:] + [*range(2 * n - 2, 3, -2), 0, 1][-n:]
    as_fitted = as_fitted if n > 1 else by_photon
    theirs, other = (
        expected_accidentals(singles[:, each], window, times) for each in (as_fitted, by_photon)
    )
    if (abs(theirs - other) > np.sqrt(counts + 1)).any():
        warn(
            "the accidentals depend on the order of the singles, which is taken as "
            "Quantum-Tomography's fitter takes it: for two photons A, B, A', B', where A' is the "
            "reflected port. Check that"
        )
    return theirs.ravel()


def _layout(rows: Array, conf: dict[str, Any]) -> tuple[int, int]:
    """The numbers of photons and of detectors a photon, which the width of a row gives away."""
    for n, detectors in ((n, detectors) for n in range(1, 16) for detectors in (1, 2)):
        stated = (conf.get("nqubits", n), conf.get("ndetectors", detectors))
        width = 1 + detectors * n + detectors**n + 2 * n
        if rows.shape[1:] == (width,) and stated == (n, detectors):
            return n, detectors
    raise TomographyError(
        f"tomo_input has shape {rows.shape}, which does not fit NQubits and NDetectors: check "
        f"them, or name the right configuration with {mention('conf')}"
    )


def _names(counts: Array) -> list[str]:
    rows, detectors = counts.shape
    return [
        f"row {row + 1}" + f".{k + 1}" * (detectors > 1) for row, k in np.ndindex(rows, detectors)
    ]
