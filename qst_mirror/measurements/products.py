"""What measurements share that read out each qubit, or qudit, by itself."""

from abc import abstractmethod

import numpy as np

from ..support.arrays import Array
from .base import Measurement
from .detected import Detected, ProbedReadout
from .joint_readout import JointReadout
from .readout import ReadoutModel, symmetrised, without_reset


class ProductMeasurement(Measurement):
    """Local operations, and then a readout with a matrix for each site.

    Attributes:
        readout: A[measured, prepared] for each site, or for each setting and site.
        calibration_shots: Shape (sites, levels), if the readout was estimated from counts.
        excited: As in `ReadoutModel`. The matrices that are given then hold the reset's errors.
    """

    def __init__(
        self,
        dims: tuple[int, ...],
        readout: Array,
        twirled: object,
        shots: Array | None,
        excited: Array | None,
    ) -> None:
        self.dims, self.is_twirled = dims, bool(twirled)
        self.calibration_shots, self.excited = shots, excited
        self._given = symmetrised(readout) if self.is_twirled else readout
        self.readout = (
            self._given if excited is None else without_reset(self._given, excited[:, None])
        )

    @abstractmethod
    def _with_local(self, model: ReadoutModel) -> Measurement:
        """The same settings with the local matrices of another model."""

    @property
    def readout_model(self) -> ReadoutModel:
        # A calibration is the same in all settings.
        local = self._given if self._given.ndim == 3 else self._given[0]
        return ReadoutModel(local, self.calibration_shots, excited=self.excited)

    def with_readout(self, model: ReadoutModel) -> Measurement:
        local = self._with_local(model)
        if isinstance(model, ProbedReadout):
            return Detected(local, model)
        return JointReadout(local, model.joint) if model.joint else local

    def _readout_of(self, sites: list[int]) -> tuple[Array, bool, Array | None, Array | None]:
        """The arguments after the settings that build the measurement of some sites."""
        model = self.readout_model.of_qubits(sites)
        return self._given[..., sites, :, :], self.is_twirled, model.shots, model.excited

    def parameters(self) -> dict[str, Array]:
        optional = {"calibration_shots": self.calibration_shots, "excited": self.excited}
        stated = {name: value for name, value in optional.items() if value is not None}
        return {"readout": self._given, "twirled": np.array(self.is_twirled), **stated}
