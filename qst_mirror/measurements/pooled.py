"""Different measurements of one state, side by side."""

import math
from collections.abc import Sequence

import numpy as np

from ..support.arrays import Array
from .base import Measurement
from .readout import ReadoutModel
from .span import Span


class Pooled(Measurement):
    """The settings of several measurements in one flat list. Each keeps its own fast path."""

    kind = "pooled"

    def __init__(self, parts: Sequence[Measurement]) -> None:
        self.parts = list(parts)
        self.dims = parts[0].dims
        self.sizes = np.concatenate([part.sizes for part in parts])
        self.scales = np.concatenate([part.scales for part in parts])
        self.shape = (int(self.sizes.sum()),)
        self._first_outcomes = np.cumsum([0, *(part.sizes.sum() for part in parts[:-1])])
        self._first_settings = np.cumsum([0, *(len(part.sizes) for part in parts[:-1])])

    @property
    def runs(self) -> Sequence[Measurement]:
        return self.parts

    def split(self, values: Array) -> list[tuple[Measurement, Array]]:
        shares = np.split(values, self._first_outcomes[1:])
        return [(part, share.reshape(part.shape)) for part, share in zip(self.parts, shares)]

    def born(self, matrix: Array) -> Array:
        return np.concatenate([part.born(matrix).ravel() for part in self.parts])

    def adjoint(self, weights: Array) -> Array:
        return np.sum([part.adjoint(share) for part, share in self.split(weights)], axis=0)

    def axes(self, measured: Array) -> Array | None:
        shares = np.split(measured, self._first_settings[1:])
        by_part = [part.axes(share) for part, share in zip(self.parts, shares)]
        known = [axes for axes in by_part if axes is not None]
        return np.concatenate(known) if len(known) == len(by_part) else None

    def span(self, measured: Array, deadline: float = math.inf) -> Span:
        for part, share in zip(self.parts, np.split(measured, self._first_settings[1:])):
            if share.any() and (found := part.span(share, deadline)).is_complete:
                return found
        return super().span(measured, deadline)

    def invert_frame(self, matrix: Array) -> Array:
        return max(self.parts, key=lambda part: len(part.sizes)).invert_frame(matrix)

    def effect(self, outcome: int) -> Array:
        part, position = self._locate(outcome, self._first_outcomes)
        return part.effect(position)

    def group_label(self, group: int) -> str:
        firsts = np.cumsum([0, *(part.groups.max() + 1 for part in self.parts[:-1])])
        part, position = self._locate(group, firsts)
        return f"{part.group_label(position)} (run {self.parts.index(part) + 1})"

    def by_group(self, values: Array) -> Array:
        return np.concatenate([part.by_group(share) for part, share in self.split(values)])

    def label(self, setting: int) -> str:
        part, position = self._locate(setting, self._first_settings)
        return f"{part.label(position)} (run {self.parts.index(part) + 1})"

    def _locate(self, position: int, firsts: Array) -> tuple[Measurement, int]:
        index = int(np.searchsorted(firsts, position, side="right")) - 1
        return self.parts[index], position - firsts[index]

    def with_readout(self, model: ReadoutModel) -> Measurement:
        return Pooled([part.with_readout(model) for part in self.parts])

    def with_excited_inputs(self, excited: Array) -> Measurement:
        return Pooled([part.with_excited_inputs(excited) for part in self.parts])

    def parameters(self) -> dict[str, Array]:
        return {
            f"{index}/{name}": value
            for index, part in enumerate(self.parts)
            for name, value in part.parameters().items()
        }


def pooled(parts: Sequence[Measurement]) -> Measurement:
    """The measurements as one. A single one stays as it is."""
    return parts[0] if len(parts) == 1 else Pooled(parts)
