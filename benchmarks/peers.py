"""The fitters of qiskit-experiments, run on one of our count tables."""

from collections.abc import Callable
from typing import Any

import numpy as np

from qst_mirror.data.pauli_labels import all_settings
from qst_mirror.support.arrays import Array

PEERS = ("linear_inversion", "cvxpy_gaussian_lstsq")


def peer_fit(name: str, counts: Array) -> Array:
    """The state as `StateTomography` would report it: made positive, with trace 1."""
    basis, fitters = _their_modules()
    n = counts.shape[1].bit_length() - 1
    estimate, metadata = getattr(fitters, name)(
        counts[None],
        counts.sum(axis=1),
        np.array([1, 2, 0])[all_settings(n)],  # They count Z, X, Y.
        np.zeros((len(counts), 0), dtype=int),
        measurement_basis=basis.PauliMeasurementBasis(),
        measurement_qubits=tuple(range(n)),
    )
    states, _ = fitters.postprocess_fitter(estimate, metadata, make_positive=True, trace=1)
    return states[0].data


def peer_process_fit(fitter: str | Callable[..., Any], counts: Array) -> Array:
    """The Choi matrix as `ProcessTomography` would report it, for `simulate_process`'s counts."""
    basis, fitters = _their_modules()
    n = counts.shape[1].bit_length() - 1
    settings, inputs = np.array([1, 2, 0])[all_settings(n)], all_settings(n, range(4))
    estimate, metadata = (getattr(fitters, fitter) if isinstance(fitter, str) else fitter)(
        counts[None],
        counts.sum(axis=1),
        np.tile(settings, (len(inputs), 1)),
        np.repeat(inputs, len(settings), axis=0),
        measurement_basis=basis.PauliMeasurementBasis(),
        preparation_basis=basis.PauliPreparationBasis(),
        measurement_qubits=tuple(range(n)),
        preparation_qubits=tuple(range(n)),
    )
    channels, _ = fitters.postprocess_fitter(estimate, metadata, make_positive=True)
    return channels[0].data


def _their_modules() -> tuple[Any, Any]:
    try:
        from qiskit_experiments.library.tomography import basis, fitters
    except ImportError:
        raise SystemExit('this benchmark needs an extra: pip install ".[experiments]"') from None
    # These would outlive the basis that they were made for.
    fitters.lininv._dual_povms.cache_clear()
    fitters.lininv._dual_states.cache_clear()
    return basis, fitters
