"""Searching a tree for the parts that could hold the counts, and choosing among them."""

import re
import reprlib
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

from ...errors import TomographyError, warn
from ..containers.assignments import Assignments
from ..containers.nodes import Lazy, Members, Text, Unread, is_array
from ..faults import naming
from ..options import LeftOpen, NoCounts, Options, mention
from ..vocabulary import WRAPPERS, plain_name
from .candidates import Candidate, Evidence, joined, of_jobs, strongest
from .in_kwiat import (
    looks_like_kwiat_json,
    require_kwiat_data,
    table_in_assignments,
    table_in_kwiat_json,
)
from .kinds import Table
from .recognising.kinds import recognise

_ABOUT_ORDER = re.compile("endian|(bit|qubit|label|basis)s?order")
_LISTED = 8


def find_counts(tree: Any, options: Options) -> Candidate:
    """The one part of a tree that holds the counts, or the one that `key` names."""
    search, key = _Search(options), options.take("key")
    found = strongest(search.within(tree, {}, "" if key is None else str(key).strip("/")))
    if not found:
        raise NoCounts(search.why_none())
    keys = ["/".join(each.key) for each in found]
    if len(found) > 1:
        listed = "; ".join(f"{k!r} ({each.description})" for k, each in zip(keys[:_LISTED], found))
        raise LeftOpen(
            f"{len(found)} parts could hold counts, and a fit is of one state only: {listed}"
            f"{'; and more' * (len(found) > _LISTED)}. Choose one, as in {mention('key', keys[0])}",
            key=keys[0],
        )
    options.understood["found"] = found[0].description + f", at {keys[0]!r}" * bool(keys[0])
    return found[0]


class _Search:
    """Walks a tree, and notes why the parts that it passes hold no counts."""

    def __init__(self, options: Options) -> None:
        self._options = options
        self._reasons: list[str] = []

    def why_none(self) -> str:
        """The message for a tree without counts."""
        if len(self._reasons) == 1:
            return self._reasons[0]
        reasons = "".join(f". {reason}" for reason in self._reasons[:3])
        return f'found no counts: write them as {{"XZ": {{"01": 12}}}}, or as a table{reasons}'

    def within(self, node: Any, beside: Mapping[str, Any], key: str) -> list[Candidate]:
        """The candidates at or below a node; with a `key`, only those at or below that."""
        node = node.node if isinstance(node, Lazy) else node
        try:
            if isinstance(node, Unread):
                raise NoCounts(node.reason)
            if isinstance(node, Text):
                if (kwiat := _of_kwiat(node)) is not None:
                    return [kwiat]
                node = node.content
            if isinstance(node, dict):
                _doubt_stated_order(node)
            if not key and (whole := recognise(node, beside, self._options)) is not None:
                return [whole]
        except NoCounts as error:
            self._reasons.append(str(error))
            return []
        children = node if isinstance(node, dict) else {}
        if isinstance(node, list):
            children = {
                str(k): item
                for k, item in enumerate(node)
                if key or isinstance(item, dict | list) or is_array(item)
            }
        return self._at_key(node, children, key) if key else self._in_children(node, children)

    def _at_key(self, node: Any, children: Mapping[str, Any], key: str) -> list[Candidate]:
        """A name may hold slashes itself. In an archive, a key may also name a folder."""
        for name in sorted(children, key=len, reverse=True):
            if key == name or key.startswith(f"{name}/"):
                return self._in_child(node, name, children[name], key[len(name) + 1 :])
        if inside := {
            name: child for name, child in children.items() if name.startswith(f"{key}/")
        }:
            return self._in_children(node, inside)
        raise TomographyError(
            f"there is no part {key!r} for {mention('key')}: "
            + (f"there are {reprlib.repr([*children])}" if children else "drop it")
        )

    def _in_child(self, node: Any, name: str, child: Any, key: str = "") -> list[Candidate]:
        known = len(self._reasons)
        with naming(name) if isinstance(node, Members) else nullcontext():
            found = self.within(child, node if isinstance(node, dict) else {}, key)
        if isinstance(node, Members):
            self._reasons[known:] = [f"{name}: {reason}" for reason in self._reasons[known:]]
            if not found and len(self._options.understood) < 4 * _LISTED:
                self._options.understood[name] = "holds no counts"
            found = [_of_member(each, name, node) for each in strongest(found)]
        return [each.within(name) for each in found]

    def _in_children(self, node: Any, children: Mapping[str, Any]) -> list[Candidate]:
        found = [
            each for name, child in children.items() for each in self._in_child(node, name, child)
        ]
        if isinstance(node, Members | list):
            return _pieces_joined(found, is_ordered=getattr(node, "is_ordered", True))
        return _wrapper_preferred(found)


def _pieces_joined(found: list[Candidate], *, is_ordered: bool) -> list[Candidate]:
    """One candidate where the files or items are pieces of one run; otherwise all of them."""
    best, sets = strongest(found), [each for each in found if each.sets]
    if sets and best[0].evidence < Evidence.LABELS:
        best = sets  # Even files of a single set say more than bare numbers beside them.
    is_one_each = len({each.key[0] for each in best}) == len(best)
    whole = joined(best, is_ordered=is_ordered) if is_one_each else None
    return found if whole is None else [whole]


def _wrapper_preferred(found: list[Candidate]) -> list[Candidate]:
    """The candidates under the one key with a name such as "counts"; otherwise all of them."""
    whole = [each for each in found if each.evidence > Evidence.ONE_SET]
    meant = [each for each in whole if plain_name(each.key[0]) in WRAPPERS]
    if len(names := {each.key[0] for each in meant}) != 1:
        return found
    rivals = [each.key[0] for each in strongest(whole) if each.evidence > Evidence.NUMBERS]
    if passed := sorted({*rivals} - names):
        warn(
            f"the counts are taken from {names.pop()!r}, but {passed[0]!r} holds some too: choose "
            f"with {mention('key')}"
        )
    return meant


def _of_kwiat(text: Text) -> Candidate | None:
    description = "data of the Kwiat group's Quantum-Tomography"
    if isinstance(text.content, Assignments):
        require_kwiat_data(text.content)
        return Candidate(
            description, Evidence.LABELS, partial(table_in_assignments, text.content, text.source)
        )
    if looks_like_kwiat_json(text.content):
        return Candidate(
            description, Evidence.LABELS, partial(table_in_kwiat_json, text.content, text.source)
        )
    return None


def _of_member(candidate: Candidate, name: str, members: Members) -> Candidate:
    """A job gets the record that IBM's download keeps beside it, and errors get the file's name."""
    record = members.get(re.sub(r"(result|output)\.json$", "info.json", name))
    if candidate.jobs and isinstance(record, Lazy) and record is not members[name]:
        info = getattr(record.node, "content", None)
        if isinstance(info, dict):
            candidate = of_jobs([job._replace(info=info) for job in candidate.jobs])

    def read(options: Options) -> Table:
        with naming(name) if len(members) > 1 else nullcontext():
            return candidate.read(options)

    return replace(candidate, read=read)


def _doubt_stated_order(node: Mapping[str, Any]) -> None:
    for key, value in islice(node.items(), 256):
        if isinstance(value, str | bool | list) and _ABOUT_ORDER.search(plain_name(key)):
            warn(
                f"the file has {key!r}: {reprlib.repr(value)}, which is not interpreted. Qubit 0 "
                f"is taken as rightmost, unless you pass {mention('reverse_labels')} or "
                f"{mention('reverse_bits')}"
            )
