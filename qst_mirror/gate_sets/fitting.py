"""`fit_gate_set`, and what it returns."""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from qiskit.quantum_info import Choi, DensityMatrix, Operator

from ..errors import ConvergenceWarning, ModelWarning, TomographyError, warn, warns_once
from ..fitting.doubts import Doubt, Verdict
from ..likelihood.deviance import SIGNIFICANT_SCORE
from ..solvers.problem import Status
from ..spaces.given_instruments import digit_strings
from ..spaces.instrument_space import ByOutcome
from ..support.blas import own_cores
from ..support.checks import require_switches
from ..support.memory import require_memory
from ..support.progress import progress_bar
from ..support.text_tables import html_facts
from .checking import ModelCheck, check_of, deviance_by_sequence, verdict_of
from .data import GateSetData
from .gauge import Gauge, generators
from .model import GateSet
from .positive import likeliest_positive
from .products import Products
from .search import likeliest

# A search that sees less than this to gain in log-likelihood is within half of any error bar.
_STATIONARY = 0.1
# The Fisher matrix, its factor, and their copies in two tasks.
_MATRICES_HELD = 10
# So many of the shortest sequences show how the outcomes are named, if that halves their misfit.
_SEQUENCES_TO_NAME_BY = 100
# Further from its target than this, a gate is more likely another than a poor one.
_MOST_INFIDELITY = 0.1
# No gate has an eigenvalue above 1. One that is fitted this far above is hardly held by the counts.
_MOST_GROWTH = 1.05


@dataclass(frozen=True, eq=False, repr=False)
class GateSetFit:
    """A fitted gate set, in the gauge that is closest to the targets.

    The problem is not convex, so this is a stationary point of the likelihood and has no
    certificate.

    Attributes:
        data: What was fitted, from which `gate_errors` makes its error bars.
        positive: Whether it was held to be completely positive, and not only trace preserving.
        deviance: Twice the log-likelihood that it gives up against the raw frequencies.
        status: ``"stationary"``, or ``"stalled"`` if the search could not get there.
        check: How far the counts are from any fixed gate set, and at which lengths.
        seconds: The time that the fit took.
    """

    parts_with_a_matrix: ClassVar = "fit.gates[name] or fit.state"

    data: GateSetData
    model: GateSet
    free_model: GateSet
    positive: bool
    deviance: float
    status: Status
    check: ModelCheck
    seconds: float
    refits: dict[Any, list[GateSet]] = field(default_factory=dict, init=False)

    @property
    def gates(self) -> Mapping[str, Choi]:
        """Each gate by its name."""
        return dict(zip(self.data.names, map(Choi, self.model.matrices()[0])))

    @property
    def state(self) -> DensityMatrix:
        """The initial state."""
        return DensityMatrix(self.model.matrices()[1][0])

    @property
    def effects(self) -> Mapping[str, Operator]:
        """The effect of each outcome, with qubit 0 rightmost."""
        names = digit_strings((2,) * self.data.num_qubits)
        return ByOutcome(zip(names, map(Operator, self.model.matrices()[1][1:])))

    @property
    def log_likelihood(self) -> float:
        """The sum of count times log probability."""
        counts = self.data.counts
        frequencies = np.where(counts > 0, counts / counts.sum(axis=1, keepdims=True), 1)
        return float(np.sum(counts * np.log(frequencies)) - self.deviance / 2)

    @cached_property
    def targets(self) -> GateSet:
        """The gate set that was meant."""
        return _targets_of(self.data)

    @cached_property
    def verdict(self) -> Verdict:
        """What error bars must allow for."""
        return verdict_of(self.data, self.check, [*self._doubts()])

    @property
    def model_warning(self) -> str:
        """Why the gate set may be wrong although it is the likeliest found; otherwise empty."""
        return ". Also, ".join(x.details for x in self.verdict.doubts if x.is_of_model)

    @property
    def cautions(self) -> tuple[str, ...]:
        """Any other reasons to distrust it, such as sequences that leave it open."""
        return tuple(x.details for x in self.verdict.doubts if not x.is_of_model)

    def _doubts(self) -> Iterator[Doubt]:
        if not self.status.is_finished:
            details = (
                "the search stalled short of a stationary point: leave out the longest sequences"
            )
            yield Doubt("the search stalled", details, ConvergenceWarning)
        if not np.array_equal(self.targets.effects, GateSet.ideal(self.data.unitaries).effects):
            details = (
                "the outcomes seem to have other names than the targets give them, which the "
                "effects now show: check the order of the bits (reverse_bits=), and which outcome "
                "is 0"
            )
            yield Doubt("the outcomes may be mislabelled", details, ModelWarning)
        misses = 1 - np.mean(self.free_model.gates * self.targets.gates, axis=(1, 2)) * len(
            self.model.state
        )
        if misses.max() > _MOST_INFIDELITY:
            details = (
                f"the gate {self.data.names[misses.argmax()]!r} has an infidelity of "
                f"{misses.max():.2f}, so the search may have ended at a wrong maximum: check the "
                "targets"
            )
            yield Doubt("a gate is far from its target", details, ModelWarning)
        if abs(np.linalg.eigvals(self.free_model.gates)).max() > _MOST_GROWTH:
            details = (
                "the counts hold the gates too loosely, since the likeliest are far from physical: "
                "measure longer sequences, or more shots"
            )
            yield Doubt("the counts hardly determine the gates", details, ModelWarning)
        # Positivity can hold every parameter, and each then costs 1 on average.
        held, cost = self.model.parameters().size, self.deviance - self.check.whole.deviance
        scatter = max(self.check.whole.deviance / max(self.check.whole.freedom, 1), 1)
        if cost / scatter > held + SIGNIFICANT_SCORE * math.sqrt(2 * held):
            details = (
                f"positivity raises the deviance by {cost:.0f}, far more than noise would, so no "
                "physical gate set explains the counts: look for drift or leakage, or pass "
                "positive=False"
            )
            yield Doubt("no physical gate set explains the counts", details, ModelWarning)

    def summary(self) -> dict[str, str]:
        """The main facts, as text by name."""
        facts = {
            "gates": "completely positive" if self.positive else "trace preserving",
            "status": str(self.status),
            "deviance": f"{self.deviance:.2f}",
            "model check": self.check.headline,
            "time": f"{self.seconds:.3g} s",
        }
        remarks = {"warning": self.model_warning, "caution": ". ".join(self.cautions)}
        return facts | {name: text for name, text in remarks.items() if text}

    def __repr__(self) -> str:
        facts = self.summary()
        remarks = "".join(
            f"\n{k.capitalize()}: {facts[k]}" for k in ("warning", "caution") if k in facts
        )
        return (
            f"<GateSetFit of {[*self.data.names]}: {facts['gates']}, {self.status}, deviance "
            f"{facts['deviance']}, in {facts['time']}\n{self.check.headline}{remarks}>"
        )

    def _repr_html_(self) -> str:
        return html_facts(self.summary())


@warns_once
def fit_gate_set(
    data: GateSetData, *, positive: bool = True, progress: bool | None = None
) -> GateSetFit:
    """Find the likeliest gates, initial state and effects, none of which is taken as exact.

    Counts that no fixed gate set explains warn `ModelWarning`, and sequences that leave it open
    `IncompleteDataWarning`.

    Args:
        data: From `measure_gate_set`, `from_sequences`, `from_qiskit` or `load`.
        positive: Keep the gates completely positive, and the state and the effects positive.
            Otherwise they only preserve the trace, as in pyGSTi's "full TP".
        progress: As in `fit`.

    Example:
        >>> from qiskit_aer import AerSimulator
        >>> data = qm.measure_gate_set({"h": "h", "s": "s"}, AerSimulator(), max_length=2, seed=1)
        >>> qm.fit_gate_set(data).status
        <Status.STATIONARY: 'stationary'>
    """
    require_switches(positive=positive)
    started = time.perf_counter()
    if not isinstance(data, GateSetData):
        raise TomographyError(
            f"expected GateSetData, not {type(data).__name__}: build it with measure_gate_set, "
            "from_sequences or load"
        )
    if data.counts.dtype.kind == "f" and data.shots < 2 * data.counts.size:
        raise TomographyError("these counts look like frequencies: pass the numbers of events")
    targets, d = _targets_of(data), 2**data.num_qubits
    require_memory(
        8 * _MATRICES_HELD * targets.gates.size**2, f"a fit of {data}", "Fit fewer gates"
    )
    with own_cores(), closing(progress_bar(progress, "fitting")) as bar:
        free = likeliest(data, targets, bar.update)
        check, point, gain_left = check_of(data, free, targets), free.point, free.gain_left
        model = free_model = Gauge(targets, generators(d)).fixed(point.model)
        if positive:
            point, also_left = likeliest_positive(free, free_model, bar.update)
            # Any other change of gauge could cost positivity.
            model = Gauge(targets, generators(d, unitary=True)).fixed(point.model)
            gain_left = max(gain_left, also_left)
    deviance = float(deviance_by_sequence(data.counts, point.chances).sum())
    status = Status.STATIONARY if gain_left < _STATIONARY else Status.STALLED
    fit = GateSetFit(
        data,
        model,
        free_model,
        bool(positive),
        deviance,
        status,
        check,
        time.perf_counter() - started,
    )
    for doubt in fit.verdict.doubts:
        warn(doubt.details, doubt.category)
    return fit


def require_gate_set_fit(data: object, fit: object) -> GateSetFit:
    """Refuse anything but the fit of these very data."""
    if not (
        isinstance(fit, GateSetFit)
        and isinstance(data, GateSetData)
        and fit.data.words == data.words
        and fit.data.names == data.names
        and np.array_equal(fit.data.unitaries, data.unitaries)
        and np.array_equal(fit.data.counts, data.counts)
    ):
        raise TomographyError("fit must be a GateSetFit of these data: pass qm.fit_gate_set(data)")
    return fit


def _targets_of(data: GateSetData) -> GateSet:
    """The ideal gate set, with the outcomes in another order if the counts clearly ask for that."""
    ideal, shortest = (
        GateSet.ideal(data.unitaries),
        np.argsort(data.lengths, kind="stable")[:_SEQUENCES_TO_NAME_BY],
    )
    chances, _ = Products([data.words[k] for k in shortest], len(data.names)).evaluate(ideal)
    frequencies = data.counts[shortest] / data.counts[shortest].sum(axis=1, keepdims=True)
    orders = [*map(list, itertools.permutations(range(len(ideal.effects))))]
    misfits = np.array([np.sum((chances[:, order] - frequencies) ** 2) for order in orders])
    best = orders[misfits.argmin() if 2 * misfits.min() < misfits[0] else 0]
    return ideal._replace(effects=ideal.effects[best])
