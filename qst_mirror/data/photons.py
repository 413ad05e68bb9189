"""Data from photon counts behind polarisation analysers."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..choices import HANDEDNESS
from ..errors import TomographyError
from ..support.arrays import Array, tensor
from ..support.checks import require_switches
from ..support.memory import require_memory
from .container import TomographyData
from .pandas_tables import in_order_of, refuse_table
from .pauli_labels import parse_labels
from .povm import from_povm

POLARIZATIONS = "HVDARL"
_ALIASES = str.maketrans("PM", "DA")


def from_polarization(
    counts: Mapping[str, float] | Iterable[tuple[str, float]],
    *,
    right_circular: str = HANDEDNESS[0],
    exposure: ArrayLike | None = None,
    reverse_labels: bool = False,
    accidentals: ArrayLike | None = None,
) -> TomographyData:
    """Data from coincidence counts under labels such as ``"HD"``, with an unknown intensity.

    H is outcome 0 and V is 1; D, or P, is H + V, and A, or M, is H - V. The first letter is the
    leftmost factor, so the last is qubit 0.

    Args:
        counts: Label, then count; or (label, count) pairs. List labels that counted zero too.
        right_circular: What R stands for: ``"H-iV"`` (James, Kwiat, Munro and White, 2001) or
            ``"H+iV"`` (Kwiat's Quantum-Tomography). L is the other. Laboratories differ, and
            the wrong choice gives the complex conjugate of the state.
        exposure: Each label's relative counting time or efficiency.
        reverse_labels: The first letter is qubit 0.
        accidentals: Each label's background in counts, as in `from_povm`.

    Example:
        >>> data = qm.from_polarization(dict(H=50, V=50, D=50, R=90))
        >>> qm.fit(data).state.data.imag.round(2)[1, 0].item()
        -0.4
    """
    require_switches(reverse_labels=reverse_labels)
    refuse_table(counts, "from_polarization takes a series or a dictionary of counts by label")
    pairs = list(counts.items() if hasattr(counts, "items") else counts)
    if not pairs:
        raise TomographyError("there are no counts: pass at least one, as in {'HV': 12}")
    labels = [label for label, _ in pairs]
    # A series with one level for each photon has tuples for labels.
    texts = ["".join(map(str, each)) if isinstance(each, tuple) else each for each in labels]
    letters = parse_labels(
        [t.upper().translate(_ALIASES) if isinstance(t, str) else t for t in texts], POLARIZATIONS
    )
    sign = handedness(right_circular)
    kets = np.array([[1, 0], [0, 1], [1, 1], [1, -1], [1, sign * 1j], [1, -sign * 1j]])
    return from_povm(
        product_kets(kets[letters[:, ::-1] if reverse_labels else letters]),
        [count for _, count in pairs],
        model="poisson",
        exposure=in_order_of(labels, exposure),
        labels=[text.strip().upper() for text in texts],
        accidentals=in_order_of(labels, accidentals),
    )


def handedness(right_circular: str) -> int:
    """The sign s with which R is H + s i V."""
    if right_circular not in HANDEDNESS:
        raise TomographyError(f"right_circular must be one of {HANDEDNESS}, not {right_circular!r}")
    return 1 if right_circular == "H+iV" else -1


def kets_behind_plates(half: Array, quarter: Array, order: str, right_circular: str) -> Array:
    """The states that plates at these angles turn into H, with light meeting them in this `order`.

    The sign of a retardance is a convention. Here a quarter-wave plate at 0, followed by a
    half-wave plate at -22.5 degrees, selects R.
    """
    phase = handedness(right_circular) * 1j
    plates = {"HWP": _retarder(half, -1), "QWP": _retarder(quarter, phase)}
    first, second = (plates[name] for name in order.split("-"))
    return (second @ first)[..., 0, :].conj()


def _retarder(angle: Array, phase: complex) -> Array:
    """The Jones matrices that leave light along an axis as it is, and give a phase across it."""
    axis = np.stack([np.cos(angle), np.sin(angle)], axis=-1)
    along = axis[..., :, None] * axis[..., None, :]
    return along + phase * (np.eye(2) - along)


def product_kets(by_photon: Array) -> Array:
    """Unit kets (m, 2^n) from one-photon amplitudes (m, n, 2), qubit 0 first."""
    m, n, _ = by_photon.shape
    require_memory(64 * (m + 2**n) * 2**n, f"a list of {m} projectors on {n} photons")
    unit = by_photon / np.linalg.norm(by_photon, axis=2, keepdims=True)
    return tensor(unit[:, photon, :, None] for photon in range(n))[..., 0]
