"""`GateErrors`: a gate's budget as a table that leads with what matters."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from statistics import NormalDist

from .cumulants import in_range
from .figures_of_merit import Properties
from .intervals import Interval

_ANGLE = "angle "
# Error bars that differ by less than this are alike.
_MUCH_MORE_PRECISE = 0.9
_MEANINGS = {
    "infidelity": "1 - process fidelity",
    "coherent": "what undoing the unitary part would remove",
    "incoherent": "what undoing the unitary part would leave",
    "leakage": "out of the levels 0 and 1",
    "after_z": "what the best virtual Z rotations would leave",
    "diamond": "the error for the worst input",
}


class GateErrors(Properties):
    """Intervals by name, with the largest causes first. Printed, it folds away angles near zero."""

    def __init__(self, intervals: Mapping[str, Interval], remarks: Mapping[str, str]) -> None:
        angles = [name for name in intervals if name.startswith(_ANGLE)]
        angles.sort(key=lambda name: -abs(intervals[name].estimate))
        # So many angles would often show one by chance, if each were judged by itself.
        tail = (1 - intervals["infidelity"].level) / (2 * len(angles))
        #: The names of the angles that clearly differ from zero, the largest first.
        self.clear_angles = [
            name
            for name in angles
            if abs(intervals[name].estimate) > NormalDist().inv_cdf(1 - tail) * intervals[name].std
        ]
        self._others = [name for name in angles if name not in self.clear_angles]
        parts = [["coherent", *self.clear_angles], ["incoherent", "leakage"]]
        parts.sort(key=lambda names: -intervals[names[0]].estimate)
        order = ["infidelity", *parts[0], *parts[1], "after_z", "diamond", *self._others]
        meanings = _MEANINGS | {
            name: _meaning_of_angle(name.removeprefix(_ANGLE)) for name in angles
        }
        super().__init__(
            {name: intervals[name] for name in order if name in intervals},
            {
                name: "; ".join(filter(None, [meanings[name], remarks.get(name)]))
                for name in intervals
            },
        )
        self.meanings = dict(self.remarks)
        self.headline, self.footnote = self._what_matters(), self._of_other_angles()

    @property
    def shown(self) -> list[str]:
        """The names that the table prints."""
        return [name for name in self if name not in self._others]

    def _what_matters(self) -> str:
        coherent, incoherent = self["coherent"], self["incoherent"]
        if self.clear_angles:
            largest = f"{(name := self.clear_angles[0])} = {self[name].as_text()[0]} rad"
            if coherent.low > incoherent.high or incoherent.low > coherent.high:
                most = "coherent" if coherent.estimate > incoherent.estimate else "incoherent"
                return f"The error is mostly {most}. The largest unwanted rotation is {largest}."
            return f"The largest unwanted rotation is {largest}."
        if incoherent.low > coherent.high:
            return "The error is mostly incoherent, and no rotation stands out from the noise."
        return "No rotation stands out from the noise."

    def _of_other_angles(self) -> str:
        if not self._others:
            return ""
        reach = max(max(-self[name].low, self[name].high) for name in self._others)
        marks = " and ".join({self[name].warning: 0 for name in self._others if self[name].warning})
        subject = "other angles do" if self.clear_angles else "angles do"
        return (
            f"The {subject} not clearly differ from 0, and their intervals lie within ±{reach:.2g} "
            f"rad{marks and f'; {marks}'}."
        )


def _meaning_of_angle(pauli: str) -> str:
    qubits = [k for k, letter in enumerate(reversed(pauli)) if letter != "I"]
    letters = pauli.replace("I", "").lower()
    if len(qubits) == 1:
        return f"in radians: an extra r{letters} on qubit {qubits[0]}"
    return f"in radians: an extra rotation of the qubits {qubits}"


def in_agreement(intervals: Mapping[str, Interval]) -> dict[str, Interval]:
    """The rows within their ranges, with estimates that one gate can have together."""
    rows = {k: x if k.startswith(_ANGLE) else in_range(x, 0, 1) for k, x in intervals.items()}
    coherent, whole = rows["coherent"].estimate, rows["infidelity"].estimate
    # The parts must add up. Large angles make their sum the least precise, which then gives way.
    if rows["incoherent"].std < _MUCH_MORE_PRECISE * rows["infidelity"].std:
        whole = coherent + rows["incoherent"].estimate
    whole = min(max(whole, coherent), 1)
    values = {"infidelity": whole, "incoherent": whole - coherent}
    values["after_z"] = min(max(rows["after_z"].estimate, whole - coherent), whole)
    if "diamond" in rows:
        values["diamond"] = max(rows["diamond"].estimate, whole)
        rows["diamond"] = replace(
            rows["diamond"], low=max(rows["diamond"].low, rows["infidelity"].low)
        )
    for name, x in values.items():
        rows[name] = replace(
            rows[name], estimate=x, low=min(rows[name].low, x), high=max(rows[name].high, x)
        )
    return rows


def as_square(interval: Interval, fitted: float) -> Interval:
    """The coherent part is the square of a length, and it is that length whose error is even."""
    reach = NormalDist().inv_cdf((1 + interval.level) / 2) * interval.std
    bend = reach * min(reach / (4 * fitted), 1) if fitted > 0 else reach
    low = 0 if bend >= fitted else interval.estimate - reach + bend
    return replace(interval, low=low, high=max(interval.estimate, 0) + reach + bend)


def as_norm(interval: Interval, fitted: float) -> Interval:
    """Refits add their noise to that of the fit, and so show too little of the diamond's bias.

    If the two add plainly nothing is missed, and the most is if they add in squares. The interval
    spans both.
    """
    bias = max(fitted - interval.estimate, 0)
    missed = max(fitted - bias - math.sqrt(max(2 * fitted**2 - (fitted + bias) ** 2, 0)), 0)
    lowered = replace(interval, estimate=interval.estimate - missed / 2, low=interval.low - missed)
    return replace(lowered, std=math.hypot(interval.std, missed / 4))
