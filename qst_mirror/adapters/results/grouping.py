"""Step 3, group: one state's settings, in groups that were measured alike."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from numbers import Integral
from typing import Any, NamedTuple

from ...errors import Choice, TomographyError
from ...support.checks import whole_number
from .labelling import LabelledShots
from .shots import SweepIndex


class SettingGroup(NamedTuple):
    """Settings that share one experiment, qubits and twirling, with that run's calibrations."""

    settings: list[LabelledShots]
    qubits: tuple[int, ...] | None
    calibrations: list[LabelledShots]


def group_settings(
    entries: list[LabelledShots], component: int | None, index: SweepIndex
) -> list[SettingGroup]:
    """The chosen state's settings. Each experiment has a basis and a calibration of its own."""
    groups = []
    for run in split(entries, lambda entry: id(entry.shots.experiment)):
        calibrations = [entry for entry in run if entry.description.prepared is not None]
        settings = _component(
            [entry for entry in run if entry.description.setting is not None], component
        )
        if index is not None and not any(entry.shots.is_point for entry in settings):
            settings = _repeat(settings, index)
        for alike in split(settings, _manner):
            groups.append(SettingGroup(alike, alike[0].measured_qubits, calibrations))
    return groups


def split(
    entries: Iterable[LabelledShots], key: Callable[[LabelledShots], Hashable]
) -> list[list[LabelledShots]]:
    """The entries with equal keys, in order of first appearance."""
    by_key = defaultdict(list)
    for entry in entries:
        by_key[key(entry)].append(entry)
    return list(by_key.values())


def _component(entries: list[LabelledShots], component: int | None) -> list[LabelledShots]:
    # Jobs that failed and were run again must not renumber the circuits of a list.
    states = sorted(split(entries, _subject), key=lambda state: state[0].description.position)
    if not states:
        raise TomographyError("the results hold calibration circuits only: add the tomography's")
    if component is None and len(states) == 1:
        return states[0]
    if component is None or whole_number(component, "component", least=0) >= len(states):
        raise TomographyError(
            f"the results hold the tomography of {len(states)} different circuits or sets of "
            f"qubits: choose with component=0 to {len(states) - 1}, and use + to pool any that "
            "are one state"
        ).offering(
            Choice((("component", k),), {"component": k})
            for k in range(len(states) * (component is None))
        )
    return states[int(component)]


def _manner(entry: LabelledShots) -> Hashable:
    return entry.measured_qubits, entry.shots.is_twirled, bool(entry.description.angles)


def _subject(entry: LabelledShots) -> Hashable:
    description = entry.description
    return description.source, len(description.clbits), description.given is None


def _repeat(entries: list[LabelledShots], index: Any) -> list[LabelledShots]:
    """A sweep whose points were run as separate circuits shows as repeats of every setting."""
    by_setting = split(entries, lambda entry: entry.description.question)
    counts = {len(repeats) for repeats in by_setting}
    if len(counts) > 1 or counts == {1}:
        raise TomographyError(
            "index= picks a point of a parameter sweep, or one of equally many repeats of every "
            "setting, and the results hold neither: leave it out"
        )
    if not isinstance(index, Integral) or not -min(counts) <= int(index) < min(counts):
        raise TomographyError(f"index={index!r} is no point of a sweep of {min(counts)} repeats")
    return [repeats[int(index)] for repeats in by_setting]
