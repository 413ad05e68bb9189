"""The inputs of a process as users give them: labels, states, or four or six for each qubit."""

import math
from collections.abc import Sequence
from numbers import Integral
from typing import Any

from ..errors import TomographyError
from ..measurements.input_states import INPUT_LETTERS, NAMED_INPUTS, Inputs
from ..spaces.given_states import as_state
from ..support.arrays import Array, tensor
from .povm import subsystems

#: The letters of each qubit's inputs, by their number.
USUAL_INPUTS = {4: "01+r", 6: INPUT_LETTERS}


def parse_inputs(given: Sequence[Any]) -> tuple[list[list[Array]], tuple[int, ...]]:
    """Each label or state as the states of its sites, and the dimensions that all share."""
    states = [_factors_of(each, number) for number, each in enumerate(given)]
    sizes = [math.prod(map(len, factors)) for factors in states]
    if len(set(sizes)) > 1:
        other = next(k for k, size in enumerate(sizes) if size != sizes[0])
        raise TomographyError(
            f"the inputs are of mixed size: the first has dimension {sizes[0]}, and input {other} "
            f"has {sizes[other]}. Give each the state of all input qubits"
        )
    if len({len(factors) for factors in states}) > 1:
        states = [[tensor(factors)] for factors in states]
    stated = given[0].dims() if hasattr(given[0], "dims") else None
    return states, tuple(subsystems(stated, sizes[0]))


def _factors_of(state: Any, number: int) -> list[Array]:
    if not isinstance(state, str):
        return [as_state(state, f"input {number}")]
    letters = state.replace(" ", "")
    if not letters or letters.strip(INPUT_LETTERS):
        raise TomographyError(
            f"unknown input {state[:40]!r}: write one of {' '.join(INPUT_LETTERS)} for each qubit, "
            "or pass the state itself. For a photon, 0 is H, + is H + V, and r is H + iV"
        )
    return [NAMED_INPUTS[INPUT_LETTERS.index(letter)] for letter in reversed(letters)]


def usual_inputs(count: object, num_qubits: int) -> Inputs:
    """All products of four or of six states of each qubit."""
    if not isinstance(count, Integral) or count not in USUAL_INPUTS:
        raise TomographyError(f"inputs must be 4 or 6 for each qubit, not {count!r}")
    states = NAMED_INPUTS[[INPUT_LETTERS.index(letter) for letter in USUAL_INPUTS[int(count)]]]
    return Inputs([states] * num_qubits, (2,) * num_qubits)
