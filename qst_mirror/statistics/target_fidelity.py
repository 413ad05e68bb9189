"""`fidelity`: how close the measured state or process is to a target."""

from __future__ import annotations

from functools import cached_property
from typing import TypeGuard

import numpy as np
from qiskit import QuantumCircuit

from ..data.container import TomographyData, require_data
from ..data.draws import DrawnStabilisers
from ..data.given_targets import as_unknown
from ..data.local_shots import LocalShots
from ..errors import IncompleteDataWarning, TomographyError, warn, warns_once
from ..spaces import measures, pure_states
from ..spaces.pure_states import MOST_DENSE_QUBITS, Cat
from ..spaces.stabilisers import Stabilisers
from ..support.arrays import Array, Seed
from ..support.checks import fraction, random_numbers
from ..support.progress import shows_progress
from .direct import stabiliser_tests
from .direct.finishing import MOST_FITTED, designs_for, is_parity_scan, told
from .direct.matrix_means import mean_of_matrix
from .direct.oscillations import fidelity_to_cat
from .direct.pauli_means import Uncovered
from .direct.tally import Found
from .estimating import Estimates
from .folds import require_events
from .intervals import Interval
from .unbiased import Quantity, is_determined

_NAME = "fidelity to this target"
# Up to so many qubits, it takes seconds to find out whether tilted settings determine a quantity.
_MOST_PROBED = 8


@warns_once
@shows_progress
def fidelity(
    data: TomographyData,
    target: object,
    *,
    level: float = 0.95,
    seed: Seed = None,
    progress: bool | None = None,
) -> Interval:
    """The fidelity of the measured state to a target, as `qiskit.quantum_info.state_fidelity`.

    For a process it is `qiskit.quantum_info.process_fidelity`, and a unitary is a pure target.
    Errors in preparing the inputs count against the process.

    For a pure target the estimate is unbiased, which the fidelity of a fitted state is not; the
    price is that it can exceed 1. For a mixed target the interval is wider than it need be.
    It allows for the noise of a calibration from counts. Counts that reject the model warn
    `ModelWarning`. For an ill-conditioned measurement it turns to `bootstrap`, and says so.

    For ``"ghz"`` or a Clifford circuit it works at any width: from a `plan`, or for a GHZ state
    from all-Z and a parity oscillation. Other settings that test every generator of the target give
    only bounds, and warn of it. The estimate is then the lower one, and the interval spans both.

    Args:
        data: The counts. They need only determine this fidelity, not the whole state.
        target: A circuit, `Statevector`, `DensityMatrix`, `Clifford`, ket, matrix, `FitResult` or
            QuTiP ``Qobj``; or a name: ``"bell"``,
            ``"singlet"``, ``"ghz"``, ``"w"``, or a label such as ``"0+"`` or ``"HV"``. For a
            process, a gate, circuit, unitary matrix, one of Qiskit's channels, or a gate's name.
            The circuit that was measured stands for its measured qubits, in their order.
        level: The confidence level.
        seed: Seeds the split of the shots into folds, or any draw of stabilisers.
        progress: As in `fit`.

    Example:
        >>> data = qm.simulate(np.diag([0.9, 0.1]), shots=1000, seed=1)
        >>> 0.9 in qm.fidelity(data, [1, 0], seed=1)
        True
    """
    return Target(target, require_data(data)).told_fidelity(Estimates(data, level, seed))


class Target:
    """A target for some data, in whichever forms it has."""

    def __init__(self, given: object, data: TomographyData) -> None:
        self._given, self._data = given, data
        n, wiring = data.num_qubits or 0, data.provenance.wiring
        is_drawn = any(isinstance(each, DrawnStabilisers) for each in data.provenance.designs)
        is_wide = n > MOST_DENSE_QUBITS or (
            is_drawn and pure_states.given_stabilisers(given, n, wiring) is not None
        )
        self.is_dense = not is_wide or data.is_complete
        if self.is_dense:
            self.quantity = fidelity_to(given, data)
        elif self.stabilisers is None and self.cat is None:
            raise TomographyError(
                f"above {MOST_DENSE_QUBITS} qubits the target must be 'ghz', a label such as 0+1, "
                f"or a Clifford circuit that prepares a pure state of the {data.num_qubits} "
                "measured qubits. For any other, take a marginal of a few, as in "
                "data.marginal([0, 1]) (--qubits 0,1)"
            )

    @cached_property
    def stabilisers(self) -> Stabilisers | None:
        """Its canonical generators, if it is a stabiliser state."""
        if self.is_dense:
            return pure_states.stabilisers_of(self.quantity.observable)
        wiring = self._data.provenance.wiring
        return pure_states.given_stabilisers(self._given, self._data.num_qubits, wiring)

    @cached_property
    def cat(self) -> Cat | None:
        """Its two strings and their phase, if it is a GHZ state of any kind."""
        if self.is_dense:
            ket = pure_states.ket_of(self.quantity.observable)
            return pure_states.cat_of_ket(ket) if self.quantity.is_linear else None
        if self.stabilisers is not None:
            return pure_states.cat_of_stabilisers(self.stabilisers)
        given, wiring, n = self._given, self._data.provenance.wiring, len(self._data.dims)
        order = [*range(n)]
        if isinstance(given, QuantumCircuit):
            if given.num_qubits != n:
                return None
            order = ((wiring and wiring.wires_in(given)) or [order])[0]
        wide = pure_states.given_ket(given, "target")
        cat = None if wide is None or len(wide) != 2**n else pure_states.cat_of_ket(wide)
        return cat and cat._replace(bits=cat.bits[order])

    def told_fidelity(self, estimates: Estimates) -> Interval:
        """`fidelity`, with a warning if it is only bounds."""
        interval, are_bounds = self.fidelity(estimates)
        if are_bounds:
            warn(
                "the settings give only bounds on the fidelity: the estimate is the lower bound, "
                "and the interval reaches to the upper one. For the value itself, measure "
                "qm.plan(target). If these are the counts of a plan, give them to plan.data, in "
                "the plan's order",
                IncompleteDataWarning,
            )
        return interval

    def fidelity(self, estimates: Estimates) -> tuple[Interval, bool]:
        """The interval by the best route, with its doubts told, and whether it is only bounds."""
        if (found := self.from_shots(self._data, estimates.level, estimates.seed)) is None:
            return estimates.of(self.quantity), False
        return told(self._data, found, 0.0, 1.0), found.are_bounds

    def from_shots(self, data: TomographyData, level: float, seed: Seed) -> Found | None:
        """The fidelity without a fit, unless a fit gives it better or the data need one."""
        level, rng = fraction(level, "level"), random_numbers(seed)
        require_events(data)
        designs = []
        if self.is_dense:
            if not (self.quantity.is_linear and data.num_qubits):
                return None
            designs = designs_for(self.quantity.observable, data)
            is_small = data.num_qubits <= MOST_FITTED and not is_parity_scan(data)
            if not designs and (
                is_determined(data, self.quantity) if is_small else data.is_complete
            ):
                return None
        if (shots := LocalShots.of(data)) is None:
            return None
        if drawn := [each for each in data.provenance.designs if self._was_drawn_in(each)]:
            assert self.stabilisers is not None
            return stabiliser_tests.from_plans(shots, self.stabilisers, drawn, level, rng)
        if self.is_dense:
            try:
                return mean_of_matrix(shots, self.quantity.observable, designs, _NAME, level)
            except Uncovered:
                if self.stabilisers is None and self.cat is None:
                    if shots.is_tilted.any():
                        return None
                    raise
        return self._from_few_settings(data, shots, level, rng)

    def _from_few_settings(
        self, data: TomographyData, shots: LocalShots, level: float, rng: np.random.Generator
    ) -> Found | None:
        if found := self.cat and fidelity_to_cat(shots, self.cat, level):
            return found
        is_probed = shots.num_qubits <= _MOST_PROBED and shots.is_tilted.any()
        if is_probed and is_determined(data, self.quantity):
            return None
        if self.stabilisers is None:
            raise Uncovered(
                f"the settings do not determine the {_NAME}: measure every qubit along Z, and then "
                "all on the equator at the angles k pi / (n + 1), for k = 0 to n. Turn a qubit the "
                "other way if its bit differs from the others'"
            )
        return stabiliser_tests.bounds(shots, self.stabilisers, level, rng)

    def _was_drawn_in(self, design: object) -> TypeGuard[DrawnStabilisers]:
        return (
            isinstance(design, DrawnStabilisers)
            and self.stabilisers is not None
            and np.array_equal(design.generators, self.stabilisers.bits)
        )


def fidelity_to(target: object, data: TomographyData) -> Quantity:
    """The quantity that `fidelity` estimates from a fit."""
    state = as_unknown(target, "target", data)
    kind = Quantity if pure_states.is_pure(state) else _FidelityToMixed
    return kind(state, _NAME, bounds=(0.0, 1.0))


class _FidelityToMixed(Quantity):
    """It is concave, and is estimated through its tangents."""

    is_linear = False

    @cached_property
    def _root(self) -> Array:
        return measures.root_of(self.observable)

    def tangent(self, state: Array) -> tuple[float, Array]:
        return measures.fidelity_tangent(self._root, state)
