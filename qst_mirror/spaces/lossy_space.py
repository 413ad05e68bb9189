"""Processes that lose some inputs more often than others, known up to one factor."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from qiskit.quantum_info import Choi

from ..optimize.choi import trace_out
from ..optimize.constraints import STATES, Constraint
from ..support.arrays import Array, kron
from .channel_space import Channels
from .state_space import Figure


@dataclass(frozen=True, kw_only=True)
class LossyChannels(Channels):
    """Completely positive maps. Each is held as its Choi state, which can be any state."""

    assumption = (
        "The inputs are taken as exact and as equally intense. Loss that all inputs share cannot "
        "be seen, and does not count against the process."
    )
    advice_on_misfit = (
        "Check the inputs and the labels, and that every setting had the same trials or time"
    )
    preserves_trace = False

    @property
    def constraint(self) -> Constraint:
        return STATES

    def __str__(self) -> str:
        return f"a lossy process {self._sites}"

    def as_plain(self) -> dict[str, Any]:
        return super().as_plain() | {"is_lossy": True}

    @property
    def sides(self) -> dict[str, Any]:
        return super().sides | {"lossy": True}

    def channel(self, matrix: Array) -> Choi:
        """It is scaled to pass its best input whole."""
        best = self._transmissions(matrix)[0][-1]
        return Choi(matrix / best, self.input_dims, self.output_dims)

    def _transmissions(self, matrix: Array) -> tuple[Array, Array]:
        return np.linalg.eigh(trace_out(matrix, math.prod(self.input_dims)))

    def _own_figures(self) -> dict[str, Figure]:
        def ratio(state: Array) -> float:
            values, _ = self._transmissions(state)
            return float(values[0] / values[-1])

        def slope(state: Array) -> Array:
            values, vectors = self._transmissions(state)
            worst, best = (np.outer(ket, ket.conj()) for ket in vectors.T[[0, -1]])
            on_inputs = (worst - ratio(state) * best) / values[-1]
            return kron(on_inputs, np.eye(math.prod(self.output_dims)))

        meaning = "of the worst input over that of the best; 1 if all are lost alike"
        return {
            "least_transmission": Figure(ratio, 0, 1, meaning, slope=slope, bend="concave")
        } | super()._own_figures()

    def offers(self, method: str) -> bool:
        return True
