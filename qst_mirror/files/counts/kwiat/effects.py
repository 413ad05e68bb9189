"""The effects of detectors behind polarising beam splitters."""

import numpy as np

from ....data.photons import product_kets
from ....errors import TomographyError
from ....support.arrays import Array
from ....support.memory import require_memory


def detector_effects(passed: Array, crosstalk: Array | None, detected: int) -> Array:
    """The effects of each row's first `detected` outcomes, in one list.

    `passed` holds the (rows, photons, 2) amplitudes that are transmitted. An outcome has bit 1
    where a photon is reflected, and the first photon is its highest bit. `crosstalk` is one matrix,
    or one for each row.
    """
    rows, n = passed.shape[:2]
    if passed.shape[2:] != (2,) or not np.linalg.norm(passed, axis=2).all():
        raise TomographyError("each measurement state must be two amplitudes, not both zero")
    outcomes = detected if crosstalk is None else 2**n
    require_memory(
        64 * rows * outcomes * 2**n * (1 if crosstalk is None else detected), "the effects"
    )
    is_reflected = np.indices((2,) * n).reshape(n, -1).T[:outcomes, :, None]
    by_photon = np.where(is_reflected, passed[:, None, :, ::-1].conj() * [1, -1], passed[:, None])
    kets = product_kets(by_photon.reshape(-1, n, 2)[:, ::-1])
    if crosstalk is None:
        return kets
    kets = kets.reshape(rows, 2**n, 2**n)
    weights = np.broadcast_to(crosstalk[..., :detected, :], (rows, detected, 2**n))
    mixed = np.einsum("rkl,rli,rlj->rkij", weights, kets, kets.conj())
    return mixed.reshape(-1, 2**n, 2**n)
