"""The inputs of a process: which states they are."""

from typing import Any, NamedTuple

import numpy as np

from ...data.excitation import Populations
from ...data.given_inputs import parse_inputs
from ...errors import TomographyError, warn
from ...measurements.input_states import is_pure_product, letter_of
from ...support.arrays import Array, from_spectrum, tensor
from ...support.checks import numeric_array
from .bases import OTHER_INPUTS, input_states
from .labelling import LabelledShots
from .rotations import visible_inputs


class RunInputs(NamedTuple):
    """A run's distinct inputs: the number of each, its sites' states, and their dimensions.

    `excited` are the populations of their qubits, which pure products have yet to be mixed with.
    """

    numbers: dict[Any, int]
    states: list[list[Array]]
    dims: tuple[int, ...]
    excited: Array | None = None


def inputs_of(entries: list[LabelledShots], basis: Any, excited: Populations | None) -> RunInputs:
    """The inputs of one run's settings. `basis` is a `PreparationBasis`, "pauli" or `None`."""
    inputs = _ideal_inputs(entries, basis)
    return inputs if excited is None else _mixed_inputs(inputs, entries, excited)


def _mixed_inputs(
    inputs: RunInputs, entries: list[LabelledShots], excited: Populations
) -> RunInputs:
    first, n = entries[0], len(inputs.dims)
    measured = first.measured_qubits or range(len(first.description.clbits))
    qubits = first.prepared_qubits or (measured if len(measured) == n else None)
    populations = excited.of_unknown(n) if qubits is None else excited.of(qubits)
    spectrum = tensor([np.array([[1 - each, each]]) for each in populations]).ravel()
    unitaries = {e.description.given: u for e in entries if (u := e.description.input_unitary)}
    states = list(inputs.states)
    for given, number in inputs.numbers.items():
        if given in unitaries:
            states[number] = [from_spectrum(spectrum, np.reshape(unitaries[given], (2**n, 2**n)))]
        elif populations.any() and not all(map(is_pure_product, states[number])):
            raise TomographyError(
                f"excited= cannot be applied to input {number}, which is mixed, or entangled by "
                "gates that are not known: prepare it by gates alone, or leave excited= out"
            )
    return inputs._replace(states=states, excited=populations)


def _ideal_inputs(entries: list[LabelledShots], basis: Any) -> RunInputs:
    examples = {entry.description.given: entry for entry in entries}
    numbers, first = {given: k for k, given in enumerate(examples)}, entries[0]
    if not first.description.theirs:
        return RunInputs(numbers, *parse_inputs([*examples]))
    own = first.facts.input_basis if basis is None or isinstance(basis, str) else basis
    indices = numeric_array([*examples], "the preparation indices")
    states, dims = input_states(own, first.facts.input_qubits or range(indices.shape[1]), indices)
    if own is None:
        _check_pauli_inputs([*examples.values()], states, is_stated=isinstance(basis, str))
    return RunInputs(numbers, states, dims)


def _check_pauli_inputs(
    examples: list[LabelledShots], states: list[list[Array]], *, is_stated: bool
) -> None:
    seen = [visible_inputs(entry) for entry in examples]
    for visible, assumed in zip(seen, states):
        if visible and sorted(map(letter_of, visible)) != sorted(map(letter_of, assumed)):
            raise TomographyError(OTHER_INPUTS)
    if not (all(seen) or is_stated or examples[0].description.is_pauli):
        count = "six" if max(max(entry.description.given) for entry in examples) > 3 else "four"
        warn(
            "these results of qiskit-experiments do not show their inputs, which are taken as the "
            f"{count} Pauli states. If so, pass basis='pauli' (--basis pauli); if not, pass their "
            "PreparationBasis as preparation_basis="
        )
