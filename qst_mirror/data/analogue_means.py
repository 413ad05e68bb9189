"""`from_means`: means of any observables, with Gaussian errors."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.linalg
from numpy.typing import ArrayLike
from qiskit.quantum_info import Pauli, PauliList, SparsePauliOp

from ..errors import TomographyError
from ..kernels.pauli import PAULIS
from ..measurements.analogue import Analogue, MatrixObservables
from ..measurements.base import Measurement
from ..measurements.observables import PauliObservables
from ..spaces.given_states import in_qiskits_terms
from ..support.arrays import Array, dagger, hermitian_part, shifted, tensor
from ..support.checks import array_of, numeric_array
from ..support.memory import require_memory, require_state_memory
from .container import TomographyData
from .mode_data import parity_measurement
from .pandas_tables import is_pandas
from .pauli_labels import parse_labels
from .povm import subsystems

# Far above the rounding of a computed matrix, and below any slip in a typed one.
_TOLERANCE = 1e-8
# Errors within this factor of each other are taken to be in one unit.
_ALIKE = 10
# Beyond this ratio to its error, a mean's square would swamp the others' in double precision.
_MOST_PRECISE = 1e12


def from_means(
    observables: Any,
    means: ArrayLike,
    errors: ArrayLike,
    *,
    dims: Sequence[int] | None = None,
    levels: int | None = None,
) -> TomographyData:
    """Data from the means of any observables with Gaussian errors, such as averaged voltages.

    The fit is then by weighted least squares. Means may lie beyond their observables' range.

    Args:
        observables: Pauli labels over I, X, Y and Z with qubit 0 rightmost, `SparsePauliOp`s, or
            Hermitian matrices. With `levels`, the complex points of a Wigner function.
        means: One for each observable, in its units.
        errors: The standard error of each mean or of all, or their covariance matrix.
        dims: The dimension of each subsystem, qubit 0 first. By default qubits, if they can be.
        levels: For a mode, how many number states to keep. The means are then values of the Wigner
            function, with integral 1 and at most 2 / pi.

    Example:
        >>> qm.from_means(["X", "Y", "Z"], [0.1, -0.2, 1.02], 0.03)
        <TomographyData: 1 qubit, 3 means with Gaussian errors>
    """
    values = numeric_array(_in_order(observables, means), "means", real=True).astype(float)
    spread = numeric_array(_in_order(observables, errors), "errors", real=True).astype(float)
    if levels is not None:
        if dims is not None:
            raise TomographyError("levels= is for one mode, and dims= for other systems: drop one")
        given: Measurement = parity_measurement(observables, levels)
        if np.shape(observables) == values.shape:  # Perhaps a grid of points.
            spread, values = (
                spread.ravel() if spread.shape == values.shape else spread,
                values.ravel(),
            )
        values, spread = values * np.pi / 2, spread * (np.pi / 2) ** (1 + (spread.ndim == 2))
        operators: Measurement | Array = given
        labels = [*map(given.label, range(given.shape[0]))]
    else:
        operators, labels = _operators(observables, dims)
    if not (count := len(labels)):
        raise TomographyError("there are no observables: give at least one")
    if values.shape != (count,) or spread.shape not in ((), (count,), (count, count)):
        raise TomographyError(
            f"there are {count} observables, but means has shape {values.shape} and errors "
            f"{spread.shape}: give a mean for each, and one error, one for each, or a covariance"
        )
    if spread.ndim == 2 and not (spread * (1 - np.eye(count))).any() and spread.min() >= 0:
        spread = np.sqrt(spread.diagonal())
    if spread.ndim == 2 and levels is not None:
        raise TomographyError("levels= takes independent errors: give the observables as matrices")
    if isinstance(operators, Measurement) and spread.ndim < 2:
        is_fixed = np.array([not label.strip("I") for label in labels])
        return _weighted(operators, values, _checked_errors(spread, labels, is_fixed, values - 1))
    return _of_matrices(_as_matrices(operators), labels, values, spread, dims)


def _in_order(observables: Any, given: Any) -> Any:
    """Values that bear labels are matched by them. Any others are taken by position."""
    is_labelled = is_pandas(given, "Series") or is_pandas(given, "DataFrame")
    if not hasattr(given, "keys") or (
        is_labelled and not any(isinstance(key, str) for key in given.index[:1])
    ):
        return given
    labels = [*observables] if np.iterable(observables) else []
    if not all(isinstance(label, str) and label in given for label in labels):
        raise TomographyError("values by label need the same labels as observables: give a list")
    if is_pandas(given, "DataFrame"):
        return given.loc[labels, labels]
    return (
        given if [*given.keys()] == labels and is_labelled else [given[label] for label in labels]
    )


def _operators(
    observables: Any, dims: Sequence[int] | None
) -> tuple[Measurement | Array, list[str]]:
    is_single = isinstance(observables, str | Pauli | SparsePauliOp)
    if is_single or not np.iterable(observables) or not (listed := [*observables]):
        raise TomographyError("observables must be a list, such as ['X', 'Y', 'Z'], or of matrices")
    listed = [x.to_label() if isinstance(x, Pauli | PauliList) else x for x in listed]
    if all(isinstance(x, str) and x[:1] != "-" for x in listed):
        require_state_memory((paulis := parse_labels(listed, "IXYZ")).shape[1])
        if set(subsystems(dims, 2 ** paulis.shape[1])) != {2}:
            raise TomographyError("Pauli labels are of qubits: leave dims= out")
        named = PauliObservables(paulis)
        return named, [*map(named.label, range(len(paulis)))]
    labels = [x if isinstance(x, str) else f"observable {k}" for k, x in enumerate(listed)]
    matrices = numeric_array([*map(_matrix_of, listed)], "observables").astype(complex)
    if matrices.ndim != 3 or not 2 <= matrices.shape[1] == matrices.shape[2]:
        raise TomographyError(
            f"observables has shape {matrices.shape}: give labels or square matrices. For the "
            "points of a Wigner function, give levels= too"
        )
    skew = abs(matrices - dagger(matrices)).max(axis=(1, 2)) - _TOLERANCE * abs(matrices).max(
        axis=(1, 2)
    )
    if (skew > 0).any():
        raise TomographyError(
            f"{labels[skew.argmax()]} is not Hermitian: give (A + A*) / 2 with the real part of "
            "its mean, and (A - A*) / 2j with the imaginary part"
        )
    return hermitian_part(matrices), labels


def _matrix_of(observable: Any) -> Any:
    if isinstance(observable, str):
        (pauli,) = parse_labels([observable.removeprefix("-")], "IXYZ")
        require_state_memory(len(pauli))
        return (-1) ** observable.startswith("-") * tensor(PAULIS[pauli])
    if isinstance(observable, SparsePauliOp):
        require_state_memory(observable.num_qubits)
        return observable.to_matrix()
    return array_of(in_qiskits_terms(observable))


def _as_matrices(operators: Measurement | Array) -> Array:
    if not isinstance(operators, Measurement):
        return operators
    count, d = operators.shape[0], operators.dimension
    require_memory(64 * count * d * d, "observables with a covariance", "Give independent errors")
    return shifted(2 * np.array([operators.effect(2 * k) for k in range(count)]), -1)


def _checked_errors(errors: Array, labels: list[str], is_fixed: Array, misses: Array) -> Array:
    """Infinite ones for constants that were given as all but exact, which say nothing."""
    errors = np.broadcast_to(errors, len(labels))
    usual = np.median(errors[~is_fixed]) if not is_fixed.all() else 0
    is_exact = is_fixed & (errors >= 0) & (errors <= usual / _ALIKE)
    if (is_wrong := is_exact & (abs(misses) > 1e-6 + 5 * errors)).any():
        raise TomographyError(
            f"{labels[is_wrong.argmax()]} has one value in every state, and its mean misses that "
            f"by {misses[is_wrong.argmax()]:.3g}: check the scale of the means, or leave it out"
        )
    errors = np.where(is_exact, np.inf, errors)
    if errors.min() <= 0:
        raise TomographyError(
            f"the error of {labels[errors.argmin()]} is {errors.min():g}: give one above zero"
        )
    return errors


def _of_matrices(
    matrices: Array, labels: list[str], means: Array, spread: Array, dims: Sequence[int] | None
) -> TomographyData:
    """Each observable is made traceless, independent of the others, and scaled into -1 to 1."""
    d = matrices.shape[1]
    offsets = np.trace(matrices, axis1=1, axis2=2).real / d
    varying, means = matrices - offsets[:, None, None] * np.eye(d), means - offsets
    is_fixed = abs(varying).max(axis=(1, 2)) <= _TOLERANCE * abs(offsets)
    if is_fixed.all():
        raise TomographyError("every observable is a multiple of the identity: measure others")
    own = spread if spread.ndim < 2 else np.sign(spread.diagonal()) * abs(spread.diagonal()) ** 0.5
    errors = _checked_errors(own, labels, is_fixed, means)
    kept = np.flatnonzero(errors < np.inf)
    varying, means, errors = varying[kept] * ~is_fixed[kept, None, None], means[kept], errors[kept]
    if spread.ndim == 2:
        root = _root_of(spread[np.ix_(kept, kept)] / np.outer(errors, errors)) * errors[:, None]
        # Each mean is replaced by what is new in it, given those before it.
        errors, root = root.diagonal(), root / root.diagonal()
        varying = scipy.linalg.solve_triangular(root, varying.reshape(len(kept), -1), lower=True)
        varying, means = (
            varying.reshape(-1, d, d),
            scipy.linalg.solve_triangular(root, means, lower=True),
        )
    norms = abs(np.linalg.eigvalsh(varying)).max(axis=1)
    is_one_unit = spread.ndim < 2 and errors.max() <= _ALIKE * errors.min()
    scales = np.full(len(kept), norms.max()) if is_one_unit else np.maximum(norms, errors)
    inner = MatrixObservables(
        varying / scales[:, None, None], np.array(subsystems(dims, d)), np.array(labels)[kept]
    )
    return _weighted(inner, means / scales, errors / scales)


def _root_of(correlations: Array) -> Array:
    if abs(correlations - correlations.T).max() > 1e-6:
        raise TomographyError("errors is a matrix, but no covariance: it must be symmetric")
    try:
        root = np.linalg.cholesky(correlations)
    except np.linalg.LinAlgError:
        root = np.zeros((1, 1))
    if root.diagonal().min() < 1e-6:
        raise TomographyError(
            "the covariance is not positive definite, so some combination of the means would have "
            "no error: drop means that follow from the others, or estimate it from more repetitions"
        )
    return root


def _weighted(inner: Measurement, means: Array, errors: Array) -> TomographyData:
    if (np.maximum(abs(means), 1) > _MOST_PRECISE * errors).any() or errors.min() > _MOST_PRECISE:
        raise TomographyError(
            "the errors are out of all proportion to the observables: give both in the same units"
        )
    counts = (1 + np.outer(means, [1, -1])) / (2 * errors[:, None] ** 2)
    return TomographyData(Analogue(inner), counts)
