"""Data of a detector, from its counts for known states."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from ..errors import TomographyError
from ..measurements.input_states import Inputs
from ..measurements.instrument import Instrument, Probes
from ..spaces.given_instruments import digit_strings
from ..support.arrays import Array, reversed_digits
from ..support.checks import numeric_array, pairs_of, require_switches
from ..support.memory import require_process_memory
from .container import ProcessData, TomographyData, from_runs
from .counts import count_row
from .given_inputs import parse_inputs
from .pandas_tables import refuse_table
from .processes import inputs_at
from .repeats import DEFAULT_ADVICE, add_up, check_repeats


def from_probes(
    counts: Mapping[str, Any] | Iterable[tuple[Any, Any]], *, reverse_bits: bool = False
) -> ProcessData:
    """Data of a detector, from its counts for known states. The fit has its ``effects``.

    Args:
        counts: Probe, then outcome, then count; or (probe, counts) pairs. A probe is an input as in
            `from_inputs`: a label, or any state, also of qudits. An outcome is a digit for each
            site, with site 0 rightmost, or has any other name. A list gives the counts in order.
        reverse_bits: The outcomes have site 0 leftmost.

    Example:
        >>> qm.from_probes({"0": [98, 2], "1": [9, 91], "+": [55, 45], "r": [52, 48]})
        <ProcessData: a detector with 2 outcomes on 1 qubit, 4 settings, 400 shots>
    """
    require_switches(reverse_bits=reverse_bits)
    refuse_table(counts, "from_probes takes counts by probe")
    pairs = pairs_of(
        counts,
        "from_probes takes the counts of each probe, as in {'0': {'0': 98, '1': 2}, '+': ...}, or "
        "(state, counts) pairs",
    )
    if not pairs:
        raise TomographyError("there are no probes: pass at least one, as in {'0': {'0': 98}}")
    states, dims = parse_inputs([probe for probe, _ in pairs])
    rows = [_by_outcome(row, number) for number, (_, row) in enumerate(pairs)]
    names, dims, table = _outcomes(rows, dims, hasattr(pairs[0][1], "items"))
    if reverse_bits:
        if names != digit_strings(dims) or len(set(dims)) > 1:
            raise TomographyError("reverse_bits= needs outcomes with a digit for each site")
        table = table[:, reversed_digits(dims[0], len(dims))]
    require_process_memory(math.prod(dims), len(names))
    inputs, places = inputs_at(states, dims)
    detector, summed = Instrument(Probes(inputs), names), add_up(table, places, len(inputs))
    provenance = check_repeats(table, places, summed, detector.label, DEFAULT_ADVICE)
    return ProcessData(detector, summed, provenance)


def _by_outcome(row: Any, number: int) -> dict[Any, float]:
    is_keyed = hasattr(row, "items")
    if isinstance(row, TomographyData):
        raise TomographyError("from_probes takes plain counts: for outputs, use from_inputs")
    values = [value for _, value in row.items()] if is_keyed else row
    numbers = numeric_array(values, f"the counts of probe {number}", real=True)
    if numbers.ndim != 1 or numbers.min(initial=0) < 0:
        raise TomographyError(
            f"probe {number} has {reprlib.repr(row)}: give a count for each outcome, none negative"
        )
    return dict(zip((key for key, _ in row.items()) if is_keyed else range(len(row)), numbers))


def _outcomes(
    rows: list[dict[Any, float]], dims: tuple[int, ...], is_keyed: bool
) -> tuple[tuple[str, ...], tuple[int, ...], Array]:
    """The names of the outcomes, the sites that they show, and the table of counts."""
    keys, d = [*dict.fromkeys(key for row in rows for key in row)], math.prod(dims)
    if all(isinstance(key, Integral) and int(key) >= 0 for key in keys):
        require_process_memory(d, count := max([*map(int, keys), 1]) + 1)
        # Numbered bit strings that never occurred have no key, but some of the upper half has.
        is_by_level = count == d or (
            is_keyed and set(dims) == {2} and max(d // 2, len(dims) + 1) < count < d
        )
        names = digit_strings(dims) if is_by_level else tuple(map(str, range(count)))
        return names, dims, _table(rows, range(len(names)))
    if sites := _sites_of(keys, dims):
        table = [count_row(row, len(sites), f"probe {k}", sites[0]) for k, row in enumerate(rows)]
        return digit_strings(sites), sites, np.array(table)
    if len(names := tuple(map(str, keys))) < 2 or len({*names}) < len(names):
        raise TomographyError(f"the outcomes are {[*keys]}: name at least two, each in one way")
    are_numbers = all(map(str.isdecimal, names))
    keys.sort(key=lambda key: (len(str(key)) * are_numbers, str(key)))
    return tuple(map(str, keys)), dims, _table(rows, keys)


def _sites_of(keys: list[Any], dims: tuple[int, ...]) -> tuple[int, ...]:
    """The sites whose levels the keys name, if they do. A bare ket does not tell its own."""
    digits = [key.replace(" ", "") for key in keys if isinstance(key, str)]
    if len(digits) < len(keys):
        return ()
    if set(dims) == {2} and all(each.startswith(("0x", "0b")) for each in digits):
        return dims
    if len(widths := {*map(len, digits)}) > 1 or not all(map(str.isdecimal, digits)):
        return ()
    levels = round(math.prod(dims) ** (1 / (width := widths.pop())))
    highest = max(int(max(each)) for each in digits)
    are_sites = levels**width == math.prod(dims) and len(dims) in (1, width) and levels <= 10
    # One digit that stays low on a large system is a click, and no level.
    is_level = width > 1 or levels == 2 or highest == levels - 1
    return (levels,) * width if are_sites and highest < levels and is_level else ()


def _table(rows: list[dict[Any, float]], keys: Sequence[Any]) -> Array:
    return np.array([[row.get(key, 0) for key in keys] for row in rows], dtype=float)


def as_detector(process: TomographyData) -> TomographyData:
    """The data of a readout, from those of a process that does nothing before it."""
    runs = []
    for part, counts in process.runs():
        assert isinstance(part.inputs, Inputs)
        detector = Instrument(Probes(part.inputs), digit_strings(process.space.output_dims))
        runs.append((detector, counts.reshape(len(part.inputs), -1, counts.shape[1]).sum(axis=1)))
    return from_runs(runs, process.provenance._replace(wiring=None))
