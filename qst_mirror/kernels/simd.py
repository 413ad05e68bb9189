"""Arithmetic on eight numbers at once, written in Python and compiled for this processor.

Operating on a `Lanes` value computes nothing: it appends the operation to the function being built.
LLVM, which llvmlite ships as a wheel, then turns that into vector instructions in a few hundredths
of a second. Numba, on the same LLVM, takes longer to start than an 8-qubit fit does to finish.
"""

import ctypes
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from llvmlite import ir

WIDTH = 8
INTEGER, FLOAT = ir.IntType(64), ir.DoubleType()
FLOATS, INTEGERS = ir.VectorType(FLOAT, WIDTH), ir.VectorType(INTEGER, WIDTH)
_MAY_FUSE = ("contract",)


@dataclass
class Lanes:
    """Eight floats in the function being built."""

    builder: ir.IRBuilder
    value: ir.Value

    def like(self, other: "Lanes | float") -> "Lanes":
        """`other`, with a plain number repeated in every lane."""
        return other if isinstance(other, Lanes) else Lanes(self.builder, FLOATS([other] * WIDTH))

    def _combine(self, operation: Any, other: "Lanes | float") -> "Lanes":
        return Lanes(self.builder, operation(self.value, self.like(other).value, flags=_MAY_FUSE))

    def __add__(self, other: "Lanes | float") -> "Lanes":
        return self._combine(self.builder.fadd, other)

    def __mul__(self, other: "Lanes | float") -> "Lanes":
        return self._combine(self.builder.fmul, other)

    def __truediv__(self, other: "Lanes | float") -> "Lanes":
        return self._combine(self.builder.fdiv, other)

    def choose(self, if_positive: "Lanes", otherwise: float) -> "Lanes":
        """`np.where(self > 0, if_positive, otherwise)`."""
        mask = self.builder.fcmp_ordered(">", self.value, self.like(0.0).value)
        chosen = self.builder.select(mask, if_positive.value, self.like(otherwise).value)
        return Lanes(self.builder, chosen)

    def frexp(self) -> tuple["Lanes", "Lanes"]:
        """m and e with self = m * 2^e and m within a factor of sqrt(2) of 1, for self > 0."""
        builder, shift = self.builder, INTEGERS([52] * WIDTH)
        root_half = INTEGERS([int(np.sqrt(0.5).view(np.int64))] * WIDTH)
        bits = builder.bitcast(self.value, INTEGERS)
        exponent = builder.ashr(builder.sub(bits, root_half), shift)
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, shift)), FLOATS)
        # Most processors convert only 32-bit integers in bulk.
        narrow = builder.trunc(exponent, ir.VectorType(ir.IntType(32), WIDTH))
        return Lanes(builder, mantissa), Lanes(builder, builder.sitofp(narrow, FLOATS))


@dataclass
class Integer:
    """A size or an index in the function being built."""

    builder: ir.IRBuilder
    value: ir.Value

    def like(self, other: "Integer | int") -> "Integer":
        """`other`, with a plain number as a constant."""
        return Integer(self.builder, _operand(other))

    def __mul__(self, other: "Integer | int") -> "Integer":
        return Integer(self.builder, self.builder.mul(self.value, _operand(other)))

    def __floordiv__(self, other: "Integer | int") -> "Integer":
        return Integer(self.builder, self.builder.udiv(self.value, _operand(other)))


@dataclass
class Buffer:
    """A pointer to an array of `Lanes`. Integers in memory become floats as they are read."""

    builder: ir.IRBuilder
    value: ir.Value

    def __add__(self, offset: Integer | int) -> "Buffer":
        return Buffer(self.builder, self.builder.gep(self.value, [_operand(offset)]))

    def __getitem__(self, index: Integer | int) -> Lanes:
        value = self.builder.load((self + index).value, align=1)
        is_float = value.type == FLOATS
        return Lanes(self.builder, value if is_float else self.builder.uitofp(value, FLOATS))

    def __setitem__(self, index: Integer | int, lanes: Lanes) -> None:
        self.builder.store(lanes.value, (self + index).value, align=1)

    def column(self, index: Integer, length: Integer) -> Lanes:
        """Column `index` of the memory, seen as eight rows of `length` floats."""
        value = FLOATS(ir.Undefined)
        for lane, cell in enumerate(self._cells(index, length)):
            value = self.builder.insert_element(value, self.builder.load(cell), INTEGER(lane))
        return Lanes(self.builder, value)

    def set_column(self, index: Integer, length: Integer, lanes: Lanes) -> None:
        """The opposite of `column`."""
        for lane, cell in enumerate(self._cells(index, length)):
            self.builder.store(self.builder.extract_element(lanes.value, INTEGER(lane)), cell)

    def _cells(self, index: Integer, length: Integer) -> list[ir.Value]:
        top = self.builder.gep(self.builder.bitcast(self.value, FLOAT.as_pointer()), [index.value])
        return [self.builder.gep(top, [(length * lane).value]) for lane in range(WIDTH)]


def loop(count: Integer) -> Iterator[Integer]:
    """`range(count)` in the function being built, for a count of at least 1."""
    builder = count.builder
    before, body, after = builder.block, builder.append_basic_block(), builder.append_basic_block()
    builder.branch(body)
    builder.position_at_end(body)
    index = builder.phi(INTEGER)
    yield Integer(builder, index)
    following = builder.add(index, INTEGER(1))
    index.add_incoming(INTEGER(0), before)
    index.add_incoming(following, builder.block)
    builder.cbranch(builder.icmp_signed("<", following, count.value), body, after)
    builder.position_at_end(after)


def when_equal(number: Integer, other: int) -> Any:
    """A context that gives two more: the branches of `if number == other` and of `else`."""
    return number.builder.if_else(number.builder.icmp_signed("==", number.value, INTEGER(other)))


class Program:
    """Functions that are compiled together and may call each other."""

    def __init__(self) -> None:
        self._module = ir.Module()
        self._bodies: dict[ir.Function, Callable[..., None]] = {}

    def function(self, *types: Any) -> Callable[[Callable[..., None]], Callable[..., None]]:
        """Declare a function. `int` marks an `Integer`; any other type, a `Buffer` of that type."""

        def declare(body: Callable[..., None]) -> Callable[..., None]:
            signature = ir.FunctionType(ir.VoidType(), [_argument_type(kind) for kind in types])
            function = ir.Function(self._module, signature, body.__name__)
            self._bodies[function] = body
            return lambda *given: given[0].builder.call(function, [*map(_operand, given)])

        return declare

    def compile(self) -> dict[str, Callable[..., None]]:
        """Each function by name, taking arrays and ints. They run without the interpreter lock."""
        for function, body in self._bodies.items():
            builder = ir.IRBuilder(function.append_basic_block())
            body(*((Integer if a.type == INTEGER else Buffer)(builder, a) for a in function.args))
            builder.ret_void()
        llvm.check_jit_execution()
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        machine = llvm.Target.from_default_triple().create_target_machine(
            llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten(), opt=1, jit=True
        )
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(str(self._module)), machine)
        engine.finalize_object()
        return {function.name: _Compiled(engine, function) for function in self._bodies}


class _Compiled:
    def __init__(self, engine: llvm.ExecutionEngine, function: ir.Function) -> None:
        self._engine = engine  # It owns the machine code.
        types = [ctypes.c_int64 if a.type == INTEGER else ctypes.c_void_p for a in function.args]
        self._call = ctypes.CFUNCTYPE(None, *types)(engine.get_function_address(function.name))

    def __call__(self, *arguments: np.ndarray | int) -> None:
        self._call(*(a if isinstance(a, int) else a.ctypes.data for a in arguments))


def _operand(number: Integer | Buffer | int) -> ir.Value:
    return INTEGER(number) if isinstance(number, int) else number.value


def _argument_type(kind: Any) -> ir.Type:
    if kind is int:
        return INTEGER
    dtype = np.dtype(kind)
    element = FLOAT if dtype.kind == "f" else ir.IntType(8 * dtype.itemsize)
    return ir.VectorType(element, WIDTH).as_pointer()


def aligned_empty(vectors: int) -> np.ndarray:
    """A (vectors, WIDTH) array in which no row straddles two cache lines."""
    memory = np.empty((vectors + 1) * WIDTH)
    skipped = -memory.ctypes.data // memory.itemsize % WIDTH
    return memory[skipped : skipped + vectors * WIDTH].reshape(vectors, WIDTH)
