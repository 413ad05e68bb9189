"""The rows of one state, in groups that were measured alike."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from numbers import Integral
from typing import Any, NamedTuple

from ...errors import TomographyError
from ...support.checks import whole_number
from .labelling import Row
from .shots import SweepIndex


class Group(NamedTuple):
    """Settings that share one experiment, qubits and twirling, with that run's calibrations."""

    settings: list[Row]
    qubits: tuple[int, ...] | None
    calibrations: list[Row]


def groups_of_one_state(rows: list[Row], component: int | None, index: SweepIndex) -> list[Group]:
    """The chosen state's rows. Each experiment has a basis and a calibration of its own."""
    groups = []
    for run in split(rows, lambda row: id(row.reading.experiment)):
        calibrations = [row for row in run if row.label.prepared is not None]
        settings = _component([row for row in run if row.label.setting is not None], component)
        if index is not None and not any(row.reading.is_point for row in settings):
            settings = _repeat(settings, index)
        for alike in split(settings, lambda row: (row.measured_qubits(), row.reading.is_twirled)):
            groups.append(Group(alike, alike[0].measured_qubits(), calibrations))
    return groups


def split(rows: Iterable[Row], key: Callable[[Row], Hashable]) -> list[list[Row]]:
    """The rows with equal keys, in order of first appearance."""
    by_key = defaultdict(list)
    for row in rows:
        by_key[key(row)].append(row)
    return list(by_key.values())


def _component(rows: list[Row], component: int | None) -> list[Row]:
    states = split(rows, lambda row: (row.label.source, len(row.label.clbits)))
    if not states:
        raise TomographyError("the results hold calibration circuits only: add the tomography's")
    if component is None and len(states) == 1:
        return states[0]
    if component is None or whole_number(component, "component", least=0) >= len(states):
        raise TomographyError(
            f"the results hold the tomography of {len(states)} different circuits or sets of "
            f"qubits: choose with component=0 to {len(states) - 1}, and use + to pool any that "
            "are one state"
        )
    return states[int(component)]


def _repeat(rows: list[Row], index: Any) -> list[Row]:
    """A sweep whose points were run as separate circuits shows as repeats of every setting."""
    by_setting = split(rows, lambda row: row.label.setting)
    counts = {len(repeats) for repeats in by_setting}
    if len(counts) > 1 or counts == {1}:
        raise TomographyError(
            "index= picks a point of a parameter sweep, or one of equally many repeats of every "
            "setting, and the results hold neither: leave it out"
        )
    if not isinstance(index, Integral) or not -min(counts) <= int(index) < min(counts):
        raise TomographyError(f"index={index!r} is no point of a sweep of {min(counts)} repeats")
    return [repeats[int(index)] for repeats in by_setting]
