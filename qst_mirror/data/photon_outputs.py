"""Photon counts as the outputs of a process, whose intensities must not enter the fit."""

import numpy as np

from ..errors import TomographyError, warn
from ..likelihood.deviance import Misfit, excess_by_count
from ..measurements.explicit import ExplicitEffects, traces
from .container import TomographyData

# Loss that differs between inputs by less than this moves a fidelity by well under 1%.
_EVEN_RATES = 1.1


def in_whole_bases(data: TomographyData) -> TomographyData:
    """Photon counts as shots. Given their total, those of whole bases are multinomial."""
    if not data.measurement.poisson:
        return data
    measurement = ExplicitEffects(**data.measurement.parameters() | {"poisson": np.array(False)})
    if not measurement.settings_are_complete:
        raise TomographyError(
            "the photon counts of an input do not form whole bases, so its unknown intensity "
            "cannot be told from the process: count every outcome of each basis, such as both D "
            "and A, and for equal times"
        )
    return TomographyData(measurement, data.compact_counts, data.caveats)


def doubt_loss(outputs: list[TomographyData]) -> None:
    """Loss that depends on the input is no channel, and shows only in the photons' rates."""
    if len(outputs) < 2:
        return
    counts = np.array([each.shots for each in outputs], dtype=float)
    exposures = np.array(
        [traces(each.measurement.parameters()["effects"]).sum() for each in outputs]
    )
    expected = exposures * counts.sum() / exposures.sum()
    misfit = Misfit(*excess_by_count(counts, expected), counts).total()
    if (
        ratio := np.max(counts / expected) / np.min(counts / expected)
    ) > _EVEN_RATES and misfit.is_too_large(strict=True):
        warn(
            f"the photon rates differ between inputs by a factor of {ratio:.2g}. That is taken for "
            "the source or the counting time: if the process itself loses some states more than "
            "others, it is no channel, and the fit will be wrong"
        )
