"""Instruments, which give an outcome and a state, and detectors, which give only the outcome."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Choi, DensityMatrix, Operator

from ..errors import TomographyError
from ..measurements.detected import worth_of_probes
from ..optimize.choi import trace_out
from ..optimize.constraints import Constraint
from ..support.arrays import Array, inner, kron
from ..support.text_tables import counted
from . import measures
from .channel_space import Channels
from .given_instruments import as_branches, branches_of_circuit, digit_strings
from .pure_states import is_pure
from .state_space import Figure, NotOfThisFit, Runs, Space, linear_figure
from .wiring import Wiring

# A branch that is less likely than this never occurs.
_NEVER = 1e-12


class ByOutcome(dict[str, Any]):
    """A dictionary by the outcomes' names, which also takes their positions as keys.

    Attributes:
        data: The Choi matrix of all outcomes together.
    """

    data: Array

    def __missing__(self, key: object) -> Any:
        if isinstance(key, int | np.integer) and 0 <= key < len(self):
            return [*self.values()][key]
        raise KeyError(key)


@dataclass(frozen=True, kw_only=True)
class Instruments(Channels):
    """A completely positive map for each outcome, which add up to a channel.

    They are held as one channel, with the outcome as a site between the outputs and the inputs.
    """

    outcomes: tuple[str, ...]

    noun, title = "instrument", "Instrument tomography report"
    fidelity_meaning = "of all branches, with their probabilities, to the target; 1 is perfect"
    assumption = "The inputs are taken as exact, so errors in preparing them count against it."
    is_gate = False

    @staticmethod
    def of(channels: Space, outcomes: Sequence[str]) -> "Instruments":
        """Those whose branches have the inputs and the outputs of these channels."""
        assert isinstance(channels, Channels)
        dims = (*channels.output_dims, len(outcomes), *channels.input_dims)
        kind = Instruments if channels.output_dims else Detectors
        return kind(dims, output=channels.output, outcomes=tuple(outcomes))

    @property
    def input_dims(self) -> tuple[int, ...]:
        return self.dims[len(self.output.dims) + 1 :]

    @property
    def constraint(self) -> Constraint:
        return Constraint(math.prod(self.input_dims), len(self.outcomes))

    @property
    def portraits(self) -> tuple[str, ...]:
        return ("branches",) * (set(self.input_dims + self.output_dims) == {2}) + ("matrix",)

    @property
    def order_note(self) -> str:
        return " (the input's digits, the outcome's number, then any output's digits)"

    def __str__(self) -> str:
        return f"an instrument with {counted(len(self.outcomes), 'outcome')} {self._sites}"

    def describe(self, state: DensityMatrix) -> str:
        return str(self)

    def as_plain(self) -> dict[str, Any]:
        return super().as_plain() | {"outcomes": self.outcomes}

    @property
    def sides(self) -> dict[str, Any]:
        return super().sides | {"outcomes": self.outcomes}

    def _kind(self) -> object:
        return super()._kind(), self.outcomes

    def estimate(self, matrix: Array) -> ByOutcome:
        return self.branches(matrix)

    def channel(self, matrix: Array) -> Choi:
        return super().channel(self.constraint.blocks(matrix).sum(axis=0))

    def branches(self, matrix: Array) -> ByOutcome:
        return self._by_outcome(map(super().channel, self.constraint.blocks(matrix)), matrix)

    def effects(self, matrix: Array) -> ByOutcome:
        as_operator = partial(Operator, input_dims=self.input_dims, output_dims=self.input_dims)
        return self._by_outcome(map(as_operator, self._effects(matrix)), matrix)

    def _effects(self, matrix: Array) -> Array:
        d = self.constraint.inputs
        return np.array([d * trace_out(block, d).T for block in self.constraint.blocks(matrix)])

    def _by_outcome(self, values: Iterable[Any], matrix: Array) -> ByOutcome:
        found = ByOutcome(zip(self.outcomes, values))
        found.data = self.constraint.inputs * matrix
        return found

    def _read(self, value: object, name: str) -> Array:
        blocks = as_branches(value, name, self.outcomes, self.input_dims, self.output_dims)
        return self.constraint.repaired(self.constraint.joined(blocks))

    def _of_circuit(
        self, circuit: QuantumCircuit, name: str, wires: Sequence[list[int]], wiring: Wiring
    ) -> Array:
        outputs, inputs = wires
        found = branches_of_circuit(
            circuit, name, len(self.outcomes), outputs, inputs, wiring.clbits
        )
        return self.constraint.joined(found)

    def _own_figures(self) -> dict[str, Figure]:
        figures = {}
        identity = np.eye(math.prod(self.input_dims + self.output_dims))
        for k, name in enumerate(self.outcomes):
            meaning = "of this outcome, on average over all inputs"
            figures[f"probability {name}"] = linear_figure(self._on(k, identity), meaning)
        if self.input_dims == self.output_dims:
            figures["repeatability"] = Figure(
                lambda state: inner(self._slope_of_repeats(state), state) / 2,
                0,
                1,
                "how often a second measurement would agree, on average over all inputs",
                slope=self._slope_of_repeats,
            )
        return figures

    def _on(self, branch: int, matrix: Array) -> Array:
        is_it = np.arange(len(self.outcomes)) == branch
        return self.constraint.joined(np.multiply.outer(is_it, matrix))

    def _slope_of_repeats(self, state: Array) -> Array:
        """The gradient of the sum of tr(E_k rho_k), with rho_k what branch k leaves of I / d."""
        d = self.constraint.inputs
        left = np.einsum("kaiaj->kji", self.constraint.blocks(state).reshape(-1, d, d, d, d))
        return self.constraint.joined(
            kron(np.eye(d), self._effects(state)) + kron(d * left, np.eye(d))
        )

    def figures_against(self, target: Array) -> dict[str, Figure]:
        return {
            f"fidelity {name}": self._branch_fidelity(k, block / block.trace().real)
            for k, (name, block) in enumerate(zip(self.outcomes, self.constraint.blocks(target)))
            if block.trace().real > _NEVER
        }

    def _branch_fidelity(self, branch: int, target: Array) -> Figure:
        root = measures.root_of(target)

        def tangent(state: Array) -> tuple[float, Array]:
            block = self.constraint.blocks(state)[branch]
            value, slope = measures.fidelity_tangent(
                root, block / (chance := max(block.trace().real, _NEVER))
            )
            return value, self._on(branch, (slope - value * np.eye(len(block))) / chance)

        return Figure(
            lambda state: tangent(state)[0],
            0,
            1,
            "of this branch to the target's, each scaled to a probability of 1",
            slope=lambda state: tangent(state)[1],
            bend="slight" if is_pure(target) else "concave",
        )

    def from_fidelity(self) -> Mapping[str, tuple[float, float]]:
        return {}

    def output_of(self, matrix: Array) -> Array:
        return super().output_of(self.constraint.blocks(matrix).sum(axis=0))


@dataclass(frozen=True, kw_only=True)
class Detectors(Instruments):
    """Instruments with no output. Each branch is its effect, transposed."""

    noun, title = "detector", "Detector tomography report"
    fidelity_meaning = "of the effects to the target's; 1 is perfect"
    assumption = "The probes are taken as exact, so errors in preparing them count against it."
    advice_on_misfit = "Check the probes and their labels, and look for drift"

    @property
    def num_qubits(self) -> int | None:
        return Space(self.input_dims).num_qubits

    @property
    def portraits(self) -> tuple[str, ...]:
        return ("assignment",)

    @property
    def reads_levels(self) -> bool:
        """Whether its outcomes are named after the basis states."""
        return self.outcomes == digit_strings(self.input_dims)

    def __str__(self) -> str:
        return (
            f"a detector with {counted(len(self.outcomes), 'outcome')} on {Space(self.input_dims)}"
        )

    def estimate(self, matrix: Array) -> ByOutcome:
        return self.effects(matrix)

    def channel(self, matrix: Array) -> Choi:
        """The channel that leaves the outcome's number."""
        return Choi(self.constraint.inputs * matrix, self.input_dims, (len(self.outcomes),))

    def _own_figures(self) -> dict[str, Figure]:
        d = self.constraint.inputs

        def rightly_assigned(state: Array) -> Array:
            chances = self.constraint.blocks(state).diagonal(axis1=1, axis2=2).real
            guesses = np.arange(d) if self.reads_levels else chances.argmax(axis=1)
            return self.constraint.joined(np.eye(d)[guesses, None] * np.eye(d))

        def off_diagonal(state: Array) -> Array:
            return d * (self.constraint.dephased(state) - np.diag(state.diagonal()))

        guessed = "" if self.reads_levels else ", if each outcome is taken for its likeliest"
        return {
            "assignment_fidelity": Figure(
                lambda state: inner(rightly_assigned(state), state),
                0,
                1,
                f"how often a basis state is read as itself{guessed}",
                slope=rightly_assigned,
            ),
            "off_diagonal": Figure(
                lambda state: math.sqrt(max(inner(off_diagonal(state), state), 0)),
                0,
                math.sqrt(1 - 1 / d),
                "the size of the effects' off-diagonal entries; 0 if it only mistakes outcomes",
                slope=off_diagonal,
                bend="length",
            ),
        }

    def figures_against(self, target: Array) -> dict[str, Figure]:
        return {}

    def branches(self, matrix: Array) -> ByOutcome:
        raise NotOfThisFit("a detector leaves no state, so its fit has no branches: use .effects")

    def probe_shots(self, runs: Runs) -> float:
        if not self.reads_levels or len(set(self.input_dims)) > 1:
            return 0.0
        states = np.concatenate([part.inputs.stack for part, _ in runs if part.inputs is not None])
        shots = np.concatenate([part.by_setting(counts) for part, counts in runs])
        return worth_of_probes(states, shots, self.input_dims)

    def as_readout(self, matrix: Array) -> Array:
        if not self.reads_levels:
            raise TomographyError(
                "a detector serves as readout= if it has an outcome for each basis state, and "
                f"this one has {[*self.outcomes[:8]]}: put its effects into from_povm"
            )
        return self._effects(matrix)

    @property
    def advice_on_quantity(self) -> str:
        return "probe with more states, such as every product of 0, 1, + and r"
