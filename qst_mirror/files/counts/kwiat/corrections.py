"""The corrections that a Quantum-Tomography file asks for: each is applied, or refused by name."""

from functools import reduce
from typing import Any

import numpy as np

from ....errors import TomographyError, warn
from ....support.arrays import Array
from ....support.checks import numeric_array
from ....support.memory import require_memory


def is_switched_on(value: Any) -> bool:
    """Their yes, no, 0 and 1 as a truth value."""
    if isinstance(value, str):
        return value.lower() not in ("no", "n", "false", "f", "0", "")
    return bool(np.any(value))


def refuse_accidentals(window: Any, singles: Array, conf: dict[str, Any]) -> None:
    """A window asks for them unless they are switched off; so does the switch without a window."""
    switch = conf.get("doaccidentalcorrection")
    is_asked = np.any(window) if switch is None else is_switched_on(switch)
    if is_asked and (singles.any() if window is None else np.any(window)):
        raise TomographyError(
            "the coincidence window asks for a correction of accidentals, which is not applied: "
            "subtract them from the counts yourself, and set the window to 0"
        )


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
    used = [tuple(entry.get("detectors_used", ())) for entry in entries]
    if any(len(pair) != table.ndim or not all(0 <= k < len(table) for k in pair) for pair in used):
        raise TomographyError(
            "relative_efficiency cannot be applied: each entry needs detectors_used, which index "
            "it from 0"
        )
    return relative_factors([table[pair] for pair in used], len(entries), "relative_efficiency")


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
    is_balanced = matrix.shape == (2**n, 2**n) and np.allclose(matrix.sum(axis=1), matrix[0].sum())
    # Their documentation and their code read rows and columns in opposite ways.
    if not (is_balanced and np.allclose(matrix, matrix.T) and matrix.min() >= 0 and matrix.any()):
        raise TomographyError(
            f"crosstalk is applied only as a symmetric {2**n}x{2**n} matrix with equal row sums, "
            "where its direction cannot be mistaken: build the effects yourself and use from_povm"
        )
    return matrix / matrix[0].sum()


def rows_from_own_outcome(crosstalk: Array, n: int) -> Array:
    """Each detector's row, with its own outcome moved to the front."""
    outcomes = np.arange(2**n)
    return np.take_along_axis(crosstalk, np.bitwise_xor.outer(outcomes, outcomes), axis=1).round(12)
