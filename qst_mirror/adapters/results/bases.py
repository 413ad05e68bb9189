"""The measurement and preparation bases of qiskit-experiments, which is never imported."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from ...data import TomographyData, from_povm
from ...data.given_inputs import USUAL_INPUTS, parse_inputs
from ...data.pauli_tables import grid_is_faster
from ...data.povm import checked_effects
from ...data.repeats import pool_repeats
from ...errors import TomographyError
from ...kernels.pauli import PROJECTORS
from ...measurements import ListedSettings, ProductGrid
from ...spaces.given_states import as_state
from ...support.arrays import Array, dagger, tensor
from ...support.memory import require_memory

#: Their Pauli basis counts Z, X, Y, and ours X, Y, Z.
PAULI_ORDER = np.array([2, 0, 1])
OTHER_INPUTS = (
    "these circuits of qiskit-experiments do not prepare the Pauli states that their indices "
    "suggest: pass their PreparationBasis as preparation_basis="
)
# Up to four qubits, checking every effect takes no time. Beyond, a sample finds any rule broken.
_CHECK_EVERY_EFFECT_UP_TO = 6**4
_SETTINGS_SAMPLED = 100


def basis_data(
    basis: Any, qubits: Sequence[int], indices: Array, table: Array, twirled: bool = False
) -> TomographyData:
    """Data from rows of counts and their (rows, qubits) indices into a `MeasurementBasis`.

    Every effect is asked for with its physical qubits and nothing is cached: a noisy basis looks
    like the ideal one, and two of different noise compare equal.
    """
    qubits = tuple(qubits)
    dims, outcomes = tuple(basis.matrix_shape(qubits)), math.prod(basis.outcome_shape(qubits))
    if table.shape[1] != outcomes:
        raise TomographyError(f"the basis has {outcomes} outcomes, but the counts {table.shape[1]}")
    effects = (
        _qubit_effects(basis, qubits) if set(dims) == {2} and outcomes == 2 ** len(dims) else None
    )
    if effects is not None and _is_product(basis, qubits, indices, effects):
        return _product_data(effects, indices, table, twirled)
    require_memory(64 * table.size * math.prod(dims) ** 2, "a basis that is no product of qubits")
    matrices = [
        basis.matrix(index, k, qubits) for index in indices.tolist() for k in range(outcomes)
    ]
    return from_povm(matrices, table.ravel(), model="multinomial", dims=dims)


def input_states(
    basis: Any, qubits: Sequence[int], indices: Array
) -> tuple[list[list[Array]], tuple[int, ...]]:
    """The states at (inputs, qubits) indices into a `PreparationBasis`, as `parse_inputs` gives.

    Without a basis they are Pauli's: the six states if an index needs them, and otherwise the four.
    """
    if basis is None:
        if not 0 <= indices.min() <= indices.max() < 6:
            raise TomographyError(OTHER_INPUTS)
        letters = USUAL_INPUTS[4 if indices.max() < 4 else 6]
        return parse_inputs(["".join(letters[k] for k in row[::-1]) for row in indices])
    qubits = tuple(qubits)
    whole = [as_state(basis.matrix(row, qubits), f"preparation {row}") for row in indices.tolist()]
    dims = tuple(map(int, basis.matrix_shape(qubits)))
    with suppress(ValueError, LookupError, NotImplementedError):
        local = cache(lambda k, qubit: np.asarray(basis.matrix((k,), (qubit,))))
        factors = [[*map(local, row, qubits)] for row in indices.tolist()]
        if all(abs(tensor(each) - state).max() < 1e-10 for each, state in zip(factors, whole)):
            return factors, dims
    return [[state] for state in whole], dims


def _qubit_effects(basis: Any, qubits: tuple[int, ...]) -> Array | None:
    """Shape (qubits, bases, 2, 2, 2), if each qubit has two-outcome measurements of its own."""
    bases = max(basis.index_shape(qubits))
    try:
        matrices = [
            basis.matrix((b,), k, (q,)) for q in qubits for b in range(bases) for k in (0, 1)
        ]
    except (ValueError, IndexError, KeyError, NotImplementedError):
        return None
    effects = checked_effects(matrices).reshape(len(qubits), bases, 2, 2, 2)
    return effects if np.allclose(effects.sum(axis=2), np.eye(2), atol=1e-9) else None


def is_ideal_pauli(basis: Any, qubits: tuple[int, ...]) -> bool:
    """Whether a basis measures Z, X and Y on these qubits, without errors."""
    if set(basis.index_shape(qubits)) != {3} or set(basis.matrix_shape(qubits)) != {2}:
        return False
    effects = _qubit_effects(basis, qubits)
    return (
        effects is not None
        and np.allclose(effects, PROJECTORS[PAULI_ORDER], rtol=0, atol=1e-12)
        and _is_product(basis, qubits, np.zeros((1, len(qubits)), dtype=int), effects)
    )


def _is_product(basis: Any, qubits: tuple[int, ...], indices: Array, effects: Array) -> bool:
    """A "local" basis may hold joint effects for just these qubits, which one qubit never shows."""
    outcomes, rng = 2 ** len(qubits), np.random.default_rng(0)
    if len(indices) * outcomes <= _CHECK_EVERY_EFFECT_UP_TO:
        sample = [(index, k) for index in indices.tolist() for k in range(outcomes)]
    else:
        chosen = [indices[0], *rng.choice(indices, _SETTINGS_SAMPLED * 64 // max(outcomes, 64))]
        sample = [(index.tolist(), int(rng.integers(outcomes))) for index in chosen]
        sample += [(indices[0].tolist(), k) for k in (0, outcomes - 1)]
    for index, outcome in sample:
        product = tensor(effects[q, b, outcome >> q & 1] for q, b in enumerate(index))
        if abs(basis.matrix(index, outcome, qubits) - product).max() > 1e-10:
            return False
    return True


def _product_data(effects: Array, indices: Array, table: Array, twirled: bool) -> TomographyData:
    n, bases = effects.shape[:2]
    indices, rows, provenance = pool_repeats(indices, table, lambda row: f"bases {row.tolist()}")
    if grid_is_faster(n, len(indices), rows.itemsize, bases):
        grid = np.zeros((bases**n, 2**n), dtype=rows.dtype)
        grid[indices @ bases ** np.arange(n)] = rows
        return TomographyData(ProductGrid(effects, twirled=twirled), grid, provenance)
    # Any two-outcome measurement of a qubit is a rotation and then a noisy readout.
    values, vectors = np.linalg.eigh(effects[np.arange(n), indices, 1])
    values = values.clip(0, 1)
    listed = ListedSettings(dagger(vectors), np.stack([1 - values, values], -2), twirled)
    return TomographyData(listed, rows, provenance)
