"""`excited=`: how often a reset leaves a qubit in 1, and how much of that a calibration allows."""

import reprlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from ..errors import TomographyError, warn
from ..measurements.base import Measurement
from ..measurements.readout import HARMLESS_ERROR, ReadoutModel
from ..spaces import space_of
from ..spaces.wiring import Wiring
from ..support.arrays import Array
from ..support.checks import numeric_array, whole_number

#: One population for all qubits, one for each measured qubit, or a mapping by physical qubit.
Excited: TypeAlias = float | Sequence[float] | Mapping[int, float] | None

# A stated population is refused only this far above its bound, which chance all but never gives.
_RULED_OUT_DEVIATIONS = 5
# Two bounds that agree within this are taken as one, since the lower of them would be biased.
_ALIKE_DEVIATIONS = 3
# This share of a state's signals lies beyond the reach of the other's noise, and is not too few.
_SUREST_SHARE = 0.25


class Populations:
    """The excited populations that were given, to be looked up by qubit.

    Args:
        excited: As the user gave it.
        orders: Each list of qubits that a sequence of populations is meant for.

    Attributes:
        is_keyed: Whether they were given by physical qubit.
    """

    def __init__(self, excited: Any, orders: Sequence[Sequence[int]]) -> None:
        self.is_keyed = is_keyed = hasattr(excited, "items")
        given = [value for _, value in excited.items()] if is_keyed else excited
        values = numeric_array(given, "excited", real=True)
        is_population = values.dtype != bool and ((values >= 0) & (values < 0.5)).all()
        if values.ndim > 1 or not values.size or not is_population:
            raise TomographyError(
                "excited must be a population from 0 to under 0.5, such as 0.015 for 1.5%, or one "
                f"for each qubit, not {reprlib.repr(excited)}"
            )
        self._shared, self._by_qubit = None, {}
        if is_keyed:
            qubits = (whole_number(key, "a key of excited", least=0) for key, _ in excited.items())
            self._by_qubit = dict(zip(qubits, values))
            return
        for order in orders if values.ndim else ():
            if len(order) != len(values):
                raise TomographyError(
                    f"excited has {len(values)} values, but {len(order)} qubits are measured: give "
                    "one number, one for each measured qubit in their order, or a dictionary by "
                    "physical qubit"
                )
            if any(self._by_qubit.setdefault(q, value) != value for q, value in zip(order, values)):
                raise TomographyError(
                    "the circuits measure the physical qubits in different orders, so one list of "
                    "excited cannot be right: give a dictionary by physical qubit"
                )
        if values.min() == values.max():
            self._shared = values.min()

    def of(self, qubits: Sequence[int]) -> Array:
        """Those of these qubits."""
        found = [self._by_qubit.get(qubit, self._shared) for qubit in qubits]
        if lacking := [qubit for qubit, value in zip(qubits, found) if value is None]:
            raise TomographyError(
                f"excited gives no population for the qubits {lacking}, which are prepared or "
                "measured: give one number, or a dictionary by physical qubit that has them"
            )
        return np.array(found, dtype=float)

    def of_unknown(self, count: int) -> Array:
        """Those of so many qubits whose numbers are not known."""
        if self._shared is None:
            raise TomographyError(
                "the results do not say which qubits were prepared: give one number as excited"
            )
        return np.full(count, self._shared)


def with_stated_reset(
    model: ReadoutModel | None,
    populations: Array,
    names: Sequence[int],
    *,
    is_measured: bool,
    is_process: bool,
) -> ReadoutModel | None:
    """The calibration under `excited=`, which only the inputs of a process can obey without one.

    One that `is_measured` began with the reset even if its shots are not known, as a mitigator's.
    """
    if model is not None and (is_measured or model.is_counted or model.excited is not None):
        if model.excited is not None and not np.allclose(model.excited, populations):
            raise TomographyError("the calibration was made with another excited=: give only one")
        return with_excited(model, populations, names)
    doubt = "excited= corrects a readout calibration, and these data have none: calibrate them"
    is_exact = model is not None and not model.changes_nothing
    if is_exact:
        doubt = (
            "matrices given as numbers are taken as the true readout, which excited= does not "
            "correct. If a calibration measured them, give its counts"
        )
    if not is_process:
        raise TomographyError(
            f"{doubt}, as in readout=qm.readout_from_counts(counts), or leave excited= out"
        )
    if is_exact:
        warn(f"{doubt}. Only the inputs are made mixed")
    return model


def advice_on_reset(models: Iterable[ReadoutModel | None]) -> str:
    """A sentence for counts that look better than their calibration allows; otherwise nothing."""
    is_open = any(model is not None and model.leaves_reset_open for model in models)
    advice = "The calibration may have taken an imperfect reset for readout errors: give excited="
    return f". {advice}" if is_open else ""


def with_excited(model: ReadoutModel, populations: Array, names: Sequence[int]) -> ReadoutModel:
    """A calibration that was made with these populations. `names` are for messages."""
    model.require_diagonal("excited=")
    bounds, variances = _bounds(model)
    allowed = bounds + np.maximum(_RULED_OUT_DEVIATIONS * np.sqrt(variances), HARMLESS_ERROR)
    if (is_ruled_out := populations > allowed.min(axis=1)).any():
        k = int(is_ruled_out.argmax())
        raise TomographyError(
            f"excited={populations[k]:g} cannot be right for qubit {names[k]}, whose calibration "
            f"shows fewer errors than that alone would cause: give at most {bounds[k].min():.4f}, "
            "or leave it out"
        )
    return replace(model, excited=populations)


def at_most_excited(part: Measurement, wiring: Wiring | None) -> Measurement:
    """The measurement if the reset caused as much of a counted calibration's error as it can.

    It is the same object unless there is such a calibration that leaves the populations open.
    """
    model = part.readout_model
    if model is None or not model.leaves_reset_open:
        return part
    most = most_excited(model)
    part = part.with_readout(replace(model, excited=most))
    return part.with_excited_inputs(np.nan_to_num(_at_inputs(most, part, wiring)))


def most_excited(model: ReadoutModel) -> Array:
    """The largest populations that a calibration allows."""
    bounds, variances = _bounds(model)
    are_alike = np.ptp(bounds, axis=1) < _ALIKE_DEVIATIONS * np.sqrt(variances.sum(axis=1))
    most = np.where(are_alike, bounds.mean(axis=1), bounds.min(axis=1))
    # A qubit that reads no better than a coin has no bound below one half, where nothing inverts.
    return np.where(variances.all(axis=1), most.clip(0, 0.49), 0)


def with_inputs_as_calibrated(part: Measurement, wiring: Wiring | None) -> Measurement:
    """A process's inputs begin from the same reset as its calibration, if that states one."""
    model = part.readout_model
    if part.inputs is None or model is None:
        return part
    if model.excited is None:
        if (
            model.leaves_reset_open
            and part.inputs.excited is not None
            and part.inputs.excited.any()
        ):
            warn(
                "the inputs were made mixed by excited=, but this calibration was made without it, "
                "so the reset's errors are taken out twice: give it to readout_from_counts too"
            )
        return part
    populations = _at_inputs(model.excited, part, wiring)
    if np.ptp(model.excited) == 0:
        populations[:] = model.excited[0]
    if model.excited.any() and (np.isnan(populations).any() or not part.inputs.are_pure_products):
        warn(
            "the calibration's excited= makes only those inputs mixed that are pure products, on "
            "qubits that it covers. The others are taken as given: pass them as mixed states to "
            "from_inputs, or give excited= to measure_process or from_qiskit"
        )
    return part.with_excited_inputs(np.nan_to_num(populations))


def _at_inputs(populations: Array, part: Measurement, wiring: Wiring | None) -> Array:
    """Those of the measured qubits, for the input qubits; NaN for any that is not measured."""
    if wiring is None:
        is_alike = (space := space_of(part)).input_dims == space.output_dims
        return populations.copy() if is_alike else np.full(len(space.input_dims), np.nan)
    is_placed = wiring.measured and wiring.prepared
    outputs, inputs = (wiring.measured, wiring.prepared) if is_placed else wiring[:2]
    by_qubit = dict(zip(outputs, populations))
    return np.array([by_qubit.get(qubit, np.nan) for qubit in inputs])


def _bounds(model: ReadoutModel) -> tuple[Array, Array]:
    """For each qubit and error rate, the population at which that rate would be zero.

    With them come their variances, which are zero for an exact matrix.
    """
    rates, others, shots = np.zeros((3, len(model.local), 2))
    for block in model.blocks():
        strings = np.arange(block.matrix.shape[1])
        weights = block.shots if block.shots.all() else np.ones(len(strings))
        for place, qubit in enumerate(block.qubits):
            is_bit = np.array([strings >> place & 1 == bit for bit in (0, 1)])
            by_bit = (block.matrix * weights) @ is_bit.T / (is_bit @ weights)
            tallies = (_surest_bins(by_bit) if block.is_binned else is_bit) @ by_bit
            rates[qubit], others[qubit] = tallies[[1, 0], [0, 1]], tallies.diagonal()[::-1]
            shots[qubit] = is_bit @ block.shots
    totals = np.maximum(rates + others, 1e-12)
    # One more error keeps a rate that was never seen from passing as certain.
    variances = np.divide(rates * shots + 1, shots**2, out=np.zeros_like(shots), where=shots > 0)
    return rates / totals, variances / np.minimum(totals, 1) ** (2 * model.is_binned)


def _surest_bins(by_bit: Array) -> Array:
    """For 0 and for 1, the bins that favour it most, where the other shows by the reset alone."""
    odds, marks = by_bit / by_bit.sum(axis=1, keepdims=True).clip(1e-300), np.zeros(by_bit.T.shape)
    for bit in (0, 1):
        order = np.argsort(-odds[:, bit])
        marks[bit, order[: np.searchsorted(np.cumsum(by_bit[order, bit]), _SUREST_SHARE) + 1]] = 1
    return marks
