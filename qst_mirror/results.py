"""What a fit returns, and what its callback sees."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from qiskit.quantum_info import Choi, DensityMatrix, Operator

from .solvers.loop import Record
from .solvers.problem import Status
from .spaces import Space, space_from_plain
from .spaces.wiring import Wiring
from .support.arrays import Array
from .support.text_tables import html_facts


@dataclass(frozen=True, eq=False, repr=False)
class FitResult:
    """A fitted state, channel, instrument or detector with its certificate.

    Attributes:
        state: The estimate: always a valid density matrix. For a process it is the Choi state,
            which is `channel` divided by the dimension of the input.
        status: Why the fit ended.
        gap: A bound on how far the objective, per shot, lies above its minimum over all states.
        log_likelihood: The sum of count times log probability, without any hedging term.
        seconds: The time that the fit took.
        method: The solver's name.
        history: A `Record` for the start and for each iteration.
        options: `tol`, `rank`, `hedge` and the solver's own options.
        note: What `select` chose and why; otherwise empty.
        model_warning: Why the counts contradict the measurement as it was described, in which
            case the state may be wrong although it is the optimum; otherwise empty.
        input_dims: For a process, the dimension of each subsystem that goes in; otherwise empty.
        level_names: ``"HV"`` for photons, whose plots are labelled so; otherwise empty.
        wiring: Which qubits of a circuit the state is of, so that plots can take that as a target.
        is_mode: Whether the levels go on beyond those of the state.
        cautions: Any other reasons to distrust it, such as settings that leave the state open.
        outcomes: For an instrument or a detector, their names; otherwise empty.
        is_lossy: Whether it is of a process that may lose some inputs more often than others.
        probe_shots: For a detector, how many shots of each standard probe its counts are worth.
            That gives its own noise when it serves as ``readout=``; 0 takes it as exact.
    """

    state: DensityMatrix
    status: Status
    gap: float
    log_likelihood: float
    seconds: float
    method: str
    history: tuple[Record, ...]
    options: Mapping[str, Any] = field(default_factory=dict)
    note: str = ""
    model_warning: str = ""
    input_dims: tuple[int, ...] = ()
    level_names: str = ""
    wiring: Wiring | None = None
    is_mode: bool = False
    cautions: tuple[str, ...] = ()
    outcomes: tuple[str, ...] = ()
    is_lossy: bool = False
    probe_shots: float = 0.0

    @cached_property
    def space(self) -> Space:
        """What kind of thing was sought."""
        return space_from_plain(self.state.dims(), vars(self))

    @property
    def channel(self) -> Choi:
        """The estimate of a process: always completely positive, and trace preserving unless lossy.

        A lossy one is scaled to pass its best input whole. For an instrument it is the sum of the
        `branches`.
        """
        return self.space.channel(self.state.data)

    @property
    def branches(self) -> Mapping[str, Choi]:
        """For an instrument, what each outcome does. The trace of an output is its probability."""
        return self.space.branches(self.state.data)

    @property
    def effects(self) -> Mapping[str, Operator]:
        """For a detector or an instrument, the E of each outcome, whose probability is tr(E ρ)."""
        return self.space.effects(self.state.data)

    @property
    def assignment(self) -> Array:
        """The diagonals of the `effects`, as the matrix A[outcome, prepared basis state]."""
        chances = np.array([each.data.diagonal().real for each in self.effects.values()]).clip(0)
        return chances / chances.sum(axis=0)

    @property
    def converged(self) -> bool:
        """Whether the state is certified: ``gap <= tol``."""
        return bool(self.gap <= self.options["tol"])

    @property
    def iterations(self) -> int:
        """The number of steps taken."""
        return len(self.history) - 1

    @property
    def rank(self) -> int | None:
        """The limit on the rank, if there was one."""
        return self.options["rank"]

    @property
    def hedge(self) -> float:
        """The strength of the hedging term."""
        return self.options["hedge"]

    def summary(self) -> dict[str, str]:
        """The main facts, as text by name."""
        limits = [
            f"{name} {self.options[name]:g}" for name in ("rank", "hedge") if self.options[name]
        ]
        facts = {
            "method": ", ".join([self.method, *limits]),
            "status": str(self.status),
            "gap": f"{self.gap:.1e}",
            "log-likelihood": f"{self.log_likelihood:.3f}",
            self.space.purity_name: f"{self.state.purity().real:.4f}",
            "iterations": str(self.iterations),
            "time": f"{self.seconds:.3g} s",
        }
        remarks = {
            "note": self.note,
            "warning": self.model_warning,
            "caution": ". ".join(self.cautions),
        }
        return facts | {name: text for name, text in remarks.items() if text}

    def __repr__(self) -> str:
        facts = self.summary()
        note = f"\n{self.note}" if self.note else ""
        note += f"\nWarning: {self.model_warning}" if self.model_warning else ""
        note += "".join(f"\nCaution: {text}" for text in self.cautions)
        subject = self.space.describe(self.state)
        return (
            f"<FitResult of {facts['method']}: {self.status}, gap {facts['gap']}, {subject}, "
            f"{self.iterations} iterations in {facts['time']}{note}>"
        )

    def _repr_html_(self) -> str:
        return html_facts(self.summary())


@dataclass(frozen=True)
class Iterate:
    """What a callback is given after each iteration. `state` and `gap` are computed on request.

    Attributes:
        iteration: 1 for the first step.
        seconds: The time since the fit began.
        value: The objective f, per shot.
        kind: What kind of step led here.
    """

    iteration: int
    seconds: float
    value: float
    kind: str
    _gap: Callable[[], float] = field(repr=False)
    _state: Callable[[], DensityMatrix] = field(repr=False)
    _space: Space = field(repr=False)

    @property
    def gap(self) -> float:
        """The certificate at this iterate."""
        return self._gap()

    @cached_property
    def state(self) -> DensityMatrix:
        """The state at this iterate."""
        return self._state()

    @property
    def channel(self) -> Choi:
        """For a process, the channel at this iterate."""
        return self._space.channel(self.state.data)


def unit_trace(estimate: Any) -> Array:
    """The inverse of `Space.estimate`."""
    matrix = estimate.data
    return matrix if isinstance(estimate, DensityMatrix) else matrix / matrix.trace().real
