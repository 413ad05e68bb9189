"""Files, sheets or items that are pieces of one run, as one candidate."""

import operator
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from pathlib import PurePosixPath
from typing import NoReturn

from ..errors import TomographyError
from .containers.archives import are_numbered
from .formats.candidates import Candidate, Evidence
from .formats.ibm_jobs import of_jobs
from .formats.sets import of_sets
from .formats.sheets import of_sheet
from .options import Options
from .tables.cells import Sheet
from .tables.row_labels import holds_labels
from .vocabulary import is_polarization, label_in_name


def strongest(candidates: Sequence[Candidate]) -> list[Candidate]:
    """Those with the most evidence. Means never displace counts, from which they may come."""
    most = max((each.evidence for each in candidates), default=None)
    best = [each for each in candidates if each.evidence == most]
    if all(each.are_means for each in best):
        others = [each for each in candidates if each.evidence != most and not each.are_means]
        return [each for each in others if each.is_whole or each.evidence is Evidence.SETS] + best
    return best


def pieces_joined(found: list[Candidate], options: Options, *, is_ordered: bool) -> list[Candidate]:
    """One candidate where the parts are pieces of one run; otherwise all of them."""
    result = []
    for are_means in (False, True):
        alike = [each for each in found if each.are_means == are_means]
        best, sets = strongest(alike), [each for each in alike if each.sets]
        if sets and best[0].evidence < Evidence.LABELS:
            best = sets  # Even files of a single set say more than bare numbers beside them.
        is_one_each = len({each.key[0] for each in best}) == len(best)
        whole = joined(best, options, is_ordered=is_ordered) if is_one_each else None
        if whole is not None and not whole.pieces:
            whole = replace(whole, pieces=[each.key[0] for each in best])
        result += alike if whole is None else [whole]
    return result


def joined(parts: Sequence[Candidate], options: Options, *, is_ordered: bool) -> Candidate | None:
    """The parts as one, if they are pieces of one run: jobs, bare sets, or different settings."""
    if len(parts) < 2:
        return None
    names = [part.key[0] for part in parts]
    unordered = () if is_ordered or are_numbered(names) else names
    if all(part.jobs for part in parts):
        jobs = [job for part in parts for job in part.jobs]
        if not is_ordered and all(isinstance(job.info.get("created"), str) for job in jobs):
            return of_jobs(sorted(jobs, key=lambda job: job.info["created"]))
        return of_jobs(jobs, unordered)
    sizes = [len(part.labels) for part in parts]
    labels = frozenset().union(*(part.labels for part in parts))
    are_disjoint = all(sizes) and len(labels) == sum(sizes)
    if all(part.sets for part in parts) and (are_disjoint or not labels):
        sets = [
            each._replace(
                place=f"{name}, {each.place}",
                fields={**each.fields, **({} if labels else {"file": PurePosixPath(name).stem})},
            )
            for name, part in zip(names, parts)
            for each in part.sets
        ]
        return of_sets(sets, () if labels else unordered)
    sheets = {name: part.sheet for name, part in zip(names, parts) if part.sheet is not None}
    are_alike = len(sheets) == len(parts) and len({tuple(s.header) for s in sheets.values()}) == 1
    if are_disjoint and are_alike:
        return of_sheet(Sheet.stacked(sheets), options)
    if are_disjoint:
        return Candidate(
            f"{len(parts)} tables of different settings",
            Evidence.LABELS,
            lambda options: reduce(operator.add, (part.read(options) for part in parts)),
            labels=labels,
        )
    return _named_after_settings(sheets, options, is_ordered) if not labels else None


def _named_after_settings(
    sheets: dict[str, Sheet], options: Options, is_ordered: bool
) -> Candidate | None:
    """Tables without labels as one, if each is named after its setting or the caller lists them."""
    sheets = {name: sheet for name, sheet in sheets.items() if len(sheet)}
    named = {name: label for name in sheets if (label := label_in_name(name))}
    if len(options.listed_settings or ()) == len(sheets) and not named:
        named = {name: f"file {k}" for k, name in enumerate(sheets)}
    chosen, labels = {name: sheets[name] for name in named}, {*named.values()}
    # Names such as A and D are seldom projectors unless there are enough for a tomography.
    if len(labels) < (4 if any(map(is_polarization, labels)) else 3):
        return None
    first = next(iter(chosen.values()))
    has_labels = any(map(holds_labels, map(first.column, range(len(first.header)))))
    if has_labels or any(sheet.header != first.header for sheet in chosen.values()):
        return None
    whole = replace(of_sheet(Sheet.stacked(chosen, [*named.values()]), options), pieces=[*named])
    label, repeats = Counter(named.values()).most_common(1)[0]
    if repeats == 1 or is_ordered:
        return whole

    def refuse(options: Options) -> NoReturn:
        raise TomographyError(
            f"{[name for name in named if named[name] == label][:4]} are all of {label}, and may "
            "be of different states: load one state's folder, or name its files one by one"
        )

    return replace(whole, read=refuse)
