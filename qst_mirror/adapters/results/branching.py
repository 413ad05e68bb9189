"""What the bits beside the tomography's make of a process: a channel, an instrument, or loss."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...data.container import TomographyData
from ...data.probes import as_detector
from ...data.process_rows import lossy_branch
from ...errors import ModelWarning, TomographyError, warn
from ...likelihood.deviance import Misfit, excess_by_count
from ...spaces.given_instruments import digit_strings
from ...support.arrays import Array
from ...support.memory import require_process_memory
from .labelling import LabelledShots
from .postselection import Postselection, tally, tally_branches


class Branching(NamedTuple):
    """How to read the shots.

    Attributes:
        tally: A setting's counts, with those of any branches side by side.
        names: Those of the branches; none for a plain channel or a state.
        finish: Turns the pooled data into the result.
        conflict: What was warned of.
    """

    tally: Callable[[LabelledShots], Array]
    names: tuple[str, ...] = ()
    finish: Callable[[TomographyData], TomographyData] = lambda data: data
    conflict: str = ""


def branching_of(
    entries: list[LabelledShots], postselect: Postselection, lossy: bool | None
) -> Branching:
    """For the settings of one state or process, under the options of `from_qiskit`."""
    first, plain = entries[0].description, Branching(lambda entry: tally(entry, postselect))
    require_loss_to_apply(entries[0], postselect, lossy)
    if first.given is None:
        return plain
    if first.is_of_readout:
        return plain._replace(finish=as_detector)
    if postselect is None and (clbits := first.conditioning):
        require_process_memory(4 ** len(first.clbits), 2 ** len(clbits))
        names = digit_strings((2,) * len(clbits))
        return Branching(lambda entry: tally_branches(entry, sorted(clbits)), names)
    if not postselect or not (lossy or (uneven := _uneven_shares(entries, postselect))):
        return plain
    if lossy is False:
        warn(conflict := f"{uneven}, so this branch is no channel: drop lossy=False", ModelWarning)
        return plain._replace(conflict=conflict)
    if lossy is None:
        warn(f"{uneven}, so these are the data of a lossy process: pass lossy=True to say so")

    def kept_and_lost(entry: LabelledShots) -> Array:
        return np.hstack([kept := tally(entry, postselect), tally(entry, {}) - kept])

    return Branching(kept_and_lost, ("kept", "lost"), lossy_branch)


def require_loss_to_apply(entry: LabelledShots, postselect: Postselection, lossy: object) -> None:
    """Refuse `lossy=True` where no shot of a process is lost."""
    if lossy and not (postselect and entry.description.given is not None):
        raise TomographyError(
            "lossy=True is for a process of which postselect= keeps some shots: give that too, or "
            "leave lossy= out"
        )


def _uneven_shares(entries: list[LabelledShots], postselect: Postselection) -> str:
    """How the share of shots that is kept depends on the input, if it clearly does."""
    tallies: dict[Any, Array] = {}
    for entry in entries:
        split = np.array([kept := tally(entry, postselect).sum(), entry.shots.counts.sum() - kept])
        tallies[entry.description.given] = tallies.get(entry.description.given, 0) + split
    table = np.array([split for split in tallies.values() if split.any()])
    if not table.any():
        return ""
    totals = table.sum(axis=1, keepdims=True)
    excess, variance = excess_by_count(table, totals * table.sum(axis=0) / table.sum())
    if not Misfit(excess.sum(), variance.sum(), table.sum()).is_too_large(strict=True):
        return ""
    shares = table[:, 0] / totals[:, 0]
    return (
        f"postselection keeps from {shares.min():.1%} to {shares.max():.1%} of the shots, "
        "depending on the input"
    )
