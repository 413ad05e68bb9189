"""What a fit returns, and what its callback sees."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from qiskit.quantum_info import Choi, DensityMatrix

from .solvers.loop import Record
from .solvers.problem import Status
from .spaces import Space, space_from_plain
from .spaces.wiring import Wiring
from .support.arrays import Array
from .support.text_tables import html_facts


@dataclass(frozen=True, eq=False, repr=False)
class FitResult:
    """A fitted state or channel with its certificate.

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

    @cached_property
    def space(self) -> Space:
        """What kind of thing was sought."""
        return space_from_plain(self.state.dims(), vars(self))

    @property
    def channel(self) -> Choi:
        """The estimate of a process: always completely positive and trace preserving."""
        return self.space.channel(self.state.data)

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


def unit_trace(estimate: DensityMatrix | Choi) -> Array:
    """The inverse of `Space.estimate`."""
    return estimate.data / estimate.dim[0] if isinstance(estimate, Choi) else estimate.data
