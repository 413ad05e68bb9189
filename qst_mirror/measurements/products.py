"""What measurements share that read out each qubit, or qudit, by itself."""

from abc import abstractmethod

import numpy as np

from ..support.arrays import Array
from .base import Measurement
from .joint_readout import JointReadout
from .readout import ReadoutModel, symmetrised


class ProductMeasurement(Measurement):
    """Local operations, and then a readout with a matrix for each site.

    Attributes:
        readout: A[measured, prepared] for each site, or for each setting and site.
        calibration_shots: Shape (sites, levels), if the readout was estimated from counts.
    """

    def __init__(
        self, dims: tuple[int, ...], readout: Array, twirled: object, shots: Array | None
    ) -> None:
        self.dims, self.is_twirled, self.calibration_shots = dims, bool(twirled), shots
        self.readout = symmetrised(readout) if self.is_twirled else readout

    @abstractmethod
    def _with_local(self, readout: Array, shots: Array | None) -> Measurement:
        """The same settings with other matrices."""

    @property
    def readout_model(self) -> ReadoutModel:
        # A calibration is the same in all settings.
        local = self.readout if self.readout.ndim == 3 else self.readout[0]
        return ReadoutModel(local, self.calibration_shots)

    def with_readout(self, model: ReadoutModel) -> Measurement:
        local = self._with_local(model.local, model.shots)
        return JointReadout(local, model.joint) if model.joint else local

    def _shots_of(self, sites: list[int]) -> Array | None:
        return None if self.calibration_shots is None else self.calibration_shots[sites]

    def parameters(self) -> dict[str, Array]:
        parameters = {"readout": self.readout, "twirled": np.array(self.is_twirled)}
        if self.calibration_shots is not None:
            parameters["calibration_shots"] = self.calibration_shots
        return parameters
