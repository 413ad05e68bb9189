"""`fidelity`: how close the measured state or process is to a target."""

from functools import cached_property

import numpy as np

from ..data.container import TomographyData, require_data
from ..data.given_targets import as_unknown
from ..support.arrays import Array, Seed, dagger, from_spectrum, inner
from .estimating import estimate
from .intervals import Interval
from .unbiased import Quantity

# Only rounding may keep a target from being pure, since the estimate would else be biased.
_PURE_ABOVE = 1 - 1e-9


def fidelity(
    data: TomographyData, target: object, *, level: float = 0.95, seed: Seed = None
) -> Interval:
    """The fidelity of the measured state to a target, as `qiskit.quantum_info.state_fidelity`.

    For a process it is `qiskit.quantum_info.process_fidelity`, and a unitary is a pure target.
    Errors in preparing the inputs count against the process.

    For a pure target the estimate is unbiased, which the fidelity of a fitted state is not; the
    price is that it can exceed 1. For a mixed target the interval is wider than it need be.
    It allows for the noise of a calibration from counts. Counts that reject the model warn
    `ModelWarning`. For an ill-conditioned measurement it turns to `bootstrap`, and says so.

    Args:
        data: The counts. They need only determine this fidelity, not the whole state.
        target: A circuit, `Statevector`, `DensityMatrix`, ket, matrix, `FitResult` or QuTiP
            ``Qobj``; or a name: ``"bell"``,
            ``"singlet"``, ``"ghz"``, ``"w"``, or a label such as ``"0+"`` or ``"HV"``. For a
            process, a gate, circuit, unitary matrix, one of Qiskit's channels, or a gate's name.
            The circuit that was measured stands for its measured qubits, in their order.
        level: The confidence level.
        seed: Seeds the split of the shots into folds.

    Example:
        >>> data = qm.simulate(np.diag([0.9, 0.1]), shots=1000, seed=1)
        >>> 0.9 in qm.fidelity(data, [1, 0], seed=1)
        True
    """
    return estimate(data, fidelity_to(target, require_data(data)), level, seed)


def fidelity_to(target: object, data: TomographyData) -> Quantity:
    """The quantity that `fidelity` estimates."""
    state = as_unknown(target, "target", data)
    kind = Quantity if inner(state, state) > _PURE_ABOVE else _FidelityToMixed
    return kind(state, "fidelity to this target", bounds=(0.0, 1.0))


class _FidelityToMixed(Quantity):
    """It is concave, and is estimated through its tangents."""

    is_linear = False

    @cached_property
    def _root(self) -> Array:
        values, vectors = np.linalg.eigh(self.observable)
        return vectors[:, values > 1e-12] * np.sqrt(values[values > 1e-12])

    def tangent(self, state: Array) -> tuple[float, Array]:
        values, vectors = np.linalg.eigh(dagger(self._root) @ state @ self._root)
        roots = np.sqrt(np.maximum(values, 1e-30))
        return float(roots.sum() ** 2), from_spectrum(roots.sum() / roots, self._root @ vectors)
