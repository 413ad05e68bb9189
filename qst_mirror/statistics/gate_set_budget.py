"""The error budget of one gate of a fitted gate set."""

from concurrent.futures import Executor
from dataclasses import replace

import numpy as np
from qiskit.quantum_info import Pauli
from scipy.special import ndtri

from ..errors import TomographyError
from ..gate_sets import GateSetFit
from ..gate_sets.model import GateSet
from ..gate_sets.refitting import refits_of
from ..spaces.error_channel import ErrorChannel
from ..support.arrays import Array, Seed, inner
from ..support.blas import own_cores
from ..support.checks import MOST_SAMPLES, fraction, random_numbers, whole_number
from ..support.workers import Workers
from .budget_table import GateErrors, as_norm, as_square, in_agreement
from .intervals import Interval
from .marking import marked, tell
from .resampling import spanning_interval

_OF_GAUGE = "depends on the gauge"
# A target that was typed with a few digits still commutes with its axis.
_COMMUTES = 1e-3
# A shift of less than so many standard errors costs an interval little of its coverage.
_NEGLIGIBLE = 1.0
# So many refits show how far noise moves a gate, in diamond distance.
_FOR_NOISE = 40


def errors_in_gate_set(
    fit: GateSetFit,
    name: object,
    level: float,
    samples: int,
    seed: Seed,
    executor: Executor | None,
    progress: bool | None,
) -> GateErrors:
    """From the fit that only preserves the trace, since positivity would bias small errors."""
    if not isinstance(name, str) or name not in fit.data.names:
        raise TomographyError(f"name one of the gates of this gate set: {[*fit.data.names]}")
    level, samples = (
        fraction(level, "level"),
        whole_number(samples, "samples", least=2, most=MOST_SAMPLES),
    )
    verdict, rng, workers = fit.verdict, random_numbers(seed), Workers(executor)
    widening = verdict.excess.widening(level)
    # All gates of a set share its refits.
    if not isinstance(seed, int | None) or (samples, seed, widening) not in fit.refits:
        fit.refits.clear()
        key = (samples, seed if isinstance(seed, int | None) else object(), widening)
        fit.refits[key] = refits_of(fit, samples, widening, rng, workers, progress)
    (refits,), dims = fit.refits.values(), (2,) * fit.data.num_qubits
    target = fit.data.unitaries[number := fit.data.names.index(name)]
    error = ErrorChannel(target, dims, dims)

    def state_of(model: GateSet) -> Array:
        return model._replace(gates=model.gates[number, None]).matrices()[0][0] / len(target)

    near = error.with_plainest_phase(error.unitary_part(state_of(fit.free_model))[0])
    turns = error.z_part(state_of(fit.free_model))

    def rows_of(model: GateSet) -> dict[str, float]:
        unitary = error.unitary_part(state := state_of(model))[0]
        whole, left, left_by_z = (
            inner(error.infidelity_to(x), state)
            for x in (None, unitary, error.z_part(state, turns))
        )
        rows = {
            "infidelity": whole,
            "incoherent": left,
            "coherent": whole - left,
            "after_z": left_by_z,
        }
        angles = zip(error.paulis, error.angles(unitary, near))
        return rows | {"diamond": error.diamond(state)} | {f"angle {p}": x for p, x in angles}

    with own_cores():
        fitted, values = rows_of(fit.free_model), [[*rows_of(model).values()] for model in refits]
        shift = state_of(fit.targets) - state_of(fit.free_model)
        noises = [error.diamond(state_of(model) + shift) for model in refits[:_FOR_NOISE]]
    found = spanning_interval(centre := np.array([*fitted.values()]), [values - centre], level)
    intervals = {row: found.element(k) for k, row in enumerate(fitted)}
    intervals["coherent"] = as_square(intervals["coherent"], fitted["coherent"])
    least = (
        fitted["diamond"] - np.mean(noises) - (z := ndtri((1 + level) / 2)) * np.std(noises, ddof=1)
    )
    intervals["diamond"] = _down_to(as_norm(intervals["diamond"], fitted["diamond"]), least, z)
    for row in ("infidelity", "incoherent", "after_z"):
        intervals[row] = _from_zero(intervals[row])
    tell(verdict, level, is_fitted=False)
    paulis = {f"angle {p}": Pauli(p).to_matrix() for p in error.paulis}
    turning = [row for row, p in paulis.items() if abs(p @ target - target @ p).max() > _COMMUTES]
    # A tilt of the gate's axis changes the other angles by about its square.
    bend = sum(fitted[row] ** 2 for row in turning)
    turning += [row for row in paulis if bend > _NEGLIGIBLE * intervals[row].std]
    remarks = dict.fromkeys(["coherent", "after_z", "diamond", *turning], _OF_GAUGE)
    remarks["infidelity"] = f"only its coherent part {_OF_GAUGE}"
    return GateErrors(
        {row: marked(x, None, verdict) for row, x in in_agreement(intervals).items()}, remarks
    )


def _down_to(interval: Interval, least: float, z: float) -> Interval:
    """Without positivity, noise can add its whole size to a norm, of which refits show a part."""
    low = float(min(interval.low, max(least, 0)))
    return replace(interval, low=low, std=max(interval.std, (interval.estimate - low) / float(z)))


def _from_zero(interval: Interval) -> Interval:
    """A negative error is a fluctuation, which must not make the upper bound tighter."""
    return replace(interval, high=interval.high - min(interval.estimate, 0))
