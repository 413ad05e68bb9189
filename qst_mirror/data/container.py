"""`TomographyData`: counts together with the measurement that gave them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

from ..errors import ModelWarning, TomographyError, warn
from ..measurements import Measurement
from ..measurements.lossy import Lossy
from ..measurements.pooled import pooled
from ..measurements.readout import ReadoutModel
from ..measurements.span import Span
from ..noise import Noise, noise_of, require_one_record
from ..spaces import Space, space_of
from ..spaces.wiring import Wiring
from ..support.arrays import Array, frozen
from ..support.blas import own_cores
from ..support.checks import qubit_list
from .excitation import with_inputs_as_calibrated
from .given_readout import Readout, readout_model
from .provenance import UNKNOWN_PROVENANCE, Provenance, WithProvenance, tell_added_twice
from .repeats import Advice, add_up, check_repeats

# Two runs with more different counts than this are never equal by chance.
_FEW = 8
ADVICE_ON_MARGINALS = Advice(
    "They differ only in how the other qubits were measured, which no state allows: check the "
    "order of labels and bits (reverse_labels, reverse_bits), and look for drift"
)


class TomographyData(WithProvenance):
    """Counts with their effects M_i. It never changes, and shares nothing with its inputs.

    Build it with `measure`, `simulate`, `load` or a ``from_`` function. ``a + b`` pools two runs.

    Example:
        >>> data = qm.from_counts({"XZ": {"01": 12, "10": 8}})
        >>> data + data
        <TomographyData: 2 qubits, 1 setting, 40 shots>
    """

    #: Whether it holds shots, of which a table may be too large.
    is_wide = False

    def __init__(
        self, measurement: Measurement, counts: object, caveats: Provenance = UNKNOWN_PROVENANCE
    ) -> None:
        self.measurement, self.provenance = measurement, caveats
        self._span, self._span_deadline = Span(), -math.inf
        self.compact_counts = self.noise.checked(counts)
        if self.compact_counts.shape != measurement.shape:
            raise TomographyError(
                f"counts has shape {self.compact_counts.shape}, but the measurement has "
                f"{measurement.shape} outcomes: give one count for each, zeros included"
            )

    @cached_property
    def space(self) -> Space:
        """What is sought."""
        return space_of(self.measurement)

    @cached_property
    def noise(self) -> Noise:
        """How the counts scatter."""
        return noise_of(self.measurement)

    @property
    def counts(self) -> Array:
        """A copy of the counts: a row for each setting, or one count for each explicit effect.

        A mean m with the error s, scaled to the range -1 to 1, has the row (1 ± m) / 2s².
        """
        return self.compact_counts.astype(np.int64 if self.has_whole_counts else float)

    @property
    def has_whole_counts(self) -> bool:
        """Whether every count is an integer."""
        return self.compact_counts.dtype.kind == "u"

    @property
    def dims(self) -> tuple[int, ...]:
        """The dimension of each subsystem, qubit 0 first."""
        return self.measurement.dims

    @property
    def num_qubits(self) -> int | None:
        """The number of qubits, or `None` where a subsystem is not a qubit."""
        return self.space.num_qubits

    @cached_property
    def shots_by_setting(self) -> Array:
        """The total count of each setting."""
        return frozen(self.measurement.by_setting(self.compact_counts))

    @property
    def shots(self) -> float:
        """The total of all counts."""
        total = float(self.shots_by_setting.sum())
        return int(total) if self.has_whole_counts else total

    @property
    def are_events(self) -> bool:
        """Whether the counts stand for numbers of events, and not for means."""
        return self.noise.counts_events

    @property
    def looks_like_frequencies(self) -> bool:
        """Whether the counts are fractions too small to be numbers of events."""
        if self.has_whole_counts or not self.are_events:
            return False
        seen, settings = self._seen_outcomes_and_settings()
        return bool(self.shots < max(2 * seen, 4 * settings))

    def _seen_outcomes_and_settings(self) -> tuple[int, int]:
        return int(np.count_nonzero(self.compact_counts)), int((self.shots_by_setting > 0).sum())

    @property
    def is_complete(self) -> bool:
        """Whether the measured settings are known to determine the state."""
        return bool(self.span().is_complete)

    def span(self, deadline: float = math.inf) -> Span:
        """What the measured effects span, as far as is found by a `time.perf_counter` deadline."""
        if self._span.is_complete is None and deadline > self._span_deadline:
            with own_cores():
                self._span = self.measurement.span(self.shots_by_setting > 0, deadline)
            self._span_deadline = deadline
            # Coherence between the branches of an instrument is never seen, and never wanted.
            if self._span.rank == self.space.constraint.directions(self.measurement.dimension):
                self._span = self._span._replace(is_complete=True)
        return self._span

    def effects(self) -> Iterator[tuple[Array, float]]:
        """Yield each matrix M_i of the measured settings with its count, one at a time.

        >>> next(qm.from_counts({"Z": {"0": 3, "1": 1}}).effects())
        (array([[1.+0.j, 0.+0.j],
               [0.+0.j, 0.+0.j]]), 3)
        """
        measurement, counts = self.measurement, self.compact_counts.ravel()
        measured = self.shots_by_setting > 0
        for start, size in zip(measurement.starts[measured], measurement.sizes[measured]):
            for outcome in range(start, start + size):
                yield measurement.effect(outcome), counts[outcome].item()

    def marginal(self, qubits: Sequence[int]) -> TomographyData:
        """The data of a subsystem, in which ``qubits[k]`` becomes qubit k.

        For a process it is what those qubits undergo while the others begin maximally mixed.

        >>> qm.from_counts({"XZ": {"01": 12}}).marginal([1])
        <TomographyData: 1 qubit, 1 setting, 12 shots>
        """
        sizes = len(self.space.output_dims), len(self.space.input_dims)
        chosen = qubit_list(qubits, min(filter(None, sizes)))
        runs, provenance = [], self.provenance.of_marginal(chosen, *sizes)
        for measurement, counts in self.runs():
            part, rows, settings = measurement.marginal(counts, chosen)
            table = add_up(rows, settings, part.shape[0])
            runs.append((part, table))
            advice = ADVICE_ON_MARGINALS._replace(is_told=bool(provenance.conflict))
            provenance |= check_repeats(rows, settings, table, part.label, advice)
        return from_runs(runs, provenance)

    def with_readout(self, readout: Readout) -> TomographyData:
        """The same counts under this readout calibration, which replaces any earlier one.

        Args:
            readout: Matrices A[measured, prepared]: one for each qubit; one for all, with qubit 0
                its lowest bit; or a dictionary by group, as in ``{(0, 2): A, 1: B}``, where a qubit
                that is left out is exact. Or the result of `readout_from_counts`, or a mitigator.
                If that was given ``excited=``, the inputs of a process become mixed accordingly.
                Or the fit of a detector, or a list of such fits from qubit 0 on.
        """
        model = readout_model(readout, self.space.output_dims)
        if any(each is not None and each.is_binned for each in self.readout_models):
            raise TomographyError(
                "signals have their own calibration: give a new one to from_signals"
            )
        return self.recalibrated(lambda _: model)

    def recalibrated(
        self, change: Callable[[ReadoutModel | None], ReadoutModel | None]
    ) -> TomographyData:
        """The same counts, with each run's calibration changed."""
        runs = []
        for part, counts in self.runs():
            model = change(part.readout_model)
            changed = part if model is None else part.with_readout(model)
            runs.append((with_inputs_as_calibrated(changed, self.provenance.wiring), counts))
        return from_runs(runs, self.provenance)

    def __add__(self, other: TomographyData) -> TomographyData:
        if not isinstance(other, TomographyData):
            return NotImplemented
        if self.space.preserves_trace != other.space.preserves_trace:
            self, other = _as_channel_if_postselected(self), _as_channel_if_postselected(other)
        self.space.joined(other.space)
        require_one_record([self.noise, other.noise])
        _doubt_other_qubits(self.provenance.wiring, other.provenance.wiring)
        runs, provenance = self.runs(), self.provenance.added_to(other.provenance)
        for run in other.runs():
            repeats = (noise_of(part).merged(counts, run) for part, counts in runs)
            k, merged = next(((k, each) for k, each in enumerate(repeats) if each), (0, None))
            if merged is None:
                runs.append(run)
                continue
            provenance |= _check_two_runs(*merged, Advice(is_told=bool(provenance.conflict)))
            runs[k] = (merged[0], np.add(runs[k][1], run[1], dtype=float))
        for noise in (self.noise, other.noise):
            runs = noise.side_by_side(runs) if len(runs) > 1 else runs
        return from_runs(runs, provenance)

    def thinned(self, factor: float) -> TomographyData:
        """About the same frequencies from so many times fewer shots."""
        counts = self.compact_counts / factor
        if self.are_events:  # Rounding the running sum keeps rare outcomes, and the totals.
            counts = np.diff(np.ceil(counts.cumsum()), prepend=0).reshape(counts.shape)
        return from_runs(self.measurement.split(counts), self.provenance)

    def runs(self) -> list[tuple[Measurement, Array]]:
        """Each pooled measurement with its counts; for plain data, just the one."""
        return self.measurement.split(self.compact_counts)

    @property
    def readout_models(self) -> list[ReadoutModel | None]:
        """Each run's readout errors, where its outcomes are strings of digits."""
        return [part.readout_model for part in self.measurement.runs]

    def __str__(self) -> str:
        return f"{self.space}, {self.noise.describe(self.shots_by_setting, self.shots)}"


class ProcessData(TomographyData):
    """Counts for known inputs. `fit` takes them to a channel, an instrument or a detector.

    Build it with `measure_process`, `measure_instrument`, `measure_detector`, `simulate_process`,
    `from_inputs`, `from_probes`, `from_qiskit` or `load`.
    `dims` and `effects` are those of the Choi state J / d_in: the outputs first, then the inputs.
    """

    @property
    def input_dims(self) -> tuple[int, ...]:
        """The dimension of each subsystem that goes in, qubit 0 first."""
        return self.space.input_dims

    @property
    def output_dims(self) -> tuple[int, ...]:
        """The dimension of each subsystem that comes out, qubit 0 first."""
        return self.space.output_dims

    @property
    def num_qubits(self) -> int | None:
        """The number of qubits, or `None` unless as many come out as go in."""
        return self.space.num_qubits


def from_runs(
    runs: Sequence[tuple[Measurement, Array]], provenance: Provenance = UNKNOWN_PROVENANCE
) -> TomographyData:
    """The inverse of `TomographyData.runs`."""
    measurement = pooled([part for part, _ in runs])
    counts = runs[0][1] if len(runs) == 1 else np.concatenate([each.ravel() for _, each in runs])
    kind = ProcessData if space_of(measurement).input_dims else TomographyData
    return kind(measurement, counts, provenance)


def _as_channel_if_postselected(data: TomographyData) -> TomographyData:
    """A run with few shots may not have shown its loss, and has then not kept its trials."""
    if not (isinstance(data.measurement, Lossy) and data.measurement.are_trials):
        return data
    warn(
        conflict := "a lossy branch is added to data of a channel, so the sum is taken for a "
        "channel, which it is not: read all runs with lossy=True",
        ModelWarning,
    )
    runs = data.measurement.without_loss(data.compact_counts)
    return from_runs(runs, data.provenance | Provenance(conflict))


def _doubt_other_qubits(first: Wiring | None, second: Wiring | None) -> None:
    if first is None or second is None or not first.fingerprint == second.fingerprint != "":
        return
    if first.outputs != second.outputs:
        warn(
            f"data of the qubits {[*first.outputs]} and {[*second.outputs]} of one circuit are "
            "added up, which gives a mixture of their states: measure the same qubits in both"
        )


def _check_two_runs(
    measurement: Measurement, first: Array, second: Array, advice: Advice
) -> Provenance:
    if first.dtype.kind == "u" and np.array_equal(first, second) and len(np.unique(first)) > _FEW:
        tell_added_twice()
    rows = np.vstack([measurement.as_table(first), measurement.as_table(second)])
    settings = np.tile(np.arange(len(rows) // 2), 2)
    table = add_up(rows, settings, len(rows) // 2)
    return check_repeats(rows, settings, table, measurement.label, advice)


def require_data(data: object) -> TomographyData:
    """`data` itself, or an error that says how to build it."""
    if type(data).__name__.startswith("GateSet"):
        raise TomographyError(
            "this is of a gate set: use fit_gate_set(data), gate_errors(fit, name) and "
            "report(data, path, fit=fit)"
        )
    if type(data).__name__ == "ChainFit":
        raise TomographyError(
            "this is a fitted chain: use its own methods, such as fit.fidelity(circuit), or "
            "report(fit.data, path, fit=fit)"
        )
    if not isinstance(data, TomographyData):
        raise TomographyError(
            f"expected TomographyData, not {type(data).__name__}: build it first with from_qiskit, "
            "from_counts, from_array, from_povm or load"
        )
    return data
