"""One circuit's shots, in one form whatever kind of result they came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from ...data.counts import LEAKAGE, bit_rows, looks_leaked, outcome_number
from ...errors import TomographyError
from ...support.arrays import Array
from ...support.checks import numeric_array
from ...support.memory import require_memory

#: A point of a sweep. A slice marks an axis of randomisations, which is pooled.
SweepIndex: TypeAlias = int | tuple[int | slice, ...] | None

_FLIPS = "measurement_flips."
_SUFFIX_OF_POINTS = {"kerneled": "_iq", "avg_kerneled": "_avg_iq"}
_MOST_CLBITS = 2**16


@dataclass(frozen=True)
class CircuitShots:
    """Rows of classical bits with how often each occurred.

    Attributes:
        bits: Shape (rows, columns), zeros and ones.
        counts: How often each row occurred.
        registers: Each register's columns.
        metadata: The circuit's metadata, if the result kept it.
        by_register: Whether the columns are registers side by side, and not the circuit's clbits.
        stated_width: The number of clbits, if the result's header gives it.
        padded_width: The length of its bit strings, if leading zeros show them to be padded.
        is_point: Whether this is one point that was taken from a sweep.
        repeats: Into how many equal runs the rows fall that are only assumed to be of one state.
        is_twirled: Whether the measurements were twirled.
        randomisations: Under how many twirls, of gates or measurements, the shots were taken.
        job: Equal for the circuits of one job.
        experiment: The `ExperimentData` that it came from, if any.
        signals: For a kerneled result, the complex point behind each of `bits`, which are zeros.
        is_averaged: Whether those are averages, each over its count of shots, or NaN.
    """

    bits: Array
    counts: Array
    registers: Mapping[str, Sequence[int]]
    metadata: Mapping[str, Any] = field(default_factory=dict)
    by_register: bool = False
    stated_width: int | None = None
    padded_width: int | None = None
    is_point: bool = False
    repeats: int = 1
    is_twirled: bool = False
    randomisations: int | None = None
    job: object = None
    experiment: Any = None
    signals: Array | None = None
    is_averaged: bool = False

    @property
    def are_dependent(self) -> bool:
        """Whether several shots may have shared a twirl."""
        if self.randomisations is None:
            return self.is_twirled
        return self.randomisations < self.counts.sum()


def shots_of_counts(counts: Mapping[Any, Any], header: Mapping[str, Any]) -> CircuitShots:
    """From counts by key, with a `Result` header, which may be empty."""
    strings = [key.replace(" ", "") for key in counts if isinstance(key, str)]
    strings = [key for key in strings if key and not key.strip("01")]
    stated = header.get("memory_slots") or None
    if stated is not None and not (isinstance(stated, int) and 0 < stated <= _MOST_CLBITS):
        raise TomographyError(f"a result's header gives {stated!r} clbits: save the job again")
    outcomes = [_outcome(key) for key in counts]
    width = max([stated or 1, *map(len, strings), max(outcomes, default=0).bit_length()])
    if width > (stated or _MOST_CLBITS):
        raise TomographyError(f"a result has outcomes of {width} bits, which its circuit has not")
    numbers = numeric_array(list(counts.values()), "the counts of a result", real=True)
    if numbers.min(initial=0) < 0:
        raise TomographyError("a result has a negative count: pass raw counts, not mitigated ones")
    return CircuitShots(
        bits=bit_rows(outcomes, width),
        counts=numbers,
        registers=_side_by_side(dict(header.get("creg_sizes") or [])),
        metadata=header.get("metadata") or {},
        stated_width=stated,
        padded_width=max((len(key) for key in strings if key[0] == "0" != key), default=None),
    )


def shots_of_memory(memory: Any, header: Mapping[str, Any], shots: Any) -> CircuitShots:
    """From a kerneled `Result`: (shots, clbits, 2) for I and Q, or (clbits, 2) if averaged."""
    parts = numeric_array(memory, "the IQ points of a result", real=True)
    require_bits(parts.ndim in (2, 3) and parts.shape[-1] == 2 and parts.size > 0)
    points = np.atleast_2d(parts[..., 0] + 1j * parts[..., 1])
    plain = shots_of_counts({}, {**header, "memory_slots": points.shape[1]})
    return _with_signals(plain, points, shots if parts.ndim == 2 else 1, parts.ndim == 2)


def _with_signals(plain: CircuitShots, points: Array, each: Any, is_averaged: bool) -> CircuitShots:
    shots = float(each) if isinstance(each, Real) and float(each) > 0 else np.nan
    bits, counts = np.zeros(points.shape, dtype=np.uint8), np.full(len(points), shots)
    return replace(plain, bits=bits, counts=counts, signals=points, is_averaged=is_averaged)


def with_stated_shots(shots: CircuitShots, stated: int) -> CircuitShots:
    """IBM's averaged results do not say over how many shots."""
    return (
        replace(shots, counts=np.nan_to_num(shots.counts, nan=stated))
        if shots.is_averaged
        else shots
    )


def shots_of_points(
    samples: Mapping[str, Array],
    sweep: tuple[int, ...],
    metadata: Mapping[str, Any],
    index: SweepIndex,
) -> CircuitShots:
    """From a sampler's kerneled registers: (*sweep, shots, bits), or (*sweep, bits) if averaged."""
    arrays = [numeric_array(each, "the IQ points of a result") for each in samples.values()]
    is_averaged = arrays[0].ndim == len(sweep) + 1
    arrays = [each[..., None, :] if is_averaged else each for each in arrays]
    plain = shots_of_pub(
        {name: np.zeros(x.shape) for name, x in zip(samples, arrays)}, metadata, index
    )
    # Qiskit's own sampler gives every register the points of all clbits.
    if len(arrays) > 1 and all(np.array_equal(each, arrays[0]) for each in arrays):
        arrays, plain = arrays[:1], replace(plain, by_register=False, registers={})
    points = np.concatenate([each[_sweep_point(sweep, index)] for each in arrays], axis=-1)
    each = metadata.get("shots") if is_averaged else 1
    return _with_signals(plain, points.reshape(-1, points.shape[-1]), each, is_averaged)


def widened(shots: CircuitShots, width: int) -> CircuitShots:
    """Keys of unknown width show no clbit above the highest that was ever 1. This adds them."""
    missing = width - shots.bits.shape[1]
    if (
        missing <= 0
        or shots.by_register
        or shots.stated_width
        or shots.padded_width
        or shots.signals is not None
    ):
        return shots
    require_memory(missing * len(shots.bits), "the clbits of a result")
    return replace(shots, bits=np.pad(shots.bits, [(0, 0), (0, missing)]))


def _outcome(key: object) -> int:
    """Bit strings may have lost their leading zeros."""
    is_bits = isinstance(key, str) and key.strip() and not key.strip("01 ")
    try:
        return (
            int(str(key).replace(" ", ""), 2) if is_bits else outcome_number(key, _MOST_CLBITS, "")
        )
    except TomographyError:
        advice = LEAKAGE if looks_leaked(key) else "Use bit strings, hexadecimal or integers"
        raise TomographyError(f"a result has the outcome {key!r}. {advice}") from None


def shots_of_samples(
    samples: Mapping[str, Array], metadata: Any, index: SweepIndex
) -> CircuitShots:
    """From each register's (*sweep, shots, bits) samples, in which column k is its bit k."""
    if not samples or len({bits.shape[:-1] for bits in samples.values()}) > 1:
        raise TomographyError("a result has no registers, or registers of unequal shots")
    sweep = next(iter(samples.values())).shape[:-2]
    point = _sweep_point(sweep, index)
    chosen = np.concatenate([bits[point] for bits in samples.values()], axis=-1)
    bits = chosen.reshape(-1, chosen.shape[-1]).astype(np.uint8)
    return CircuitShots(
        bits=bits,
        counts=np.ones(len(bits)),
        registers=_side_by_side({name: bits.shape[-1] for name, bits in samples.items()}),
        metadata=metadata if isinstance(metadata, Mapping) else {},
        by_register=True,
        is_point=bool(sweep) and index is not None,
        repeats=int(np.prod(chosen.shape[:-2])),
    )


def shots_of_pub(
    samples: Mapping[str, Array], metadata: Mapping[str, Any], index: SweepIndex
) -> CircuitShots:
    """From the samples and the metadata of a sampler's result for one circuit."""
    shots = shots_of_samples(samples, metadata.get("circuit_metadata"), index)
    return replace(shots, randomisations=metadata.get("num_randomizations") or None)


def unpack_bit_array(array: Array, num_bits: int) -> Array:
    """The samples of a `BitArray`, whose bytes run from the most significant down."""
    return np.unpackbits(array[..., ::-1], axis=-1, count=num_bits, bitorder="little")


def shots_of_program(
    items: Sequence[Mapping[str, Array]], passthrough: Any, index: SweepIndex
) -> list[CircuitShots]:
    """From the items of IBM's Executor, with the flips of measurement twirling undone."""
    notes = passthrough.get("post_processor") or {} if isinstance(passthrough, Mapping) else {}
    metadata = notes.get("circuits_metadata") or [None] * len(items)
    if len(metadata) != len(items):
        raise TomographyError(f"the job has {len(items)} results but {len(metadata)} descriptions")
    decoded = []
    for item, description in zip(items, metadata):
        samples = {name: bits for name, bits in item.items() if not name.startswith(_FLIPS)}
        if suffix := _SUFFIX_OF_POINTS.get(str(notes.get("meas_type"))):
            points = {name.removesuffix(suffix): each for name, each in samples.items()}
            require_bits(bool(points) and not notes.get("twirling"))
            sweep = next(iter(points.values())).shape[: -1 if "avg" in suffix else -2]
            decoded.append(shots_of_points(points, sweep, {"circuit_metadata": description}, index))
            continue
        has_flips, point, twirls = len(samples) < len(item), index, None
        for name, bits in samples.items():
            require_bits(bits.dtype == bool and bits.ndim >= 2 + bool(notes.get("twirling")))
            bits = bits ^ item.get(_FLIPS + name, False)
            if notes.get("twirling"):  # The Sampler put the randomisations on the first axis.
                twirls, bits = len(bits), np.moveaxis(bits, 0, -3)
                bits = bits.reshape(*bits.shape[:-3], -1, bits.shape[-1])
            elif has_flips and "twirling" not in notes:
                point = _with_randomisations(index, axes=bits.ndim - 2)
            samples[name] = bits
        shots = shots_of_samples(samples, description, point)
        if twirls is None and has_flips:
            twirls = shots.repeats
        decoded.append(replace(shots, is_twirled=has_flips, randomisations=twirls))
    return decoded


def _with_randomisations(index: SweepIndex, axes: int) -> SweepIndex:
    """In a program built by hand, a first axis that the index leaves over is taken for them."""
    point = _as_tuple(index)
    return (slice(None), *point) if len(point) == axes - 1 else index


def is_twirled(metadata: Any) -> bool:
    """Whether the metadata of a sampler's result say that its measurements were twirled."""
    for key in ("options", "twirling", "enable_measure"):
        metadata = metadata.get(key) if isinstance(metadata, Mapping) else None
    return metadata is True


def require_bits(has_bits: bool) -> None:
    """Refuse a result that holds something other than classified bits."""
    if not has_bits:
        raise TomographyError(
            "the result holds no bit counts and no IQ points that can be read, but traces, "
            "estimates or saved states: run the tomography circuits on a sampler or backend with "
            "classified or kerneled measurements, or give IQ points to from_signals"
        )


def _sweep_point(sweep: tuple[int, ...], index: SweepIndex) -> tuple[int | slice, ...]:
    if sweep == () or (index is None and set(sweep) == {1}):
        return (0,) * len(sweep)
    if index is None:
        raise TomographyError(
            f"the result is a parameter sweep of shape {sweep}, and each point is another state: "
            "choose one with index="
        ).offering_points(sweep)
    point = _as_tuple(index)
    if len(point) != len(sweep) or not all(
        isinstance(k, slice) or (isinstance(k, int) and -size <= k < size)
        for k, size in zip(point, sweep)
    ):
        raise TomographyError(f"index={index!r} is no point of a parameter sweep of shape {sweep}")
    return point


def _as_tuple(index: SweepIndex) -> tuple[int | slice, ...]:
    return () if index is None else tuple(np.ravel(np.array(index)).tolist())


def _side_by_side(sizes: Mapping[str, int]) -> dict[str, Sequence[int]]:
    ends = np.cumsum(list(sizes.values()), dtype=int).tolist()
    return {name: range(end - size, end) for (name, size), end in zip(sizes.items(), ends)}
