"""Their detectors, with the corrections that a file asks for: each is applied, or refused."""

from functools import reduce
from typing import Any

import numpy as np

from ....data.photons import product_kets
from ....errors import TomographyError, warn
from ....support.arrays import Array
from ....support.checks import numeric_array
from ....support.memory import require_memory


def is_switched_on(value: Any) -> bool:
    """Their yes, no, 0 and 1 as a truth value."""
    if isinstance(value, str):
        return value.lower() not in ("no", "n", "false", "f", "0", "")
    return bool(np.any(value))


def wants_accidentals(window: Any, singles: Array, conf: dict[str, Any]) -> bool:
    """Whether they are switched on. As in their fitter, a window alone does not do that."""
    switch, has_window = conf.get("doaccidentalcorrection"), window is not None and np.any(window)
    if switch is None and has_window and singles.any():
        warn(
            "the file has a coincidence window, but as in Quantum-Tomography no accidentals are "
            "allowed for: set DoAccidentalCorrection in its configuration to 1, or to 0"
        )
    if switch is None or not is_switched_on(switch) or not singles.any():
        return False
    if window is None:
        raise TomographyError(
            "accidentals are switched on, but need a coincidence window: give it in ns"
        )
    return bool(has_window)


def expected_accidentals(singles: Array, window: Array, time: Array) -> Array:
    """From each detector's singles along the last axis, a window in ns and a time in seconds."""
    if time.min() <= 0 or window.min() < 0 or singles.min() < 0:
        raise TomographyError("accidentals need singles, a window and times that are not negative")
    return singles.prod(axis=-1) * (1e-9 * window / time) ** (singles.shape[-1] - 1)


def check_drift(intensity: Array, given: Any, conf: dict[str, Any]) -> None:
    """Refuse a drift correction without intensities, and intensities with it switched off."""
    if "dodriftcorrection" not in conf:
        return
    is_asked = is_switched_on(conf["dodriftcorrection"])
    if (is_asked and given is None) or (not is_asked and np.ptp(intensity) > 0):
        raise TomographyError(
            "DoDriftCorrection and the intensities disagree: for a drift correction switch it on "
            "and give each measurement's intensity; otherwise switch it off and make them all 1"
        )


def exposures(time: Array, intensity: Array) -> Array:
    """Each measurement's counting time times its intensity, with the time counted once.

    Their fitter ignores the times, so its users put unequal ones into the intensities.
    """
    if np.ptp(time) == 0 or np.ptp(intensity) == 0:
        return time * intensity
    drift = np.log(intensity / time).std()
    holds_time = drift < np.log(intensity).std()
    if drift > 1e-3:
        reading = (
            "include the times" if holds_time else "leave out the times, which are applied too"
        )
        warn(
            f"both the times and the intensities vary, and the intensities are taken to {reading}. "
            "To settle it, make each intensity the whole exposure and the times all equal"
        )
    return intensity if holds_time else time * intensity


def ignore_efficiency(given: Any, name: str) -> None:
    """With one detector a photon, every count has the same efficiency, whatever the file lists."""
    if given is not None and np.ptp(numeric_array(given, name, real=True)) > 0:
        warn(f"{name} has no effect with one detector a photon, as in Quantum-Tomography")


def unless_uniform(values: Any, count: int) -> Any:
    """Their files often list four equal efficiencies, whatever the number of detectors."""
    return None if values is None or (np.size(values) != count and np.ptp(values) == 0) else values


def relative_factors(values: Any, count: int, name: str) -> Array:
    """`count` positive factors. One value for all, such as their 0 or -1 for "none", means ones."""
    factors = numeric_array(1 if values is None else values, name, real=True).astype(float).ravel()
    if factors.size in (1, count) and np.ptp(factors) == 0:
        return np.ones(count)
    if factors.size != count or factors.min() <= 0:
        raise TomographyError(f"{name} must hold {count} positive numbers, not {factors.size}")
    return factors


def pair_efficiencies(content: dict[str, Any], entries: list[dict[str, Any]]) -> Array:
    """The efficiency of the detectors behind each entry."""
    table = numeric_array(content.get("relative_efficiency", 1), "relative_efficiency", real=True)
    if content.get("n_detectors_per_qubit") == 1:
        ignore_efficiency(table, "relative_efficiency")
        return np.ones(len(entries))
    if np.ptp(table) == 0:
        return np.ones(len(entries))
    return relative_factors(
        by_detectors(table, entries, "relative_efficiency"), len(entries), "relative_efficiency"
    )


def by_detectors(table: Array, entries: list[dict[str, Any]], name: str) -> Array:
    """Each entry's value in a table over the detectors."""
    used = [tuple(entry.get("detectors_used", ())) for entry in entries]
    if any(len(pair) != table.ndim or not all(0 <= k < len(table) for k in pair) for pair in used):
        raise TomographyError(
            f"{name} cannot be applied: each entry needs detectors_used, which index it from 0"
        )
    return np.array([table[pair] for pair in used])


def crosstalk_matrix(given: Any, n: int) -> Array | None:
    """The matrix with rows that sum to 1, or `None` where there is no crosstalk."""
    matrix = numeric_array(0 if given is None else given, "crosstalk", real=True)
    if matrix.ndim == 3 and matrix.shape == (n, 2, 2):
        require_memory(8 * 4**n, "the crosstalk matrix")
        matrix = reduce(np.kron, matrix)
    is_square = matrix.ndim == 2 and len(matrix) == matrix.shape[1]
    if (matrix.size == 1 and matrix.item() in (0, -1, 1)) or (
        is_square and (matrix == np.eye(len(matrix))).all()
    ):
        return None
    if matrix.shape != (2**n, 2**n) or matrix.min() < 0 or not matrix.any(axis=1).all():
        raise TomographyError(
            f"crosstalk must be a {2**n}x{2**n} matrix, or a 2x2 one for each photon, with no "
            "negative entry and no empty row: row k holds the projectors that detector k sees"
        )
    return matrix / matrix.sum(axis=1, keepdims=True)  # Their fitter scales each effect to trace 1.


def rows_from_own_outcome(crosstalk: Array, n: int) -> Array:
    """Each detector's row, with its own outcome moved to the front."""
    outcomes = np.arange(2**n)
    return np.take_along_axis(crosstalk, np.bitwise_xor.outer(outcomes, outcomes), axis=1)


def detector_effects(passed: Array, crosstalk: Array | None, detected: int) -> Array:
    """The effects of each row's first `detected` outcomes, in one list.

    `passed` holds the (rows, photons, 2) amplitudes that are transmitted. An outcome has bit 1
    where a photon is reflected, and the first photon is its highest bit. `crosstalk` is one matrix,
    or one for each row.
    """
    rows, n = passed.shape[:2]
    if passed.shape[2:] != (2,) or not np.linalg.norm(passed, axis=2).all():
        raise TomographyError("each measurement state must be two amplitudes, not both zero")
    outcomes = detected if crosstalk is None else 2**n
    require_memory(
        64 * rows * outcomes * 2**n * (1 if crosstalk is None else detected), "the effects"
    )
    is_reflected = np.indices((2,) * n).reshape(n, -1).T[:outcomes, :, None]
    by_photon = np.where(is_reflected, passed[:, None, :, ::-1].conj() * [1, -1], passed[:, None])
    kets = product_kets(by_photon.reshape(-1, n, 2)[:, ::-1])
    if crosstalk is None:
        return kets
    kets = kets.reshape(rows, 2**n, 2**n)
    weights = np.broadcast_to(crosstalk[..., :detected, :], (rows, detected, 2**n))
    mixed = np.einsum("rkl,rli,rlj->rkij", weights, kets, kets.conj())
    return mixed.reshape(-1, 2**n, 2**n)
