"""Sequences in pyGSTi's text, such as ``Gxpi2:0(Gypi2:0[])^8@(0)``."""

import re
import reprlib
from collections.abc import Callable, Iterable

from ..errors import TomographyError
from ..support.limits import NESTING, require_within
from .words import Power, Word, length_of

#: Beyond this many gates, the rounding of a gate's matrix alone would decide the outcome.
MOST_GATES = 2**40
# A name, any arguments, and the lines that it acts on. A time after ! plays no part.
_LABEL = r"[GI][a-z0-9_]*(?:;[a-z0-9_Q./-]*)*(?::[QTLAD]?[a-z0-9_]*)*"
# The initial state may be named first, and the measurement last.
_NOTHING = (
    r"\{\}|\Arho(?:0|_?default)?(?![a-z0-9_])|M(?:default|z)?(?::0(?::1)?)?\s*\Z|[\s*~|]+|![0-9.]*"
)


class Parser:
    """Reads sequences whose gates are pyGSTi's labels, or any of these names.

    Args:
        number_of: Gives the gate for the labels of one layer, and the lines of the sequence.
        names: Further names of gates.
    """

    def __init__(
        self,
        number_of: Callable[[tuple[str, ...], tuple[str, ...]], int],
        names: Iterable[str] = (),
    ) -> None:
        own = [x for x in names if not re.fullmatch(_LABEL, x) and not x.startswith("[")]
        named = "".join(f"{re.escape(x)}(?::\\d+)*|" for x in sorted(own, key=len, reverse=True))
        self._token = re.compile(
            rf"(?P<label>{named}{_LABEL})|(?P<power>\^\d{{1,20}})|(?P<bracket>[][()])"
            rf"|(?P<nothing>{_NOTHING})|(?P<other>.)",
            re.DOTALL,
        )
        self._number_of = number_of

    def __call__(self, text: str) -> tuple[Word, tuple[str, ...]]:
        """The word, and its lines if it names them."""
        body, _, after = text.partition("@")
        lines = tuple(filter(None, re.split(r"[\s(),*]+", after.partition("@")[0])))
        groups: list[list[int | Power]] = [[]]
        layer: list[str] | None = None
        for token in self._token.finditer(body):
            kind, mark = token.lastgroup, token[0]
            if kind == "label" and layer is not None:
                layer.append(mark)
            elif kind == "label":
                groups[-1].append(self._number_of((mark,), lines))
            elif mark == "]" and layer is not None:
                groups[-1].append(self._number_of(tuple(layer), lines))
                layer = None
            elif mark == "{}" and body.startswith("^", token.end()):
                groups[-1].append(Power((), 1))
            elif kind == "nothing":
                continue
            elif layer is not None:
                raise _unreadable(text, token.start())
            elif mark == "[":
                layer = []
            elif mark == "(":
                groups.append([])
                require_within(len(groups), NESTING, "levels of nesting", "Use fewer brackets")
            elif mark == ")" and len(groups) > 1:
                inside = _without_empty(groups.pop())
                groups[-1].append(Power(inside, 1))
            elif kind == "power" and groups[-1]:
                groups[-1].append(_raised(groups[-1].pop(), int(mark[1:])))
            else:
                raise _unreadable(text, token.start())
        if len(groups) > 1 or layer is not None:
            raise TomographyError(
                f"the sequence {reprlib.repr(text)} leaves a bracket open: close it"
            )
        _require_short(length_of(word := _without_empty(groups[0])))
        return word, lines


def _without_empty(items: list[int | Power]) -> Word:
    return tuple(x for x in items if isinstance(x, int) or x.word)


def _raised(item: int | Power, times: int) -> Power:
    word, before = ((item,), 1) if isinstance(item, int) else item
    if times > 1:  # So few powers look at the whole word, however many there are in a row.
        _require_short(before * times * max(length_of(word), 1))
    return Power(word, before * times) if times else Power((), 1)


def _require_short(length: int) -> None:
    require_within(length, MOST_GATES, "gates in a sequence", "Check its powers")


def _unreadable(text: str, place: int) -> TomographyError:
    return TomographyError(
        f"the sequence {reprlib.repr(text)} cannot be read from {text[place : place + 12]!r} on: "
        "write gates as in Gx(GyGx)^4 or by the names that gates= gives them, with one initial "
        "state and one measurement"
    )


def numbered_word(text: str, gates: int) -> Word:
    """The inverse of `text_of` without names, for so many gates."""

    def number_of(layer: tuple[str, ...], lines: tuple[str, ...]) -> int:
        if len(layer) != 1 or not 0 <= (number := int(layer[0][1:])) < gates:
            raise ValueError("a sequence names a gate that its gate set has not")
        return number

    return Parser(number_of)(text)[0]
