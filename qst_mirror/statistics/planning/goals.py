"""`plan`: what the user wants to know, and the scheme that suits it."""

from __future__ import annotations

from numbers import Real
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford, DensityMatrix, SparsePauliOp

from ...data.plans import Plan
from ...data.sources import Source, source_of
from ...errors import TomographyError
from ...spaces.given_circuits import end_wires
from ...spaces.given_states import as_state, in_qiskits_terms
from ...spaces.names import named_ket
from ...spaces.pure_states import MOST_DENSE_QUBITS, given_stabilisers, is_pure, stabilisers_of
from ...support.arrays import Array, Seed, shifted
from ...support.blas import own_cores
from ...support.checks import (
    MOST_SHOTS,
    array_of,
    numeric_array,
    positive,
    random_numbers,
    whole_number,
)
from ...support.limits import OUTCOME_BITS
from ..direct.pauli_means import PauliSum
from ..expectation_values import as_matrix, parsed_observable
from .budgeting import USUAL_SETTINGS, Scheme, for_error, for_shots
from .for_matrices import ForMatrix
from .for_stabilisers import ForStabilisers
from .for_terms import ForTerms, covering

# Planning works on all 4^n Paulis of a matrix, which up to here takes seconds.
_MOST_QUBITS = 10


def plan(
    goal: object,
    *,
    error: float | None = None,
    shots: int | None = None,
    expected: object = None,
    seed: Seed = None,
    num_qubits: int | None = None,
    max_settings: int | None = None,
) -> Plan:
    """The settings, and the shots for each, to measure one fidelity or one mean.

    Pass the plan to `measure` or `simulate` as ``settings=``, and the data to `fidelity`,
    `witness` or `expectation` with the same goal.

    Args:
        goal: A pure target as in `fidelity`, of up to 10 qubits, or a Clifford circuit of any
            width. Or an observable as in `expectation`.
        error: The standard error to reach, without readout correction.
        shots: In place of `error`, the shots to spend in all.
        expected: A guess of the state, in a form that `simulate` takes, or for a target a guess of
            the fidelity. It saves shots and circuits, and the error is met if the guess is right.
            Without one, it is met whatever the state.
        seed: Seeds the draw of the settings.
        num_qubits: The width of a goal that is named, such as ``"ghz"``.
        max_settings: The most circuits to run. Without it a plan keeps to 1,000, and warns if it
            then cannot promise the error for every state, or cannot keep to them.

    Example:
        >>> plan = qm.plan("ghz", num_qubits=5, error=0.01)
        >>> len(plan.settings), plan.error <= 0.01
        (17, True)
    """
    if (error is None) == (shots is None):
        raise TomographyError("give either error=, to reach, or shots=, to spend")
    if max_settings is not None:
        max_settings = whole_number(max_settings, "max_settings")
    if num_qubits is not None:
        num_qubits = whole_number(num_qubits, "num_qubits", most=OUTCOME_BITS)
    wanted = None if error is None else positive(error, "error")
    if wanted is not None and not 1e-100 < wanted < 1e100:
        raise TomographyError(f"error={error!r} is out of all range: rescale the observable")
    total = 0 if shots is None else whole_number(shots, "shots", most=MOST_SHOTS)
    with own_cores():
        most = max_settings or USUAL_SETTINGS
        scheme = _scheme(in_qiskits_terms(goal), expected, num_qubits, most, random_numbers(seed))
        if wanted is None:
            return for_shots(scheme, total, max_settings)
        return for_error(scheme, wanted, max_settings)


def _scheme(goal: Any, expected: Any, n: int | None, most: int, rng: np.random.Generator) -> Scheme:
    is_label = (
        isinstance(goal, str)
        and bool(letters := goal.strip("+- "))
        and not letters.upper().strip("IXYZ ")
    )
    if is_label or not isinstance(goal, str):
        goal = parsed_observable(goal)
    width = _width_of(goal)
    if None not in (n, width) and n != width:
        raise TomographyError(f"the goal is of {width} qubits, not num_qubits={n}: leave that out")
    if (n := width or n) is None:
        if not (isinstance(goal, str) and goal.strip().lower() in ("ghz", "w")):
            n = len(as_state(goal, "goal")).bit_length() - 1
        elif (n := _width_of(expected)) is None:
            raise TomographyError(
                f"the goal {goal!r} does not say how wide it is: give num_qubits="
            )
    if isinstance(goal, SparsePauliOp):
        return _for_paulis(PauliSum.of(goal), expected, n, most, rng)
    is_square = not isinstance(goal, str | QuantumCircuit) and np.ndim(array_of(goal)) == 2
    if is_square and np.shape(array_of(goal))[1] > 1 and not isinstance(goal, DensityMatrix):
        matrix = as_matrix(goal, 2**n)
        if (
            abs(np.trace(matrix) - 1) > 1e-6
            or not is_pure(matrix)
            or np.linalg.norm(matrix) > 1.001
        ):
            return _for_observable(matrix, expected, rng)
    group = given_stabilisers(goal, n) if n > _MOST_QUBITS else None
    if group is None and n <= MOST_DENSE_QUBITS:
        if not is_pure(target := as_state(goal, "goal", (2,) * n)):
            raise TomographyError(
                "the fidelity to a mixed target needs the whole state: measure all settings, or "
                "give a pure target"
            )
        if n <= _MOST_QUBITS:
            return ForMatrix(target, _dense_guess(expected, n, target), rng)
        group = stabilisers_of(target)
    if group is None:
        if isinstance(goal, str) and goal.strip().lower() != "w":
            named_ket(goal, "goal", (2,) * n)  # Says which names there are.
        raise _too_wide(n)
    is_number = isinstance(expected, Real)
    return ForStabilisers(group, _fidelity(expected) if is_number else _source(expected, n), rng)


def _for_paulis(
    terms: PauliSum, expected: Any, n: int, most: int, rng: np.random.Generator
) -> Scheme:
    if not len(terms.letters):
        raise _constant()
    settings = covering(terms.letters, terms.coefficients, most if n <= _MOST_QUBITS else np.inf)
    if settings is None:
        return _for_observable(terms.matrix_on([*range(n)]), expected, rng)
    return ForTerms(terms, settings, _source(expected, n), rng)


def _for_observable(matrix: Array, expected: Any, rng: np.random.Generator) -> Scheme:
    if (n := len(matrix).bit_length() - 1) > _MOST_QUBITS:
        raise _too_wide(n)
    if np.allclose(shifted(matrix, -matrix[0, 0].real), 0, rtol=0, atol=1e-12 * abs(matrix).max()):
        raise _constant()
    return ForMatrix(matrix, _dense_guess(expected, n, None), rng)


def _width_of(value: Any) -> int | None:
    """The number of qubits, where it shows without any work."""
    if isinstance(value, str):
        group = given_stabilisers(value)
        return None if group is None else group.num_qubits
    if isinstance(value, QuantumCircuit):
        return len(end_wires(value)[1])
    if isinstance(value, Clifford | SparsePauliOp) or hasattr(value, "clifford"):
        return int(value.num_qubits)
    array = array_of(in_qiskits_terms(value))
    if not isinstance(array, np.ndarray | list | tuple):
        return None
    if (
        len(array := np.atleast_1d(numeric_array(array, "goal or expected"))).bit_count() != 1
        or len(array) < 2
    ):
        raise TomographyError(f"plans are for qubits, and {len(array)} is no dimension of qubits")
    return len(array).bit_length() - 1


def _dense_guess(expected: Any, n: int, target: Array | None) -> Array | None:
    if expected is None:
        return None
    if not isinstance(expected, Real):
        return as_state(expected, "expected", (2,) * n)
    if target is None:
        raise _no_fidelity()
    noise = (1 - _fidelity(expected)) / (2**n - 1)
    return shifted((float(expected) - noise) * target, noise)


def _source(expected: Any, n: int) -> Source | None:
    if isinstance(expected, Real):
        raise _no_fidelity()
    return None if expected is None else source_of(expected, "expected", n)


def _fidelity(expected: Any) -> float:
    if isinstance(expected, bool) or not 0 <= expected <= 1:
        raise TomographyError(
            f"expected must be a state or a fidelity from 0 to 1, not {expected!r}"
        )
    return float(expected)


def _no_fidelity() -> TomographyError:
    return TomographyError("for an observable, expected must be a state and not a number")


def _constant() -> TomographyError:
    return TomographyError(
        "the observable has the same value in every state: nothing need be measured"
    )


def _too_wide(n: int) -> TomographyError:
    return TomographyError(
        f"the goal has {n} qubits, and above {_MOST_QUBITS} it must be a sum of Paulis or a pure "
        "stabiliser state, such as that of a Clifford circuit without measurements: plan for fewer"
    )
