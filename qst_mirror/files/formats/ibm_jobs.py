"""Saved IBM Quantum jobs in their four JSON forms, decoded without Qiskit Runtime."""

import base64
import io
import math
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...adapters.inspection import METADATA_KEY
from ...adapters.results.decoding import as_one_job
from ...adapters.results.reading import from_qiskit
from ...adapters.results.shots import (
    CircuitShots,
    SweepIndex,
    is_twirled,
    require_bits,
    shots_of_counts,
    shots_of_program,
    shots_of_pub,
    unpack_bit_array,
    widened,
)
from ...data.container import TomographyData
from ...data.pauli_labels import setting_label
from ...errors import TomographyError
from ...support.arrays import Array
from ...support.limits import JOB_UNPACKED_BYTES, require_within
from ...support.memory import require_memory
from ..containers.numpy_arrays import read_npy
from ..faults import LeftOpen
from ..options import Options, mention
from ..tables.cells import Cells
from ..tables.outcomes import bits_to_reach, finished, kept_wires, readout_of
from ..tables.settings import label_in_note, labels_in_order, parse_settings
from .candidates import Candidate, Evidence

# No register of a circuit can have this name.
_KEPT = "kept bits"
_PASSED_ON = ("index", "circuits", "postselect", "component", "basis", "preparation_basis", "lossy")


def looks_like_job(content: Any) -> bool:
    """Whether parsed JSON is a saved result, or a list of them."""
    first = content[0] if isinstance(content, list) and content else content
    if not isinstance(first, dict):
        return False
    results = first.get("results")
    result = results[0] if isinstance(results, list) and results else None
    is_executor = "schema_version" in first and "data" in first
    is_result = isinstance(result, dict) and "data" in result
    is_entry = isinstance(first.get("counts"), dict) and is_described(first.get("metadata"))
    is_encoded = "Result" in str(first.get("__type__"))
    return is_encoded or is_executor or is_result or is_entry


class SavedJob(NamedTuple):
    """A result, with the record that IBM's download keeps beside it, if any."""

    content: Any
    info: Mapping[str, Any] = {}


def decode_jobs(jobs: Sequence[SavedJob], index: SweepIndex) -> list[list[CircuitShots]]:
    """The shots of each job's circuits."""
    decoder = _Decoder(index)
    decoder.survey([job.content for job in jobs])
    by_job = []
    for content, info in jobs:
        twirled, decoded = is_twirled(info.get("params")), decoder.decode(content)
        by_job.append([replace(each, is_twirled=each.is_twirled or twirled) for each in decoded])
    return by_job


def of_jobs(jobs: Sequence[SavedJob], names: Sequence[str] = ()) -> Candidate:
    """The candidate that these saved results are. `names` are as in `labels_in_order`."""
    description = "the result of a job" if len(jobs) == 1 else f"the results of {len(jobs)} jobs"
    return Candidate(description, Evidence.LABELS, partial(_read, jobs, names), jobs=jobs)


def _read(jobs: Sequence[SavedJob], names: Sequence[str], options: Options) -> TomographyData:
    """The data, as `from_qiskit` gives them for the live result."""
    decoded = [shots for job in decode_jobs(jobs, options.take("index")) for shots in job]
    decoded = [decoded[k] for k in options.take_rows(len(decoded))]
    chosen = options.take_all(*_PASSED_ON)
    if not decoded or "circuits" in options or any(is_described(r.metadata) for r in decoded):
        options.understood["the settings"] = "from the circuits' metadata"
        if "settings" in options:
            options.excuse("reverse_labels", "reverse_bits")  # They were meant for those settings.
        if "qubits" not in options:  # Otherwise the populations are those of the marginal.
            chosen |= options.take_all("excited")
        return from_qiskit(decoded, readout=options.take("readout"), **chosen)

    def bits_of_first(count: int) -> int:
        name = options.peek("register")
        return max(len(r.registers.get(name, ())) or r.bits.shape[1] for r in decoded[:count])

    noted = [label_in_note(shots.metadata) for shots in decoded]
    labels = labels_in_order(len(decoded), bits_of_first, options, noted, names)
    settings, are_tuples = parse_settings(cells := Cells.listed(labels, "circuit"), options)
    settings = cells.spread(settings)
    kept = options.peek("qubits")
    least = max(settings.shape[1], 0 if kept is None else bits_to_reach(kept))
    decoded = [widened(shots, least) for shots in decoded]
    columns = [_outcome_columns(shots, options) for shots in decoded]
    width = max(map(len, columns))
    bits = [shots.bits[:, each] for shots, each in zip(decoded, columns)]
    if min(map(len, columns)) < least:
        raise TomographyError(
            f"the job measures {min(map(len, columns))} bits, too few for the settings' "
            f"{settings.shape[1]} qubits{' or for qubits=' * (kept is not None)}: correct "
            f"{mention('settings')}"
        )
    ones = [
        np.pad(s.counts @ b / max(s.counts.sum(), 1), (0, width - b.shape[1]))
        for s, b in zip(decoded, bits)
    ]
    wires = kept_wires(settings.shape[1], np.array(ones), np.ones(len(ones)), options)
    labelled = [
        _described(shots, setting_label(setting[wires.letters]), [each[k] for k in wires.bits])
        for shots, setting, each in zip(decoded, settings, columns)
    ]
    chosen |= options.take_all("excited")
    data = from_qiskit(labelled, readout=readout_of(wires, width, options), **chosen)
    return finished(data, None, are_tuples)


def _outcome_columns(shots: CircuitShots, options: Options) -> list[int]:
    """The columns of the register with the outcomes, from its rightmost bit."""
    name = options.take("register")
    registers = dict(shots.registers) or {"": range(shots.bits.shape[1])}
    if name not in registers and (name is not None or len(registers) > 1):
        used = [key for key, each in registers.items() if shots.bits[:, list(each)].any()]
        likely = (used or [*registers])[-1]
        raise LeftOpen(
            f"the job has the registers {[*registers]}: name the one that holds the outcomes, such "
            f"as {mention('register', likely)}",
            register=likely,
        )
    columns = list(registers[next(iter(registers)) if name is None else name])
    return columns[::-1] if options.take("reverse_bits") else columns


def _described(shots: CircuitShots, label: str, columns: list[int]) -> CircuitShots:
    """A result of the user's own circuit, with the metadata that ours would have had."""
    registers = {**shots.registers, _KEPT: columns}
    description = {"basis": label, "register": _KEPT, "registers": registers}
    return replace(shots, metadata={METADATA_KEY: description}, by_register=False)


def is_described(metadata: Any) -> bool:
    """Whether a circuit's metadata are ours or those of qiskit-experiments."""
    keys = {METADATA_KEY, "m_idx", "p_idx", "composite_metadata"}
    return isinstance(metadata, Mapping) and not keys.isdisjoint(metadata)


class _Decoder:
    """Turns JSON into shots, counting the bytes that it unpacks on the way."""

    def __init__(self, index: SweepIndex) -> None:
        self._index, self._unpacked = index, 0
        self._widest: Counter[str] = Counter()

    def decode(self, content: Any) -> list[CircuitShots]:
        content = _value(content)
        if isinstance(content, list):
            self.survey(content)
            return [shots for part in content for shots in self.decode(part)]
        if "schema_version" in content:
            items = [
                {name: self._tensor(tensor) for name, tensor in item["results"].items()}
                for item in content["data"]
            ]
            return as_one_job(shots_of_program(items, content.get("passthrough_data"), self._index))
        for key in ("pub_results", "results"):
            if key in content:
                return as_one_job(self.decode(content[key]), content.get("metadata"))
        if "counts" in content:  # An entry of ExperimentData.data().
            return [shots_of_counts(content["counts"], {"metadata": content.get("metadata")})]
        data = _value(content["data"])
        metadata = (content.get("metadata") or {}).get("circuit_metadata") or {}
        if "field_names" in data:
            fields = data["fields"]
            samples = {name: self._bit_array(fields[name]) for name in data["field_names"]}
        elif all(isinstance(field, dict) and "samples" in field for field in data.values()):
            samples = {
                name: self._hexadecimal(field, self._width_of(name, field, metadata))
                for name, field in data.items()
            }
        else:
            require_bits("counts" in data)
            header = content.get("header") or {}
            self._spend(len(data["counts"]) * int(header.get("memory_slots") or 0))
            # Ignis names each circuit after its setting.
            noted = header.get("metadata") or {"name": header.get("name")}
            return [shots_of_counts(data["counts"], header | {"metadata": noted})]
        return [shots_of_pub(samples, content.get("metadata") or {}, self._index)]

    def _bit_array(self, field: dict[str, Any]) -> Array:
        require_bits(field.get("__type__") == "BitArray")
        raw = self._inflate(base64.b64decode(_value(_value(field)["array"])))
        array, width = read_npy(io.BytesIO(raw), len(raw)), int(_value(field)["num_bits"])
        if array.dtype != np.uint8 or array.ndim < 2 or array.shape[-1] != (width + 7) // 8:
            raise ValueError("a BitArray's bytes do not match its number of bits")
        self._spend(8 * (array.size + math.prod(array.shape[:-1])))
        return unpack_bit_array(array, width)

    def _width_of(self, name: str, field: dict[str, Any], metadata: dict[str, Any]) -> int:
        """The service may leave out a register's size, which metadata or samples then give."""
        clbits = metadata.get(METADATA_KEY, {}).get("registers", {}).get(name)
        clbits = metadata.get("clbits") if name == "c_tomo" else clbits
        return int(field.get("num_bits") or len(clbits or ()) or self._widest[name])

    def survey(self, pubs: list[Any]) -> None:
        """Note the highest bit that any sample of a register of unstated size has."""
        for results in (pub.get("results") for pub in pubs if isinstance(pub, dict)):
            self.survey(results if isinstance(results, list) else [])
        for data in (pub.get("data") for pub in pubs if isinstance(pub, dict)):
            for name, field in data.items() if isinstance(data, dict) else ():
                if isinstance(field, dict) and "samples" in field and not field.get("num_bits"):
                    highest = max(int(sample, 16) for sample in np.ravel(field["samples"]))
                    self._widest[name] = max(self._widest[name], highest.bit_length(), 1)

    def _hexadecimal(self, field: dict[str, Any], width: int) -> Array:
        samples = np.array(field["samples"], dtype=object)
        self._spend(samples.size * (width + 8))
        numbers = [int(sample, 16) for sample in samples.ravel()]
        if samples.ndim == 0 or max(numbers, default=0) >> width:
            raise ValueError(f"a sample does not fit in {width} bits")
        size = (width + 7) // 8
        packed = np.frombuffer(b"".join(n.to_bytes(size, "big") for n in numbers), dtype=np.uint8)
        return unpack_bit_array(packed.reshape(*samples.shape, size), width)

    def _tensor(self, tensor: dict[str, Any]) -> Array:
        require_bits(tensor["dtype"] == "bool")
        shape = [int(size) for size in tensor["shape"]]
        self._spend((count := math.prod(shape)) + 8 * math.prod(shape[:-1]))
        raw, size = base64.b64decode(tensor["data"]), (count + 7) // 8
        try:  # Compressed data can have just the plain length, so the checksum decides.
            raw = self._inflate(raw)
        except zlib.error:
            if len(raw) != size:
                raise
        if len(raw) != size:
            raise ValueError(f"{len(raw)} bytes do not fill the shape {shape}")
        bits = np.unpackbits(np.frombuffer(raw, dtype=np.uint8), count=count, bitorder="little")
        return bits.view(bool).reshape(shape)

    def _inflate(self, packed: bytes) -> bytes:
        stream, pieces = zlib.decompressobj(), []
        while not stream.eof:
            pieces.append(stream.decompress(packed, 2**24))
            self._spend(len(pieces[-1]))
            if not (packed := stream.unconsumed_tail) and not pieces[-1] and not stream.eof:
                raise zlib.error("the compressed data end early")
        return b"".join(pieces)

    def _spend(self, size: int) -> None:
        self._unpacked += abs(size)
        require_within(self._unpacked, JOB_UNPACKED_BYTES, "unpacked bytes", "Split the job")
        if size >= 2**24:
            require_memory(4 * max(size, 2**26), "unpacking this job")


def _value(content: Any) -> Any:
    return content["__value__"] if isinstance(content, dict) and "__type__" in content else content
