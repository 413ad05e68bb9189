"""`StateTomographyFitter`: the class that users of Ignis know."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qiskit.circuit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix

from ..adapters.results.reading import from_qiskit
from ..choices import DEFAULT_METHOD
from ..data.given_readout import Readout
from ..fitting.checked import fit
from ..results import FitResult


class StateTomographyFitter:
    """Qiskit results in, a `DensityMatrix` out. The arguments are those of `from_qiskit`.

    Attributes:
        data: The counts with their effects.
        result: The `FitResult` of the latest `fit`, with its certificate.

    Example:
        >>> from qiskit_aer import AerSimulator
        >>> circuits = qm.tomography_circuits(QuantumCircuit(2))
        >>> qm.StateTomographyFitter(AerSimulator().run(circuits).result(), circuits).fit().dims()
        (2, 2)
    """

    def __init__(
        self,
        result: Any,
        circuits: Sequence[QuantumCircuit] | None = None,
        *,
        readout: Readout = None,
        **options: Any,
    ) -> None:
        data = from_qiskit(result, circuits, readout=readout, **options)
        remedy = "use qm.fit(qm.from_qiskit(result, circuits)).channel"
        data.space.require_state("StateTomographyFitter", remedy)
        self.data = data
        self.result: FitResult | None = None

    def fit(self, method: str = DEFAULT_METHOD, **options: Any) -> DensityMatrix:
        """The state of greatest likelihood. The arguments are those of `qst_mirror.fit`."""
        self.result = fit(self.data, method, **options)
        return self.result.state
