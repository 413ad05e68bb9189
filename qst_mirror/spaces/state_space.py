"""`Space`: the states of some subsystems, and all that the other kinds of unknown can change."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple, TypeAlias

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Choi, DensityMatrix

from ..errors import TomographyError
from ..measurements.base import Measurement
from ..optimize.constraints import STATES, Constraint
from ..support.arrays import Array, inner
from ..support.checks import qubit_list
from ..support.memory import USUAL_REMEDY
from ..support.text_tables import counted
from . import measures
from .given_circuits import reduced_state
from .given_states import as_state
from .wiring import Wiring, doubt_order

Runs: TypeAlias = Sequence[tuple[Measurement, Array]]


class Figure(NamedTuple):
    """A function of the state, with its range, and what tables and reports say of it.

    One that has a `slope`, its gradient as an observable, needs no refits. Its `bend` says how its
    tangents err. For a "length", the slope is half that of its square.
    """

    of: Callable[[Array], float]
    least: float
    most: float
    meaning: str
    remark: str = ""
    slope: Callable[[Array], Array] | None = None
    bend: Literal["slight", "concave", "length"] = "slight"


def linear_figure(observable: Array, meaning: str) -> Figure:
    """The mean of an observable that lies between 0 and 1."""
    return Figure(lambda x: inner(observable, x), 0, 1, meaning, slope=lambda _: observable)


class NotOfThisFit(TomographyError, AttributeError):
    """Also an `AttributeError`, so that `hasattr` and `inspect` work on every fit."""


@dataclass(frozen=True)
class Space:
    """Every unknown is held as a positive matrix of trace 1 on `dims`.

    Attributes:
        dims: The dimension of each subsystem, qubit 0 first.
        level_names: A letter for each level of a site, such as "HV"; empty where digits serve.
    """

    dims: tuple[int, ...]
    level_names: str = ""

    noun: ClassVar[str] = "state"
    title: ClassVar[str] = "State tomography report"
    #: What the estimate is called, and what its matrix of trace 1 is.
    estimate_name: ClassVar[str] = "density matrix"
    matrix_name: ClassVar[str] = "density matrix"
    purity_name: ClassVar[str] = "purity"
    fidelity_meaning: ClassVar[str] = "to the target; 1 is perfect"
    #: What a report says of the things that are taken as given.
    assumption: ClassVar[str] = ""
    #: What to do about data of two sizes, and about incomplete settings.
    advice_on_size: ClassVar[str] = "take a marginal of the larger first"
    advice_on_settings: ClassVar[str] = "Measure more settings, or fit a marginal"
    #: What makes a fit that does not fit in memory smaller.
    advice_on_memory: ClassVar[str] = USUAL_REMEDY
    #: What to check if nothing explains the counts, unless the noise knows better.
    advice_on_misfit: ClassVar[str] = ""
    #: Whether a quantity that the settings leave open is refused, or else estimated and marked.
    refuses_open_quantities: ClassVar[bool] = True
    #: Whether it can be written as a unitary and an error, and whether nothing gets lost.
    is_gate: ClassVar[bool] = False
    preserves_trace: ClassVar[bool] = True

    @property
    def input_dims(self) -> tuple[int, ...]:
        """The last of `dims`, which are those of a process's input."""
        return ()

    @property
    def output_dims(self) -> tuple[int, ...]:
        """The dimensions of what is measured."""
        return self.dims

    @property
    def num_qubits(self) -> int | None:
        """`None` where a subsystem is not a qubit."""
        return len(self.dims) if set(self.dims) == {2} else None

    @property
    def constraint(self) -> Constraint:
        """The set that a fit searches."""
        return STATES

    @property
    def portraits(self) -> tuple[str, ...]:
        """The names of the plots that show an estimate, the best first."""
        return ("matrix",)

    @property
    def order_note(self) -> str:
        """What to know to read the names of a matrix's rows, in brackets."""
        if self.level_names or len(self.dims) == 1:
            return ""
        return f" ({'qubit' if self.num_qubits else 'site'} 0 is rightmost)"

    def __str__(self) -> str:
        is_of_qubits = set(self.dims) == {2}
        return counted(len(self.dims), "qubit") if is_of_qubits else f"dimensions {self.dims}"

    def describe(self, state: DensityMatrix) -> str:
        """An estimate in a few words."""
        return f"dimension {state.dim}, purity {state.purity().real:.4f}"

    def as_plain(self) -> dict[str, Any]:
        """What a fit and a saved file keep of it beside `dims`, for `space_from_plain`."""
        return {"input_dims": (), "level_names": self.level_names}

    @property
    def sides(self) -> dict[str, Any]:
        """What the command's JSON tells of it, beyond `dims`."""
        return {}

    def joined(self, other: "Space") -> "Space":
        """The space of pooled data. It keeps whatever either knows of the system."""
        if self._kind() != other._kind() and str(self) == str(other):
            raise TomographyError(
                "data with other outcomes cannot be pooled: list the same in both, zeros included"
            )
        if self._kind() != other._kind():
            raise TomographyError(
                f"data of {self} and of {other} cannot be pooled: they must be of one state, or of "
                "one process. To join states as the outputs of a process, use from_inputs"
            )
        if self.dims != other.dims:
            raise TomographyError(
                f"data of dimensions {self.dims} and {other.dims} cannot be pooled: "
                + (self.advice_on_size if type(self) is type(other) else "fit each by itself")
            )
        return max(self, other, key=Space._detail)

    def _kind(self) -> object:
        return self.input_dims, self.preserves_trace

    def _detail(self) -> tuple[bool, bool]:
        return self.edge_levels > 0, bool(self.level_names)

    def estimate(self, matrix: Array) -> Any:
        """A matrix of trace 1 as users see it."""
        return DensityMatrix(matrix.copy(), dims=self.dims)

    def channel(self, matrix: Array) -> Choi:
        """`estimate`, where that is a channel."""
        raise NotOfThisFit(
            "this is the fit of a state, and has no channel: use .state, or fit the data of "
            "measure_process or from_inputs"
        )

    def branches(self, matrix: Array) -> Mapping[str, Choi]:
        """What is done to the state for each outcome, where there are outcomes."""
        raise NotOfThisFit(
            f"the fit of a {self.noun} has no branches: fit the data of measure_instrument"
        )

    def effects(self, matrix: Array) -> Mapping[str, Any]:
        """The effect of each outcome, where there are outcomes."""
        raise NotOfThisFit(
            f"the fit of a {self.noun} has no effects: fit the data of measure_detector or "
            "from_probes"
        )

    def as_readout(self, matrix: Array) -> Array:
        """The effect of each basis state's outcome, where it is a detector."""
        raise TomographyError(
            f"readout= takes the fit of a detector, and this is of {self}: fit the data of "
            "measure_detector or from_probes"
        )

    def probe_shots(self, runs: Runs) -> float:
        """Where it is a detector, how many shots of each standard probe these runs are worth."""
        return 0.0

    def read(
        self,
        value: object,
        name: str,
        wiring: Wiring | None = None,
        distance: Callable[[Array], float] = lambda matrix: 0.0,
    ) -> Array:
        """A target or a start as a checked matrix of trace 1, in the order of the measured qubits.

        `distance` grows as a matrix lies further from the data, and shows a mistaken order.
        """
        if wiring is None:
            return self._read(value, name)
        circuit = self._as_circuit(value)
        if isinstance(circuit, QuantumCircuit) and (wires := wiring.wires_in(circuit)) is not None:
            return self._of_circuit(circuit, name, wires, wiring)
        doubt_order(matrix := self._read(value, name), name, self.dims, wiring, distance)
        return matrix

    def _as_circuit(self, value: object) -> object:
        return value

    def _of_circuit(
        self, circuit: QuantumCircuit, name: str, wires: Sequence[list[int]], wiring: Wiring
    ) -> Array:
        state, d = reduced_state(circuit, name, *wires), math.prod(self.dims)
        return np.einsum("aiaj->ij", state.reshape((len(state) // d, d) * 2))

    def _read(self, value: object, name: str) -> Array:
        return as_state(value, name, self.dims)

    def figures(self, partition: Sequence[int]) -> dict[str, Figure]:
        """The usual figures by name. `partition` is one side of the negativity's cut."""
        dims, d, side = self.dims, math.prod(self.dims), qubit_list(partition, len(self.dims))
        figures = {
            "purity": Figure(measures.purity, 1 / d, 1, "1 for a pure state"),
            "entropy": Figure(
                measures.entropy, 0, math.log2(d), "in bits; 0 for a pure state", "in bits"
            ),
        }
        if len(side) == len(dims) > 1:
            raise TomographyError("partition must leave some qubits on the other side of the cut")
        if len(dims) > 1:
            levels = math.prod(dims[k] for k in side)
            cut = f"of qubits {side} against the rest" * (len(dims) > 2)
            figures["negativity"] = Figure(
                lambda state: measures.negativity(state, dims, side),
                0,
                (min(levels, d // levels) - 1) / 2,
                f"{cut}{'; ' * bool(cut)}above 0 only if entangled",
                cut,
            )
        if dims == (2, 2):
            meaning = "at the best axes; above 2 violates Bell's inequality"
            figures["concurrence"] = Figure(
                measures.concurrence, 0, 1, "0 if separable, 1 for a Bell pair"
            )
            figures["chsh"] = Figure(measures.largest_chsh, 0, 2 * math.sqrt(2), meaning)
        return figures

    def figures_against(self, target: Array) -> dict[str, Figure]:
        """Those that a target adds beside the fidelity."""
        return {}

    def from_fidelity(self) -> Mapping[str, tuple[float, float]]:
        """The figures that follow from the fidelity to a pure target, by slope and offset."""
        return {}

    def incompleteness(self, runs: Runs, share: str) -> str:
        """That these runs leave the unknown open, and what to do. `share` tells their rank."""
        return (
            f"the settings are not informationally complete{share}: they do not determine the "
            f"state, and others may fit as well as this one. {self.advice_on_settings}"
        )

    @property
    def advice_on_quantity(self) -> str:
        """What to do if the settings leave one quantity open."""
        if self.level_names:
            return "measure every product of H, V, D and R"
        if self.num_qubits:
            return "measure the Pauli settings in which it has weight, or all of them"
        return "measure in more bases"

    @property
    def edge_levels(self) -> int:
        """If the levels go on beyond those kept, how many of the last should be empty."""
        return 0

    def output_of(self, matrix: Array) -> Array:
        """The mean state that is measured."""
        return matrix

    def require_state(self, purpose: str, remedy: str) -> None:
        """Refuse anything but a state."""

    def offers(self, method: str) -> bool:
        """Whether a solver keeps to the constraint."""
        return True

    def require_method(self, method: str, rank: int | None) -> None:
        """Refuse a solver or a rank that cannot give a member."""

    @property
    def least_rank(self) -> int:
        """The lowest that a member can have."""
        return math.ceil(self.constraint.inputs**2 / math.prod(self.dims))
