"""Arrays: of counts, with whatever labels stand beside them, and of randomised measurements."""

from collections.abc import Mapping
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from ...data.container import TomographyData
from ...data.counts import bit_rows
from ...data.unitaries import from_unitaries
from ...data.wide import ShotRows, is_wide, wide_data, wide_of_unitaries
from ...errors import TomographyError, warn
from ...measurements.listed import require_unitary
from ...support.arrays import Array
from ...support.checks import numeric_array
from ...support.limits import require_width
from ...support.memory import require_memory
from ..containers.nodes import NumpyArrays, Unread, as_array, as_list, is_array
from ..options import Options
from ..tables.cells import Sheet
from ..tables.grids import is_whole_table, may_be_counts, one_of_stack, read_grid
from ..tables.numbers import as_events, with_shots
from ..vocabulary import as_cell, has_role, is_polarization
from .beside import are_labels, corrects_counts, lists_beside, outcomes_among
from .candidates import Candidate, Evidence, plain
from .sheets import of_columns, read_sheet


def of_array(array: Any, beside: Mapping[str, Any], options: Options) -> Candidate | None:
    """An array whose shape, labels or name allow it to be the counts, or that the caller names."""
    if array.dtype.names and len(array.shape) == 1:
        records = as_array(array)
        return of_columns([(name, as_list(records[name])) for name in array.dtype.names], options)
    if array.dtype.kind not in "iuf" or not array.shape:
        return None
    by_axis = [lists_beside(beside, size, array) for size in array.shape[-2:] if array.shape[1:]]
    has_labels = [any(are_labels(*each) for each in lists.items()) for lists in by_axis]
    is_named = any(beside.get(name) is array for name in ("counts", ""))
    is_described = "settings" in options and ("take" in options or "columns" in options)
    if any(has_labels) or is_named or may_be_counts(array.shape):
        evidence = Evidence.LABELS if any(has_labels) else Evidence.NUMBERS
    elif is_described or len(options.listed_settings or ()) in array.shape:
        evidence = Evidence.ONE_SET
    else:
        return None
    read = partial(_read, array, beside, is_transposed=has_labels == [False, True])
    description = f"an array of shape {array.shape}"
    return Candidate(description, evidence, plain(read), is_whole=is_whole_table(array.shape))


def _read(
    node: Any, beside: Mapping[str, Any], options: Options, *, is_transposed: bool
) -> TomographyData:
    array = as_array(node).swapaxes(-1, -2) if is_transposed else as_array(node)
    rows, width = (len(array), 1) if array.ndim < 2 else array.shape[-2:]
    by_row = lists_beside(beside, rows, node)
    outcomes = outcomes_among(lists_beside(beside, width, node)) if width > 1 else []
    labels = [[*map(as_cell, cells)] for name, cells in by_row.items() if are_labels(name, cells)]
    if width > 1 and not (outcomes or labels or is_transposed) and outcomes_among(by_row):
        return _read(node, beside, options, is_transposed=True)
    _doubt_unread({name: x for name, x in beside.items() if name not in by_row and x is not node})
    is_usual, noted = isinstance(beside, NumpyArrays), labels[0] if labels else []
    # A grid of numbers is read faster, but only a sheet has columns with other roles.
    has_roles = any(corrects_counts(name) or has_role(name, "input") for name in by_row)
    has_own = labels[1:] or any(map(is_polarization, noted)) or 0 < len({*noted}) < len(noted)
    names_columns = "columns" in options or isinstance(options.peek("seconds"), str)
    if not (outcomes or has_roles or has_own or names_columns or "where" in options):
        return read_grid(array, options, noted * (width > 1), has_usual_order=is_usual)
    table = one_of_stack(array, options) if array.ndim > 2 else array.reshape(rows, width)
    if is_usual and not labels and is_whole_table(table.shape) and "settings" not in options:
        by_row["setting"] = [*map("".join, product("XYZ", repeat=width.bit_length() - 1))]
    if width == 1:
        header, by_row = ["counts"], {k: v for k, v in by_row.items() if not has_role(k, "count")}
    elif rows == width and not outcomes and noted and all(map(is_polarization, noted)):
        columns = [("", noted), *zip(noted, table.T.tolist())]  # One photon down, one across.
        return read_sheet(Sheet.of_columns(columns), options)
    else:
        header = outcomes or ([""] * width if "columns" in options else [*map(hex, range(width))])
    return read_sheet(Sheet.of_columns([*zip(header, table.T.tolist()), *by_row.items()]), options)


def _doubt_unread(others: Mapping[str, Any]) -> None:
    for name, value in others.items():
        if has_role(name, "basis") and isinstance(value, Unread):
            warn(f"the array {name!r} is not read: {value.reason}")
        elif corrects_counts(name) and is_array(value) and len(value.shape) > 1:
            warn(f"the array {name!r} is not applied: for that, flatten it and the counts")


def of_shadows(node: Mapping[str, Any]) -> Candidate | None:
    """`unitaries` with `counts` or `samples`, or `recipes` with `bits`."""
    if is_array(node.get("unitaries")) and ("counts" in node or "samples" in node):
        return Candidate("unitaries with counts", Evidence.LABELS, partial(_of_unitaries, node))
    if is_array(node.get("recipes")) and is_array(node.get("bits")):
        return Candidate("classical shadows", Evidence.LABELS, partial(_of_recipes, node))
    return None


def _of_unitaries(arrays: Mapping[str, Any], options: Options) -> TomographyData:
    unitaries = numeric_array(as_array(arrays["unitaries"]), "unitaries").astype(complex)
    outcomes = as_array(arrays["counts" if "counts" in arrays else "samples"])
    if len(outcomes) == len(unitaries) and "take" in options:
        rows = options.take_rows(len(outcomes))
        unitaries, outcomes = unitaries[rows], outcomes[rows]
    _, n, levels = unitaries.shape[:3]
    if "counts" not in arrays:
        if outcomes.ndim == 3:
            return _of_shots(unitaries, outcomes, options)
        is_integer = outcomes.ndim == 2 and outcomes.dtype.kind in "iu"
        if not is_integer or outcomes.min() < 0 or int(outcomes.max()) >= levels**n:
            raise TomographyError(
                f"samples must be (settings, shots) integers below {levels}**{n}, or (settings, "
                "shots, qubits) bits"
            )
        if levels == 2 and is_wide(n, len(outcomes), outcomes.size):
            bits = bit_rows(outcomes.ravel().tolist(), n).reshape(*outcomes.shape, n)
            return _of_shots(unitaries, bits, options)
        require_memory(16 * len(outcomes) * levels**n, f"a table of counts on {n} sites")
        outcomes = np.array([np.bincount(row.astype(int), minlength=levels**n) for row in outcomes])
    counts = with_shots(as_events(outcomes, options.take_seconds()), None, options)
    return from_unitaries(unitaries, counts, **options.take_order())


def _of_recipes(arrays: Mapping[str, Any], options: Options) -> TomographyData:
    recipes, bits = as_array(arrays["recipes"]), as_array(arrays["bits"])
    if recipes.ndim != 2 or recipes.shape != bits.shape or not np.isin(recipes, (0, 1, 2)).all():
        raise TomographyError(
            "recipes and bits must both be (shots, qubits), with the recipes 0, 1 and 2 for X, Y "
            "and Z"
        )
    rows = options.take_rows(len(bits))
    return _of_shots(recipes[rows].astype(np.uint8), bits[rows, None], options)


def _of_shots(settings: Array, bits: Array, options: Options) -> TomographyData:
    """(settings, shots, qubits) bits, under (settings, qubits) bases or 2x2 unitaries."""
    is_of_qubits = settings.shape[2:] in ((), (2, 2))
    if not is_of_qubits or bits.shape[::2] != settings.shape[:2] or not np.isin(bits, (0, 1)).all():
        raise TomographyError("each setting needs shots of one bit, 0 or 1, for each of its qubits")
    count, shots, n = bits.shape
    require_width(n)
    settings = settings[:, ::-1] if options.take("reverse_labels") else settings
    bits = (bits[..., ::-1] if options.take("reverse_bits") else bits).astype(np.uint8)
    rows = ShotRows(np.arange(count).repeat(shots), bits.reshape(-1, n), np.ones(count * shots))
    if settings.ndim == 4:
        require_unitary(settings)
    data = wide_data(settings, rows) if settings.ndim == 2 else wide_of_unitaries(settings, rows)
    return data.marginal(range(n))
