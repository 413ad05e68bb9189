"""Data from explicit effects."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..errors import TomographyError, warn
from ..measurements import ExplicitEffects
from ..measurements.explicit import checked_effects, is_multiple_of_identity, sum_effects, traces
from ..noise.poisson import Whitened, with_background
from ..support.arrays import Array
from ..support.checks import numeric_array, whole_number
from ..support.event_counts import compact_counts
from ..support.memory import require_memory
from .container import TomographyData
from .pandas_tables import in_order_of, refuse_table


def from_povm(
    effects: ArrayLike,
    counts: ArrayLike | None = None,
    *,
    model: str | None = None,
    exposure: ArrayLike | None = None,
    dims: Sequence[int] | None = None,
    labels: Sequence[str] | None = None,
    accidentals: ArrayLike | None = None,
) -> TomographyData:
    """Data from any effects, in any dimension.

    Args:
        effects: Positive matrices (m, d, d), or kets (m, d) that stand for their projectors. List
            each setting's effects together: error bars keep the shots of each run of effects that
            sums to a multiple of the identity.
        counts: One for each effect, whole or not. `None` means one each, as for a list of samples,
            which takes the multinomial model.
        model: ``"multinomial"`` takes the effects as they are; unobserved ones may be left out.
            ``"poisson"`` is for an unknown intensity, as in photon counting; there every effect
            must be listed. The two agree if the effects sum to a multiple of the identity, and
            otherwise the choice is required.
        exposure: In the Poisson model, each effect's relative counting time or efficiency.
        dims: The dimensions of the subsystems; by default qubits, if d is a power of two.
        labels: A name for each effect, used by `goodness_of_fit`.
        accidentals: In the Poisson model, the counts of each effect that are expected from
            background alone. They enter the likelihood as exact, and the counts stay raw.

    Example:
        >>> qm.from_povm(np.eye(3), [70, 20, 10])
        <TomographyData: dimensions (3,), 3 effects, 100 shots>
    """
    if model not in (None, "multinomial", "poisson"):
        raise TomographyError(f"unknown model {model!r}: use 'multinomial' or 'poisson'")
    is_poisson = model == "poisson" or exposure is not None or accidentals is not None
    if is_poisson and model == "multinomial":
        name = "accidentals" if exposure is None else "exposure"
        raise TomographyError(f"{name}= belongs to the Poisson model: pass model='poisson'")
    refuse_table(counts, "from_povm takes a series or a list of counts")
    checked = checked_effects(effects)
    m, dimension = checked.shape[:2]
    require_memory(48 * dimension**2, f"a density matrix of dimension {dimension}")
    if labels is not None:
        counts, exposure, accidentals = (
            in_order_of(labels, each) for each in (counts, exposure, accidentals)
        )
    observed = compact_counts(np.ones(m) if counts is None else counts)
    if observed.shape != (m,):
        raise TomographyError(
            f"counts has shape {observed.shape}, but there are {m} effects: give one count for each"
        )
    if is_poisson:
        _doubt_typed_kets(checked)
        _doubt_bare_samples(checked, observed, is_certain=counts is None)
    if exposure is not None:
        checked = _exposed(checked, exposure)
    if accidentals is not None:
        checked = with_background(checked, observed, accidentals)
    if (is_impossible := (traces(checked) <= 0) & (observed > 0)).any():
        index = is_impossible.argmax()
        raise TomographyError(
            f"effect {index} is zero, so no state can give its count of {observed[index]}: check "
            "that effects, counts and exposures are in the same order"
        )
    if labels is not None and len(labels) != m:
        raise TomographyError(f"there are {len(labels)} labels for {m} effects: give one for each")
    names = None if labels is None else np.array([str(label) for label in labels])
    kind = Whitened if is_poisson else ExplicitEffects
    measurement = kind(checked, np.array(subsystems(dims, dimension)), names)
    if model is None and not measurement.settings_are_complete:
        if counts is None:
            raise TomographyError(
                "the effects do not sum to a multiple of the identity, so the model changes the "
                "answer: if each stands for one sample, pass model='multinomial'"
            )
        raise TomographyError(
            "the effects do not sum to a multiple of the identity, so the model changes the "
            "answer: pass model='poisson' for an unknown intensity, as in photon counting, or "
            "model='multinomial' if only unobserved outcomes were left out"
        )
    return TomographyData(measurement, observed)


def _doubt_bare_samples(effects: Array, counts: Array, *, is_certain: bool) -> None:
    """The Poisson model takes a list of samples for all that could have been seen."""
    if (counts != 1).any() or is_multiple_of_identity(sum_effects(effects, np.ones(len(effects)))):
        return
    message = (
        "every effect is counted once, as in a list of samples, but the Poisson model needs every "
        "possible outcome with its count, zeros included: for samples pass model='multinomial'"
    )
    if is_certain:
        raise TomographyError(message)
    warn(message)


def _doubt_typed_kets(effects: Array) -> None:
    """[1, 1] beside [1, 0] is more likely a ket without its norm than a detector twice as good."""
    norms = traces(effects)
    if np.ptp(norms) > 0.5 and np.allclose(norms, norms.round()) and _are_rank_one(effects):
        warn(
            f"the effects have traces from {norms.min():g} to {norms.max():g}, which the Poisson "
            "model takes for efficiencies: normalise each, and give efficiencies as exposure="
        )


def _are_rank_one(effects: Array) -> bool:
    return effects.ndim == 2 or np.allclose(traces(effects @ effects), traces(effects) ** 2)


def _exposed(effects: Array, exposure: ArrayLike) -> Array:
    weights = numeric_array(exposure, "exposure", real=True)
    if weights.shape not in ((), (len(effects),)) or weights.min() < 0:
        raise TomographyError(
            f"exposure must be one number, or one for each of the {len(effects)} effects, and "
            "none negative"
        )
    if effects.ndim == 2:
        return effects * np.sqrt(weights)[..., None]
    return effects * weights[..., None, None]


def subsystems(dims: Sequence[int] | None, dimension: int) -> list[int]:
    """The checked dimensions of a system's parts; by default qubits, if it can have them."""
    if dims is None:
        return [2] * (dimension.bit_length() - 1) if dimension.bit_count() == 1 else [dimension]
    sizes = [whole_number(size, "each of dims") for size in np.ravel(dims).tolist()]
    if math.prod(sizes) != dimension:
        raise TomographyError(f"dims={dims!r} must multiply to the effects' dimension, {dimension}")
    return sizes
