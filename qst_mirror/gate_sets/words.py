"""Sequences of gates as words of gate numbers, the earliest first. Powers are never expanded."""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias


class Power(NamedTuple):
    """A word that is repeated."""

    word: "Word"
    times: int


Word: TypeAlias = tuple[int | Power, ...]

# Two different words of under 2^40 gates share a hash once in 2^87 choices of the base.
_PRIME, _BASE = 2**127 - 1, 0x9E3779B97F4A7C15F39CC0605CEDC835
# Germs are short, and a repeat of fewer gates in all saves nothing.
_REPEAT, _LEAST_REPEATED = re.compile(r"(.{1,16}?)\1++", re.DOTALL), 8
_LONG_REPEAT = re.compile(r"(.{1,16}?)(?=\1{3})(?=.{32})(?:\1)++", re.DOTALL)
# Fiducials and germs recur in many words.
_REMEMBERED = 2**14


@lru_cache(_REMEMBERED)
def length_of(word: Word) -> int:
    """The number of gates."""
    return sum(1 if isinstance(x, int) else x.times * length_of(x.word) for x in word)


def identity_of(word: Word) -> int:
    """Equal for words with the same gates, however those are grouped."""
    return _hashed(word)[0]


@lru_cache(_REMEMBERED)
def _hashed(word: Word) -> tuple[int, int]:
    """The gates as the digits of a number, and the base to the power of their count."""
    value, shift = 0, 1
    for item in word:
        own, own_shift = (item + 1, _BASE) if isinstance(item, int) else _repeated(*item)
        value, shift = (value * own_shift + own) % _PRIME, shift * own_shift % _PRIME
    return value, shift


@lru_cache(_REMEMBERED)
def _repeated(word: Word, times: int) -> tuple[int, int]:
    value, shift = _hashed(word)
    if shift == 1:
        return 0, 1
    whole = pow(shift, times, _PRIME)
    return value * (whole - 1) * pow(shift - 1, -1, _PRIME) % _PRIME, whole


def gates_in(word: Word) -> set[int]:
    """The gates that it uses."""
    return {gate for x in word for gate in ([x] if isinstance(x, int) else gates_in(x.word))}


def expanded(word: Word) -> Iterator[int]:
    """Every gate in turn."""
    for item in word:
        if isinstance(item, int):
            yield item
        else:
            yield from [*expanded(item.word)] * item.times


def with_powers(gates: Sequence[int]) -> Word:
    """A plain list with its longest repeat as a power."""
    text = "".join(map(chr, gates))
    repeats = [*_LONG_REPEAT.finditer(text)] or [*_REPEAT.finditer(text)]
    found = max(repeats, key=lambda match: len(match[0]), default=None)
    if found is None or len(found[0]) < _LEAST_REPEATED:
        return tuple(gates)
    power = Power(tuple(map(ord, found[1])), len(found[0]) // len(found[1]))
    return (*gates[: found.start()], power, *gates[found.end() :])


def in_three(word: Word) -> tuple[Word, Word, Word]:
    """A start, a middle and an end, which other words are likely to share."""
    powers = [k for k, item in enumerate(word) if isinstance(item, Power)]
    if not powers:
        third = len(word) // 3
        return word[:third], word[third : len(word) - third], word[len(word) - third :]
    k = max(powers, key=lambda k: length_of(word[k : k + 1]))
    return word[:k], word[k : k + 1], word[k + 1 :]


def text_of(word: Word, names: Sequence[str] | None = None) -> str:
    """In pyGSTi's grammar, with spaces between any names, or else with G0, G1 and so on."""

    def written(item: int | Power) -> str:
        if isinstance(item, int):
            return names[item] if names else f"G{item}"
        return f"({text_of(item.word, names)})" + f"^{item.times}" * (item.times != 1)

    return (" " if names else "").join(map(written, word)) or "{}"
