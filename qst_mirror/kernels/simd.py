"""Arithmetic on many numbers at once, written in Python and compiled for this processor.

Operating on a `Lanes` value computes nothing: it appends a line in LLVM's language to the function
being built. LLVM, which llvmlite ships as a wheel, then turns that into vector instructions in a
fiftieth of a second. Numba, on the same LLVM, takes longer to start than an 8-qubit fit does to
finish, and llvmlite's own builder would add a tenth to the time of a 7-qubit fit.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

WIDTH = 16
_INT32 = np.dtype(np.int32)


class _Body:
    """The lines of the function being built."""

    def __init__(self, width: int) -> None:
        self.width = width
        self.lines: list[str] = []
        self._numbers = itertools.count()
        self.begin(self.new_name())

    def new_name(self) -> str:
        return f"%v{next(self._numbers)}"

    def begin(self, block: str) -> None:
        self.block = block
        self.lines.append(f"{block[1:]}:")

    def compute(self, instruction: str) -> str:
        name = self.new_name()
        self.lines.append(f"{name} = {instruction}")
        return name

    def vector(self, dtype: np.dtype) -> str:
        return f"<{self.width} x {_scalar(dtype)}>"


@cache
def _scalar(dtype: np.dtype) -> str:
    bits = 8 * dtype.itemsize
    return {32: "float", 64: "double"}[bits] if dtype.kind == "f" else f"i{bits}"


@dataclass
class Lanes:
    """A vector of numbers in the function being built. Only floats can be computed with."""

    body: _Body
    name: str
    dtype: np.dtype

    def __str__(self) -> str:
        return f"{self.body.vector(self.dtype)} {self.name}"

    def like(self, other: "Lanes | float") -> "Lanes":
        """`other`, with a plain number repeated in every lane."""
        if isinstance(other, Lanes):
            return other
        # LLVM takes any float exactly as the bits of a double.
        bits = np.float64(self.dtype.type(other)).view(np.uint64)
        number = f"0x{bits:016X}" if self.dtype.kind == "f" else other
        return Lanes(self.body, f"splat ({_scalar(self.dtype)} {number})", self.dtype)

    def astype(self, dtype: DTypeLike) -> "Lanes":
        """These floats or unsigned integers, as floats of that type."""
        if (new := np.dtype(dtype)) == self.dtype:
            return self
        resize = "fpext" if new.itemsize > self.dtype.itemsize else "fptrunc"
        return self._convert(resize if self.dtype.kind == "f" else "uitofp", new)

    def __add__(self, other: "Lanes | float") -> "Lanes":
        return self._combine("fadd contract", other)

    def __sub__(self, other: "Lanes | float") -> "Lanes":
        return self._combine("fsub contract", other)

    def __mul__(self, other: "Lanes | float") -> "Lanes":
        return self._combine("fmul contract", other)

    def __truediv__(self, other: "Lanes | float") -> "Lanes":
        return self._combine("fdiv", other)

    def choose(self, if_positive: "Lanes", otherwise: float) -> "Lanes":
        """`np.where(self > 0, if_positive, otherwise)`."""
        mask = self.body.compute(f"fcmp ogt {self}, zeroinitializer")
        kind = f"<{self.body.width} x i1>"
        return self._from(f"select {kind} {mask}, {if_positive}, {self.like(otherwise)}")

    def first(self) -> "Lanes":
        """The first number, in every lane."""
        return self.pick(self, [0] * self.body.width)

    def pick(self, other: "Lanes", places: Iterable[int]) -> "Lanes":
        """`np.concatenate([self, other])[places]`."""
        listed = ", ".join(f"i32 {place}" for place in places)
        return self._from(f"shufflevector {self}, {other}, {self.body.vector(_INT32)} <{listed}>")

    def frexp(self) -> tuple["Lanes", "Lanes"]:
        """m and e with self = m * 2^e and m within a factor of sqrt(2) of 1, for self > 0."""
        whole, shift = np.dtype(f"i{self.dtype.itemsize}"), np.finfo(self.dtype).nmant
        root_half = np.array(0.5**0.5, self.dtype).view(whole).item()
        bits = self._convert("bitcast", whole)
        exponent = bits._combine("sub", root_half)._combine("ashr", shift)
        mantissa = bits._combine("sub", exponent._combine("shl", shift))
        # Most processors convert only 32-bit integers in bulk.
        narrow = exponent if whole == _INT32 else exponent._convert("trunc", _INT32)
        return mantissa._convert("bitcast", self.dtype), narrow._convert("sitofp", self.dtype)

    def _combine(self, operation: str, other: "Lanes | float") -> "Lanes":
        return self._from(f"{operation} {self}, {self.like(other).name}")

    def _convert(self, operation: str, new: np.dtype) -> "Lanes":
        name = self.body.compute(f"{operation} {self} to {self.body.vector(new)}")
        return Lanes(self.body, name, new)

    def _from(self, instruction: str) -> "Lanes":
        return Lanes(self.body, self.body.compute(instruction), self.dtype)


@dataclass
class Integer:
    """A size or an index in the function being built."""

    body: _Body
    name: str

    def __str__(self) -> str:
        return f"i64 {self.name}"

    def like(self, other: "Integer | int") -> "Integer":
        """`other`, with a plain number as a constant."""
        return other if isinstance(other, Integer) else Integer(self.body, str(other))

    def __add__(self, other: "Integer | int") -> "Integer":
        return self._combine("add", other)

    def __sub__(self, other: "Integer | int") -> "Integer":
        return self._combine("sub", other)

    def __mul__(self, other: "Integer | int") -> "Integer":
        return self._combine("mul", other)

    def __xor__(self, other: "Integer | int") -> "Integer":
        return self._combine("xor", other)

    def __floordiv__(self, other: "Integer | int") -> "Integer":
        return self._combine("udiv", other)

    def _combine(self, operation: str, other: "Integer | int") -> "Integer":
        return Integer(self.body, self.body.compute(f"{operation} {self}, {self.like(other).name}"))


@dataclass
class Indices:
    """A pointer to an array of 64-bit integers."""

    body: _Body
    name: str

    def __str__(self) -> str:
        return f"ptr {self.name}"

    def __getitem__(self, index: Integer) -> Integer:
        place = self.body.compute(f"getelementptr i64, {self}, {index}")
        return Integer(self.body, self.body.compute(f"load i64, ptr {place}"))


class ShortIndices(Indices):
    """A pointer to an array of unsigned 16-bit integers."""

    def __getitem__(self, index: Integer) -> Integer:
        place = self.body.compute(f"getelementptr i16, {self}, {index}")
        short = self.body.compute(f"load i16, ptr {place}")
        return Integer(self.body, self.body.compute(f"zext i16 {short} to i64"))


@dataclass
class Buffer:
    """A pointer to an array of `Lanes`."""

    body: _Body
    name: str
    dtype: np.dtype

    def __str__(self) -> str:
        return f"ptr {self.name}"

    def __add__(self, offset: Integer | int) -> "Buffer":
        # A vector itself would be padded to a power of two.
        unit = f"[{self.body.width} x {_scalar(self.dtype)}]"
        return Buffer(self.body, self._place(unit, offset), self.dtype)

    def _place(self, unit: str, offset: Integer | int) -> str:
        step = f"i64 {offset}" if isinstance(offset, int) else offset
        return self.body.compute(f"getelementptr {unit}, {self}, {step}")

    def number(self, index: Integer | int) -> Lanes:
        """One of the array's single numbers, in every lane."""
        scalar, vector = _scalar(self.dtype), self.body.vector(self.dtype)
        loaded = self.body.compute(f"load {scalar}, ptr {self._place(scalar, index)}")
        name = self.body.compute(f"insertelement {vector} poison, {scalar} {loaded}, i32 0")
        return Lanes(self.body, name, self.dtype).first()

    def set_number(self, index: Integer, lanes: Lanes) -> None:
        """Set one of the array's single numbers to that in the first lane."""
        scalar, first = _scalar(self.dtype), self.body.compute(f"extractelement {lanes}, i32 0")
        self.body.lines.append(f"store {scalar} {first}, ptr {self._place(scalar, index)}")

    def __getitem__(self, index: Integer | int) -> Lanes:
        loaded = self.body.compute(f"load {self.body.vector(self.dtype)}, {self + index}, align 1")
        return Lanes(self.body, loaded, self.dtype)

    def __setitem__(self, index: Integer | int, lanes: Lanes) -> None:
        self.body.lines.append(f"store {lanes}, {self + index}, align 1")


def loop(count: Integer) -> Iterator[Integer]:
    """`range(count)` in the function being built, for a count of at least 1."""
    body = count.body
    before, (first, last, after, following) = body.block, (body.new_name() for _ in range(4))
    body.lines.append(f"br label {first}")
    body.begin(first)
    index = Integer(body, body.compute(f"phi i64 [0, {before}], [{following}, {last}]"))
    yield index
    body.lines.append(f"br label {last}")
    body.begin(last)
    body.lines.append(f"{following} = add {index}, 1")
    goes_on = body.compute(f"icmp slt i64 {following}, {count.name}")
    body.lines.append(f"br i1 {goes_on}, label {first}, label {after}")
    body.begin(after)


@contextmanager
def when_equal(number: Integer, other: int) -> Iterator[list[AbstractContextManager[None]]]:
    """A context that gives two more: the branches of `if number == other` and of `else`."""
    body = number.body
    equal, unequal, after = (body.new_name() for _ in range(3))

    @contextmanager
    def branch(block: str) -> Iterator[None]:
        body.begin(block)
        yield
        body.lines.append(f"br label {after}")

    is_equal = body.compute(f"icmp eq {number}, {other}")
    body.lines.append(f"br i1 {is_equal}, label {equal}, label {unequal}")
    yield [branch(equal), branch(unequal)]
    body.begin(after)


class Program:
    """Functions that are compiled together and may call each other."""

    def __init__(self, width: int = WIDTH) -> None:
        self._width = width
        self._declared: list[tuple[Callable[..., None], tuple[Any, ...]]] = []

    def function(self, *kinds: Any) -> Callable[[Callable[..., None]], Callable[..., None]]:
        """Declare a function. Each argument is an `Integer`, `Indices`, or a `Buffer`'s dtype."""

        def declare(build: Callable[..., None]) -> Callable[..., None]:
            self._declared.append((build, kinds))
            return lambda *given: given[0].body.lines.append(f"call void {_head(build, given)}")

        return declare

    def text(self) -> str:
        """Build the functions, in LLVM's language."""
        lines = []
        for build, kinds in self._declared:
            body = _Body(self._width)
            arguments = [_argument(body, kind) for kind in kinds]
            build(*arguments)
            lines += [f"define void {_head(build, arguments)} {{", *body.lines, "ret void", "}"]
        return "\n".join(lines)


def _head(function: Callable[..., None], arguments: Iterable[object]) -> str:
    return f"@{function.__name__}({', '.join(map(str, arguments))})"


def _argument(body: _Body, kind: Any) -> Integer | Indices | Buffer:
    name = body.new_name()
    return Buffer(body, name, kind) if isinstance(kind, np.dtype) else kind(body, name)
