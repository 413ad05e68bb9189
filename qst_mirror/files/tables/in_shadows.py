"""The tables of randomised measurements: unitaries or Pauli bases, with counts or single shots."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...data.counts import bit_rows
from ...data.wide import is_wide
from ...errors import TomographyError
from ...support.arrays import Array
from ...support.checks import numeric_array
from ...support.memory import require_memory
from ..containers.nodes import as_array
from ..limits import require_width
from ..options import Options
from .kinds import ShotArrays, Table, UnitaryArrays
from .selecting import taken


def table_in_unitaries(arrays: Mapping[str, Any], options: Options) -> Table:
    """`unitaries`, with `counts` or `samples`."""
    unitaries = as_array(arrays["unitaries"])
    outcomes = as_array(arrays["counts" if "counts" in arrays else "samples"])
    if len(outcomes) == len(unitaries) and options.peek("take") is not None:
        rows = taken(len(outcomes), options)
        unitaries, outcomes = unitaries[rows], outcomes[rows]
    _, n, levels = unitaries.shape[:3]
    if "counts" in arrays:
        return UnitaryArrays(unitaries, outcomes)
    if outcomes.ndim == 3:
        return _shots(numeric_array(unitaries, "unitaries").astype(complex), outcomes)
    is_integer = outcomes.ndim == 2 and outcomes.dtype.kind in "iu"
    if not is_integer or outcomes.min() < 0 or int(outcomes.max()) >= levels**n:
        raise TomographyError(
            f"samples must be (settings, shots) integers below {levels}**{n}, or (settings, shots, "
            "qubits) bits"
        )
    if levels == 2 and is_wide(n, len(outcomes), outcomes.size):
        bits = bit_rows(outcomes.ravel().tolist(), n).reshape(*outcomes.shape, n)
        return _shots(numeric_array(unitaries, "unitaries").astype(complex), bits)
    require_memory(
        16 * len(outcomes) * levels**n, f"a table of {len(outcomes)} settings on {n} sites"
    )
    counts = [np.bincount(row.astype(int), minlength=levels**n) for row in outcomes]
    return UnitaryArrays(unitaries, np.array(counts))


def table_in_recipes(arrays: Mapping[str, Any], options: Options) -> Table:
    """`recipes` and `bits`, both (shots, qubits), with 0, 1 and 2 for X, Y and Z."""
    recipes, bits = as_array(arrays["recipes"]), as_array(arrays["bits"])
    if recipes.ndim != 2 or recipes.shape != bits.shape or not np.isin(recipes, (0, 1, 2)).all():
        raise TomographyError(
            "recipes and bits must both be (shots, qubits), with the recipes 0, 1 and 2 for X, Y "
            "and Z"
        )
    rows = taken(len(bits), options)
    return _shots(recipes[rows].astype(np.uint8), bits[rows, None])


def _shots(settings: Array, bits: Array) -> ShotArrays:
    is_of_qubits = settings.shape[2:] in ((), (2, 2))
    if not is_of_qubits or bits.shape[::2] != settings.shape[:2] or not np.isin(bits, (0, 1)).all():
        raise TomographyError("each setting needs shots of one bit, 0 or 1, for each of its qubits")
    require_width(bits.shape[2])
    return ShotArrays(settings, bits.astype(np.uint8))
