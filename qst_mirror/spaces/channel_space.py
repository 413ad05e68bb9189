"""Channels, each held as its Choi state J / d_in: the outputs first, then the inputs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit.quantum_info import Choi, DensityMatrix

from ..errors import TomographyError
from ..measurements.input_states import Inputs
from ..optimize.constraints import Constraint
from ..solvers import TAKE_PROCESSES
from ..support.arrays import Array, kron, tensor
from . import measures
from .given_channels import as_channel
from .given_circuits import as_circuit
from .state_space import Figure, Runs, Space


@dataclass(frozen=True, kw_only=True)
class Channels(Space):
    """Completely positive maps that preserve the trace, into the states of `output`."""

    output: Space

    noun, title = "channel", "Process tomography report"
    estimate_name, matrix_name = "Choi matrix", "Choi state"
    purity_name = "purity of the Choi state"
    fidelity_meaning = "of the process to the target; 1 is perfect"
    assumption = (
        "The inputs are taken as exact, so errors in preparing them count against the process."
    )
    advice_on_misfit = (
        "Check the inputs, the labels and the readout calibration, and look for loss or drift"
    )
    advice_on_size = "measure the same qubits in both"
    advice_on_memory = "Measure the process on fewer qubits (qubits=)"
    is_gate = True

    @classmethod
    def into(cls, output: Space, input_dims: tuple[int, ...]) -> "Channels":
        """Those from subsystems of these dimensions."""
        return cls(output.dims + input_dims, output=output)

    @property
    def input_dims(self) -> tuple[int, ...]:
        return self.dims[len(self.output.dims) :]

    @property
    def output_dims(self) -> tuple[int, ...]:
        return self.output.dims

    @property
    def num_qubits(self) -> int | None:
        return self.output.num_qubits if self.input_dims == self.output_dims else None

    @property
    def constraint(self) -> Constraint:
        return Constraint(math.prod(self.input_dims))

    @property
    def portraits(self) -> tuple[str, ...]:
        return ("ptm",) if set(self.dims) == {2} else ("matrix",)

    @property
    def order_note(self) -> str:
        return " (the input's digits, then the output's)"

    def __str__(self) -> str:
        return f"a process {self._sites}"

    @property
    def _sites(self) -> str:
        is_alike = self.input_dims == self.output_dims
        return f"{'on' if is_alike else f'from {Space(self.input_dims)} to'} {self.output}"

    def describe(self, state: DensityMatrix) -> str:
        sizes = "from dimension {} to {}".format(*self.channel(state.data).dim)
        return f"a {'lossy ' * (not self.preserves_trace)}channel {sizes}"

    def as_plain(self) -> dict[str, Any]:
        own = {"input_dims": self.input_dims, "level_names": ""}
        return self.output.as_plain() | own

    @property
    def sides(self) -> dict[str, Any]:
        return {"input_dims": self.input_dims, "output_dims": self.output_dims}

    def estimate(self, matrix: Array) -> Any:
        return self.channel(matrix)

    def channel(self, matrix: Array) -> Choi:
        return Choi(self.constraint.inputs * matrix, self.input_dims, self.output_dims)

    def _as_circuit(self, value: object) -> object:
        return as_circuit(value)

    def _read(self, value: object, name: str) -> Array:
        channel, inputs = (
            as_channel(value, name, lossy=not self.preserves_trace),
            math.prod(self.input_dims),
        )
        if channel.dim == (inputs, 2 ** len(self.output_dims)) and min(self.output_dims) > 2:
            lift = kron(np.eye(inputs), lowest_levels(self.output_dims))
            channel = Choi(lift @ channel.data @ lift.T, inputs, math.prod(self.output_dims))
        if channel.dim != (wanted := (inputs, math.prod(self.output_dims))):
            raise TomographyError(
                f"{name} takes dimension {channel.dim[0]} to {channel.dim[1]}, but the data "
                f"{inputs} to {wanted[1]}: give the channel of the prepared and measured qubits "
                "only"
            )
        return channel.data / channel.data.trace().real

    def figures(self, partition: Sequence[int]) -> dict[str, Figure]:
        if np.ravel(partition).tolist() != [0]:
            raise TomographyError("partition= is for the negativity of a state: leave it out")
        return self._own_figures()

    def _own_figures(self) -> dict[str, Figure]:
        d, of_choi = math.prod(self.dims), "of the Choi state"
        in_bits = f"{of_choi}, in bits"
        return {
            "purity": Figure(measures.purity, 1 / d, 1, f"{of_choi}; 1 for a unitary", of_choi),
            "entropy": Figure(
                measures.entropy, 0, math.log2(d), f"{in_bits}; 0 for a unitary", in_bits
            ),
        }

    def from_fidelity(self) -> Mapping[str, tuple[float, float]]:
        """The mean fidelity of a gate's outputs over pure inputs (Nielsen, 2002)."""
        if (d := self.constraint.inputs) != math.prod(self.output_dims):
            return {}
        return {"average_gate_fidelity": (d / (d + 1), 1 / (d + 1))}

    def incompleteness(self, runs: Runs, share: str) -> str:
        states = np.concatenate([part.inputs_used(counts) for part, counts in runs])
        rank, needed = (
            Inputs([states], self.input_dims).rank(np.ones(len(states), bool)),
            states[0].size,
        )
        cure = (
            f"The inputs span {rank} of {needed} directions: prepare every product of 0, 1, + and r"
        )
        if set(self.input_dims) != {2}:
            cure = (
                f"{cure.partition(':')[0]}: prepare each level, and a + b and a + ib of each pair"
            )
        if rank == needed:
            cure = self.output.advice_on_settings.removesuffix(", or fit a marginal")
        return (
            f"the inputs and settings are not informationally complete{share}: they do not "
            f"determine the {self.noun}, and others may fit as well as this one. {cure}"
        )

    @property
    def advice_on_quantity(self) -> str:
        return f"{self.output.advice_on_quantity}, after all inputs"

    @property
    def edge_levels(self) -> int:
        return self.output.edge_levels

    def output_of(self, matrix: Array) -> Array:
        return np.einsum(
            "aiaj->ij",
            matrix.reshape((math.prod(self.input_dims), math.prod(self.output_dims)) * 2),
        )

    def require_state(self, purpose: str, remedy: str) -> None:
        raise TomographyError(f"{purpose} needs the data of a state, not of a process: {remedy}")

    def offers(self, method: str) -> bool:
        return method in TAKE_PROCESSES

    def require_method(self, method: str, rank: int | None) -> None:
        if not self.offers(method):
            raise TomographyError(
                f"method {method!r} fits states only: for a process use {', '.join(TAKE_PROCESSES)}"
            )
        if rank is not None and rank < self.least_rank:
            raise TomographyError(
                f"a channel with so small an output has at least {self.least_rank} Kraus "
                "operators: raise rank="
            )


def lowest_levels(dims: Sequence[int]) -> Array:
    """The isometry that puts a qubit into the levels 0 and 1 of each site."""
    return tensor(np.eye(size, 2) for size in dims)
