"""The fastest likelihood for each kind of measurement."""

import numpy as np

from ..measurements.base import Measurement
from ..measurements.explicit import ExplicitEffects
from ..measurements.grid import Grid
from ..measurements.instrument import Instrument
from ..measurements.listed import ListedSettings
from ..measurements.pooled import Pooled
from ..support.arrays import Array
from .compiled_grid import grid_likelihood
from .general import BornLikelihood, KetLikelihood, MatrixLikelihood, PooledLikelihood
from .objective import Likelihood
from .of_instrument import InstrumentLikelihood
from .of_listed import ListedLikelihood


def likelihood_of(measurement: Measurement, counts: Array) -> Likelihood:
    """The objective f for these counts. Any new kind of measurement gets the general one."""
    match measurement:
        case Grid():
            return grid_likelihood(measurement, counts)
        case ListedSettings():
            return ListedLikelihood(measurement, counts)
        case ExplicitEffects():
            kind = KetLikelihood if measurement.effects.ndim == 2 else MatrixLikelihood
            return kind(measurement.fitted_effects[counts > 0], counts[counts > 0])
        case Instrument():
            return InstrumentLikelihood(measurement, counts)
        case Pooled():
            runs = [(part, share) for part, share in measurement.split(counts) if share.any()]
            shots = np.array([share.sum(dtype=float) for _, share in runs])
            return PooledLikelihood([likelihood_of(*run) for run in runs], shots / shots.sum())
    return BornLikelihood(measurement.dimension, counts, measurement.born, measurement.adjoint)
