"""Searching a tree for the parts that could hold the counts, and choosing among them."""

import re
import reprlib
from collections.abc import Mapping, Sequence, Set
from contextlib import nullcontext
from dataclasses import replace
from itertools import islice
from typing import Any

from ..errors import Choice, TomographyError, warn
from .containers.json_text import Printout
from .containers.nodes import Frame, Lazy, Members, SavedArchive, Spreadsheet, Unread, is_array
from .containers.text import Text
from .faults import LeftOpen, NoCounts, naming, pointing_to_a_way_in
from .formats.beside import outcome_lists
from .formats.candidates import Candidate, Evidence
from .formats.ibm_jobs import SavedJob, looks_like_job, of_jobs
from .formats.kwiat import of_kwiat
from .formats.number_arrays import of_array, of_shadows
from .formats.pygsti import of_pygsti
from .formats.saved import of_saved
from .formats.sets import of_printout, of_sets
from .formats.sheets import of_columns, of_sheet
from .formats.trees import of_dictionary, of_list
from .joining import pieces_joined, strongest
from .options import Options, mention
from .tables.rows import sheet_of_rows
from .vocabulary import WRAPPERS, plain_name

_ABOUT_ORDER = re.compile("endian|(bit|qubit|label|basis)s?order")
_LABEL = re.compile("(?<![a-z0-9])([hvdarl]+|[xyz]+)(?![a-z0-9])", re.IGNORECASE)
_LISTED = 8


def find_counts(tree: Any, options: Options) -> Candidate:
    """The one part of a tree that holds the counts, or the one that `key` names."""
    search, key = _Search(options), options.take("key")
    every = search.within(tree, {}, "" if key is None else str(key).strip("/"))
    if not (found := strongest(every)):
        with pointing_to_a_way_in():
            raise NoCounts(search.why_none())
    if len(found) == 1 and found[0].evidence is Evidence.LABELS:
        found += _unlabelled_rivals(found[0], every, options)
    keys = ["/".join(each.key) for each in found]
    if len(found) > 1:
        listed = "; ".join(f"{k!r} ({each.description})" for k, each in zip(keys[:_LISTED], found))
        raise LeftOpen(
            f"{len(found)} parts could hold counts, and a fit is of one state only: {listed}"
            f"{'; and more' * (len(found) > _LISTED)}. Choose one, as in {mention('key', keys[0])}",
            key=keys[0],
        ).offering(Choice((("part", each),), {"key": each}) for each in keys)
    options.understood["found"] = found[0].description + f", at {keys[0]!r}" * bool(keys[0])
    return found[0]


def _unlabelled_rivals(
    best: Candidate, every: list[Candidate], options: Options
) -> list[Candidate]:
    """The parts that `settings` may be meant for. Without it, a whole tomography is warned of."""
    others = [each for each in every if Evidence.ONE_SET < each.evidence < Evidence.LABELS]
    if "settings" in options and not best.jobs:
        return [each for each in others if each.sets or each.sheet is None]
    for each in [each for each in others if each.is_whole][:1]:
        _warn_of_rival("/".join(best.key), "/".join(each.key))
    return []


def _warn_of_rival(taken: str, passed: str) -> None:
    remedy = f"choose with {mention('key')}"
    warn(f"the counts are taken from {taken!r}, but {passed!r} holds some too: {remedy}")


def _recognise(node: Any, beside: Mapping[str, Any], options: Options) -> Candidate | None:
    """The candidate that a node is as a whole. `beside` is the dictionary that holds it."""
    match node:
        case SavedArchive():
            return of_saved(node)
        case Spreadsheet():
            return of_sheet(sheet_of_rows(node, options), options)
        case Frame(columns):
            return of_columns(columns, options)
        case Printout():
            return of_printout(node)
        case Members():
            return None
        case _ if is_array(node):
            return of_array(node, beside, options)
        case _ if looks_like_job(node):
            return of_jobs([SavedJob(node)])
        case dict():
            return of_shadows(node) or of_dictionary(node, options)
        case [_, *_]:
            return of_list(node, beside, options)
    return None


class _Search:
    """Walks a tree, and notes why the parts that it passes hold no counts."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._reasons: list[str] = []

    def why_none(self) -> str:
        """The message for a tree without counts."""
        reasons = self._reasons[:3]
        return ". ".join(reasons if len(self._reasons) == 1 else ["found no counts", *reasons])

    def within(
        self, node: Any, beside: Mapping[str, Any], key: str, *, is_named: bool = False
    ) -> list[Candidate]:
        """The candidates at or below a node; with a `key`, only those at or below that.

        A node that `is_named` by the caller is read even if it does not look like counts.
        """
        node = node.node if isinstance(node, Lazy) else node
        try:
            if isinstance(node, Unread):
                raise NoCounts(node.reason)
            if (known := of_pygsti(node) or of_kwiat(node)) is not None:
                return [known]
            node = node.content if isinstance(node, Text) else node
            if isinstance(node, dict):
                _doubt_stated_order(node)
            beside = {**beside, "": node} if is_named and not key else beside
            if not key and (whole := _recognise(node, beside, self._options)) is not None:
                if whole.sets and (listed := outcome_lists(beside)):
                    whole = of_sets([each.in_order(listed) for each in whole.sets])
                return [whole]
        except NoCounts as error:
            self._reasons.append(str(error))
            return []
        children = node if isinstance(node, dict) else {}
        if isinstance(node, list):
            children = {
                str(k): item
                for k, item in enumerate(node)
                if key or isinstance(item, dict | list | Unread) or is_array(item)
            }
        return self._at_key(node, children, key) if key else self._in_children(node, children)

    def _at_key(self, node: Any, children: Mapping[str, Any], key: str) -> list[Candidate]:
        """A name may hold slashes itself. In an archive, a key may also name a folder."""
        for name in sorted(children, key=len, reverse=True):
            if key == name or key.startswith(f"{name}/"):
                return self._in_child(node, name, key[len(name) + 1 :], children, is_named=True)
        if inside := {name: each for name, each in children.items() if name.startswith(f"{key}/")}:
            return self._in_children(node, inside)
        raise TomographyError(
            f"there is no part {key!r} for {mention('key')}: "
            + (f"there are {reprlib.repr([*children])}" if children else "drop it")
        )

    def _in_child(
        self, node: Any, name: str, key: str, children: Mapping[str, Any], *, is_named: bool = False
    ) -> list[Candidate]:
        known, is_file = len(self._reasons), isinstance(node, Members)
        beside = node if isinstance(node, dict) and not is_file else {}
        with naming(name) if is_file else nullcontext():
            found = self.within(children[name], beside, key, is_named=is_named)
        if is_file:
            self._reasons[known:] = [f"{name}: {reason}" for reason in self._reasons[known:]]
            if not found and len(self._options.understood) < 4 * _LISTED:
                self._options.understood[name] = "holds no counts"
            found = [_of_member(each, name, node) for each in strongest(found)]
        return [each.within(name) for each in found]

    def _in_children(self, node: Any, children: Mapping[str, Any]) -> list[Candidate]:
        found = [each for name in children for each in self._in_child(node, name, "", children)]
        if not isinstance(node, Members | list):
            return _wrapper_preferred(found)
        found = pieces_joined(found, self._options, is_ordered=getattr(node, "is_ordered", True))
        for whole in (each for each in found if each.pieces and not each.key):
            _doubt_left_out(whole.pieces, children.keys() - {*whole.pieces})
        return found


def _doubt_left_out(used: Sequence[str], others: Set[str]) -> None:
    """Warn of a part that is named like those of a run, but for its label, and was not joined."""
    patterns = {_LABEL.sub("*", name) for name in used}
    if alike := sorted(name for name in others if _LABEL.sub("*", name) in patterns - {name}):
        warn(f"{alike[:4]} are named like the other parts, but are not read with them: check them")


def _wrapper_preferred(found: list[Candidate]) -> list[Candidate]:
    """The candidates under the one key with a name such as "counts"; otherwise all of them."""
    whole = [each for each in found if each.evidence > Evidence.ONE_SET]
    meant = [each for each in whole if plain_name(each.key[0]) in WRAPPERS]
    names = {each.key[0] for each in meant}
    is_bound = any(each.evidence is Evidence.NAMED for each in whole)
    if (
        len(names) != 1
        or is_bound
        or (meant[0].are_means and any(x.sets or x.is_whole for x in whole))
    ):
        return found
    rivals = {each.key[0] for each in strongest(whole) if each.evidence > Evidence.NUMBERS}
    if passed := sorted(rivals - names):
        _warn_of_rival(names.pop(), passed[0])
    return meant


def _of_member(candidate: Candidate, name: str, members: Members) -> Candidate:
    """A job gets the record that IBM's download keeps beside it, and errors get the file's name."""
    record = members.get(re.sub(r"(result|output)\.json$", "info.json", name))
    if candidate.jobs and isinstance(record, Lazy) and record is not members[name]:
        info = getattr(record.node, "content", None)
        if isinstance(info, dict):
            candidate = of_jobs([job._replace(info=info) for job in candidate.jobs])
    return replace(candidate, read=naming(name)(candidate.read)) if len(members) > 1 else candidate


def _doubt_stated_order(node: Mapping[str, Any]) -> None:
    for key, value in islice(node.items(), 256):
        if isinstance(value, str | bool | list) and _ABOUT_ORDER.search(plain_name(key)):
            warn(
                f"the file has {key!r}: {reprlib.repr(value)}, which is not interpreted. Qubit 0 "
                f"is taken as rightmost, unless you pass {mention('reverse_labels')} or "
                f"{mention('reverse_bits')}"
            )
