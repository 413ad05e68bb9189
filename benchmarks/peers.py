"""The fitters of qiskit-experiments, run on one of our count tables."""

import numpy as np

from qst_mirror.data.product import all_settings
from qst_mirror.support.arrays import Array

PEERS = ("linear_inversion", "cvxpy_gaussian_lstsq")


def peer_fit(name: str, counts: Array) -> Array:
    """The state as `StateTomography` would report it: made positive, with trace 1."""
    try:
        from qiskit_experiments.library.tomography import basis, fitters
    except ImportError:
        raise SystemExit('this benchmark needs an extra: pip install ".[experiments]"') from None

    n = counts.shape[1].bit_length() - 1
    fitters.lininv._dual_povms.cache_clear()  # It would outlive the basis it was made for.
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
