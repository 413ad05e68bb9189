"""Data of a process, from the data of its outputs for known inputs."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from ..errors import TomographyError, warn
from ..likelihood.deviance import Misfit, excess_by_count
from ..measurements.base import Measurement
from ..measurements.input_states import INPUT_LETTERS, Inputs, letter_of
from ..measurements.lossy import Lossy
from ..measurements.process import process_measurement
from ..noise import require_one_record
from ..spaces.wiring import Wiring
from ..support.arrays import Array
from ..support.checks import pairs_of, require_switches
from ..support.memory import require_memory, require_process_memory
from .container import ProcessData, TomographyData, from_runs, require_data
from .excitation import with_inputs_as_calibrated
from .given_inputs import parse_inputs
from .pandas_tables import refuse_table
from .provenance import Provenance

# Inputs are held as their whole product, with no shots for those missing, up to this size ratio.
_MOST_SPARSE = 4
# All settings of one input lose alike, so beside one with so many counts none is empty by chance.
_SELDOM_EMPTY = 15


class KnownInput(NamedTuple):
    """One input, as the states of its sites from qubit 0 on, with the data of its output."""

    factors: Sequence[Array]
    output: TomographyData


def from_inputs(
    outputs: Mapping[str, TomographyData | None] | Iterable[tuple[Any, TomographyData | None]],
    *,
    lossy: bool = False,
) -> ProcessData:
    """Data of a process, from the state tomography of its output for each known input.

    The outputs may be measured in any way, each in its own, and have another size than the inputs.
    Unless it is `lossy`, photon counts must form whole bases, so that their intensity drops out.

    Args:
        outputs: Input, then the data of its output; or (input, data) pairs. An input is a label of
            ``0 1 + - r l`` as in `Statevector.from_label`, with qubit 0 rightmost, or any state.
        lossy: Fit a process that may lose some inputs more often than others, from how much comes
            out. Every setting of every input must have had the same trials, or the same intensity
            and time but for ``exposure=``. An output of which nothing came through is `None`, and
            is taken as measured as the first was. A setting without any count beside bright ones
            is taken as not measured.

    Example:
        >>> from qiskit.quantum_info import Statevector
        >>> qm.from_inputs({k: qm.simulate(Statevector.from_label(k)) for k in "01+r"})
        <ProcessData: a process on 1 qubit, 12 settings, 12,000 shots>
    """
    require_switches(lossy=lossy)
    refuse_table(outputs, "from_inputs takes data by input")
    pairs = pairs_of(
        outputs,
        "from_inputs takes the data of each input's output, as in {'0': data, '+': data}, or "
        "(state, data) pairs",
    )
    if not pairs:
        raise TomographyError("there are no inputs: pass at least one, as in {'0': data}")
    given = [data for _, data in pairs if not (lossy and data is None)] or [None]
    for data in given:
        require_data(data).space.require_state(
            "from_inputs", "to pool the data of one process, use +"
        )
    states, dims = parse_inputs([state for state, _ in pairs])
    known = [KnownInput(x, data) for x, (_, data) in zip(states, pairs) if data is not None]
    blocked = [x for x, (_, data) in zip(states, pairs) if data is None]
    return _lossy_data(known, blocked, dims) if lossy else process_data(known, dims)


def process_data(known: Sequence[KnownInput], input_dims: tuple[int, ...]) -> ProcessData:
    """The data of all inputs."""
    _require_alike(known, input_dims)
    by_state: dict[bytes, KnownInput] = {}
    for factors, output in known:
        key, measurement = b"".join(map(_key, factors)), output.noise.as_output()
        output = TomographyData(measurement, output.compact_counts, output.provenance)
        by_state[key] = KnownInput(
            factors, by_state[key].output + output if key in by_state else output
        )
    _doubt_loss([each.output for each in known])
    runs = _runs(
        [(x.factors, *run) for x in by_state.values() for run in x.output.runs()], input_dims
    )
    data = from_runs(runs, _provenance([*by_state.values()], input_dims))
    assert isinstance(data, ProcessData)
    return data


def _lossy_data(
    known: Sequence[KnownInput], blocked: Sequence[Sequence[Array]], input_dims: tuple[int, ...]
) -> ProcessData:
    _require_alike(known, input_dims)
    counted, exposed = [], []
    for number, (factors, output) in enumerate([*known, *((x, known[0].output) for x in blocked)]):
        for part, counts in output.noise.as_output(lossy=True).split(output.compact_counts):
            totals = part.by_setting(counts)
            # Photon counts list what was measured, zeros included.
            may_be_empty = output.noise.exposure is not None or totals.max() < _SELDOM_EMPTY
            is_measured = (totals > 0) | may_be_empty
            counted.append((factors, part, counts * float(number < len(known))))
            exposed.append((factors, part, part.spread(is_measured) * np.ones(part.shape)))
    whole = from_runs(_runs(counted, input_dims))
    repeats = from_runs(_runs(exposed, input_dims))
    exposures = repeats.shots_by_setting / repeats.measurement.sizes
    rates = whole.shots_by_setting[exposures > 0] / exposures[exposures > 0]
    if rates.min() == rates.max() and len(rates) > 1:
        warn(
            "every setting has the same total, so these counts show no loss: with lossy=True, give "
            "what was left of equally many trials"
        )
    measurement = Lossy(whole.measurement, exposures)
    return ProcessData(measurement, whole.compact_counts.ravel(), _provenance(known, input_dims))


def _require_alike(known: Sequence[KnownInput], input_dims: tuple[int, ...]) -> None:
    if len(sizes := {each.output.dims for each in known}) > 1:
        raise TomographyError(
            f"the outputs are of mixed size, {' and '.join(map(str, sorted(sizes)))}: measure the "
            "same qubits after every input, or take marginals"
        )
    require_one_record([each.output.noise for each in known])
    require_process_memory(math.prod(input_dims), known[0].output.measurement.dimension)


def _runs(
    measured: Iterable[tuple[Sequence[Array], Measurement, Array]], input_dims: tuple[int, ...]
) -> list[tuple[Measurement, Array]]:
    """Inputs whose outputs were measured alike share one run, and so one fast path."""
    groups: dict[bytes, tuple[Measurement, list[Sequence[Array]], list[Array]]] = {}
    for factors, measurement, counts in measured:
        _, states, tables = groups.setdefault(_identity(measurement), (measurement, [], []))
        states.append(factors)
        tables.append(counts)
    return [_run(*group, input_dims) for group in groups.values()]


def _provenance(known: Sequence[KnownInput], input_dims: tuple[int, ...]) -> Provenance:
    provenance: Provenance = reduce(Provenance.added_to, (each.output.provenance for each in known))
    return provenance._replace(wiring=_order_of(known, input_dims))


def _order_of(known: Sequence[KnownInput], input_dims: tuple[int, ...]) -> Wiring | None:
    """Outputs of different circuits share at most the order in which they were measured."""
    first, *others = {
        (wiring := each.output.provenance.wiring) and wiring.outputs for each in known
    }
    return Wiring(first, first) if first and not others and len(first) == len(input_dims) else None


def _key(state: Array) -> bytes:
    return (np.asarray(state, dtype=complex).round(12) + 0).tobytes()


def _identity(measurement: Measurement) -> bytes:
    """Equal for measurements that list the same effects in the same order."""
    parts = [
        f"{name}{a.shape}".encode() + a.tobytes() for name, a in measurement.parameters().items()
    ]
    return b"".join(parts)


def inputs_at(states: Sequence[Sequence[Array]], dims: tuple[int, ...]) -> tuple[Inputs, Array]:
    """The states as a product of sites if they nearly fill one, with the place of each."""
    sites, places, stride = [], np.zeros(len(states), dtype=int), 1
    for column in zip(*states):
        distinct = dict(sorted({_key(state): state for state in column}.items(), key=_in_order))
        positions = {key: k for k, key in enumerate(distinct)}
        places += stride * np.array([positions[_key(state)] for state in column])
        sites.append(np.array([*distinct.values()]))
        stride *= len(distinct)
    names = None
    if stride > _MOST_SPARSE * len(states):
        whole, (used, places) = Inputs(sites, dims), np.unique(places, return_inverse=True)
        names = np.array([whole.label(place) for place in used])
        sites = [np.array([whole[place] for place in used])]
    return Inputs(sites, dims, names), places


def _run(
    output: Measurement, states: list[Sequence[Array]], tables: list[Array], dims: tuple[int, ...]
) -> tuple[Measurement, Array]:
    """One measurement after several inputs."""
    inputs, places = inputs_at(states, dims)
    kind = np.result_type(*{table.dtype for table in tables})
    require_memory(2 * kind.itemsize * len(inputs) * tables[0].size, "the counts of this process")
    counts = np.zeros((len(inputs), *output.shape), dtype=kind)
    for place, table in zip(places, tables):
        counts[place] += table
    measurement = with_inputs_as_calibrated(process_measurement(inputs, output), None)
    return measurement, counts.reshape(measurement.shape)


def _in_order(item: tuple[bytes, Array]) -> int:
    """The usual inputs in the order of their letters. Any others keep the order given."""
    return INPUT_LETTERS.find(letter_of(item[1]) or "?")


# Loss that differs between inputs by less than this moves a fidelity by well under 1%.
_EVEN_RATES = 1.1


def _doubt_loss(outputs: list[TomographyData]) -> None:
    """Loss that depends on the input is no channel, and shows only in the photons' rates."""
    timed = [(each.shots, each.noise.exposure) for each in outputs if each.noise.exposure]
    if len(timed) < 2:
        return
    counts, exposures = np.array(timed, dtype=float).T
    expected = exposures * counts.sum() / exposures.sum()
    misfit = Misfit(*excess_by_count(counts, expected), counts).total()
    if (
        ratio := np.max(counts / expected) / np.min(counts / expected)
    ) > _EVEN_RATES and misfit.is_too_large(strict=True):
        warn(
            f"the photon rates differ between inputs by a factor of {ratio:.2g}. That is taken for "
            "the source or the counting time: if the process itself loses some states more than "
            "others, pass lossy=True, or the fit will be wrong"
        )
