"""The measurement of a process that loses some inputs more often than others."""

from collections.abc import Sequence

import numpy as np

from ..errors import TomographyError, warn
from ..support.arrays import Array
from .base import Marginal, Measurement
from .process import AroundProcess
from .whitening import Whitening


class Lossy(AroundProcess):
    """All outcomes form one setting, so that their rates count too. Its Born map is whitened.

    Args:
        inner: The measurement if nothing were lost.
        exposures: For each of its settings, the trials or the counting time, up to one factor.
        are_trials: Whether that factor is 1, so that they compare with those of another run.
    """

    def __init__(self, inner: Measurement, exposures: Array, are_trials: bool = False) -> None:
        super().__init__(inner, "lossy")
        self.are_trials = are_trials
        self.exposures, self.settings_are_complete = exposures, True
        self._weights = np.broadcast_to(inner.spread(exposures), inner.shape)
        self.whitening = Whitening(inner.adjoint(self._weights))
        self.dims, self.shape = inner.dims, (self._weights.size,)
        self.sizes = np.array(self.shape)
        models = [part.readout_model for part in inner.runs]
        if self.readout_model is None and any(model and model.is_counted for model in models):
            warn(
                "the outputs of this lossy process were not all measured alike, so error bars take "
                "their calibrations as exact: use the same settings and calibration for all"
            )

    def _around(self, inner: Measurement) -> "Lossy":
        return Lossy(inner, self.exposures, self.are_trials)

    @property
    def known_directions(self) -> int:
        return 1

    def born(self, matrix: Array) -> Array:
        scale = self.whitening.inverse_root
        return (self._weights * self.inner.born(scale @ matrix @ scale)).ravel()

    def adjoint(self, weights: Array) -> Array:
        scale = self.whitening.inverse_root
        return scale @ self.inner.adjoint(self._weights * self._by_setting(weights)) @ scale

    def invert_frame(self, matrix: Array) -> Array:
        if not self.whitening.is_regular:
            return matrix
        root = self.whitening.root
        return root @ self.inner.invert_frame(root @ matrix @ root) @ root

    def effect(self, outcome: int) -> Array:
        return self._weights.flat[outcome] * self.inner.effect(outcome)

    def _by_setting(self, values: Array) -> Array:
        return values.reshape(self.inner.shape)

    def without_loss(self, counts: Array) -> list[tuple[Measurement, Array]]:
        """The runs of the channel that ignores how many shots were lost."""
        return self.inner.split(self._by_setting(counts))

    def label(self, setting: int) -> str:
        return "all settings"

    @property
    def groups(self) -> Array:
        settings = self.inner.spread(np.arange(len(self.exposures)))
        return np.broadcast_to(settings, self.inner.shape).ravel()

    def by_group(self, values: Array) -> Array:
        return self.inner.by_setting(self._by_setting(values)) * (self.exposures > 0)

    def group_label(self, group: int) -> str:
        return self.inner.label(group)

    def layout(self, shots_by_setting: Array) -> str:
        return self.inner.layout(self.exposures)

    def inputs_used(self, counts: Array) -> Array:
        runs = self.inner.split(self._weights)
        return np.concatenate([part.inputs_used(weights) for part, weights in runs])

    def with_reversed_labels(self, counts: Array) -> tuple[Measurement, Array]:
        inner, table = self.inner.with_reversed_labels(self._by_setting(counts))
        return Lossy(inner, self.inner.with_reversed_labels(self._weights)[1][:, 0]), table.ravel()

    def marginal(self, counts: Array, qubits: Sequence[int]) -> Marginal:
        raise TomographyError(
            "the data of a lossy process have no marginal: fit them whole, then use "
            "qiskit.quantum_info.partial_trace on fit.state"
        )

    def parameters(self) -> dict[str, Array]:
        own = {"exposures": self.exposures, "are_trials": np.array(self.are_trials)}
        if len(runs := self.inner.runs) > 1:
            own["kinds"] = np.array([part.kind for part in runs])
        return own | self.inner.parameters()
