"""`gate_errors`: what is wrong with a gate, row by row."""

from __future__ import annotations

import math
from concurrent.futures import Executor
from contextlib import suppress
from itertools import chain

from ..data.container import TomographyData, require_data
from ..data.given_targets import error_channel_of
from ..errors import TomographyError, warns_once
from ..fitting.doubts import Doubt, verdict_on
from ..gate_sets import GateSetFit
from ..spaces.error_channel import ErrorChannel
from ..spaces.state_space import linear_figure
from ..support.arrays import Array, Seed, inner
from ..support.progress import shows_progress
from .budget_table import GateErrors, as_norm, as_square, in_agreement
from .figure_estimates import Estimate, FigureEstimates
from .folds import require_events
from .gate_set_budget import errors_in_gate_set
from .marking import bearing_on, marked, rejects_model, tell
from .resampling import USUAL_SAMPLES, Resampling, checked_fit

# With less of a lead, a few percent of noise turn the largest Kraus operator into another.
_LEAST_LEAD = 0.1
_NO_UNITARY_PART = Doubt(
    "the error has no clear unitary part",
    "no Kraus operator of the error clearly leads, so its unitary part, and with it the angles and "
    "the coherent share, are ill defined. Check the target and the order of its qubits",
)
_INCOHERENT_LEAKS = "if leakage is incoherent, which these settings cannot tell"


@warns_once
@shows_progress
def gate_errors(
    data: TomographyData | GateSetFit,
    target: object,
    *,
    level: float = 0.95,
    samples: int = USUAL_SAMPLES,
    seed: Seed = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> GateErrors:
    """The error budget of a gate, as intervals by name. Print it to see what matters most.

    The gate is written as its target followed by an error E, whose unitary part is the closest
    unitary to it. Errors in preparing the inputs count against the gate.

    - ``"infidelity"``: 1 minus the process fidelity.
    - ``"angle ZZ"``, and so for each Pauli: the unitary part is exp(-i Σ angle_P P / 2), so
      ``"angle IZ"`` is an extra ``rz`` on qubit 0. Angles are in radians.
    - ``"incoherent"``: the infidelity that is left once that unitary is undone.
    - ``"coherent"``: the rest.
    - ``"after_z"``: the infidelity that is left if the best ``rz`` on each qubit follows.
    - ``"diamond"``: half the diamond norm of the difference from the target. Not for lossy data.
    - ``"leakage"``: for outputs with more levels, how often an input in 0 and 1 ends outside those.

    Args:
        data: The data of a process with as many outputs as inputs. Or the fit of a gate set, which
            takes nothing as exact; `remarks` then mark the rows that depend on its gauge.
        target: A unitary gate, in any form that `fidelity` takes. For qudits it may be a gate on
            qubits, and the budget is then that of inputs in the levels 0 and 1. For a gate set, the
            name of one of its gates.
        level: The confidence level.
        samples: As in `bootstrap`.
        seed: As in `bootstrap`.
        executor: As in `bootstrap`.
        progress: As in `fit`.

    Example:
        >>> data = qm.simulate_process(np.diag([1, np.exp(0.2j)]), seed=1)
        >>> 0.2 in qm.gate_errors(data, "id", seed=1)["angle Z"]
        True
    """
    if isinstance(data, GateSetFit):
        return errors_in_gate_set(data, target, level, samples, seed, executor, progress)
    error = error_channel_of(target, require_data(data))
    require_events(data)
    plan = Resampling(samples, level, seed, executor, progress)
    fit = checked_fit(data, progress=progress)
    verdict = verdict_on(data, fit)
    estimates = FigureEstimates(data, fit, plan, seed, verdict.excess.widening(plan.level))
    sees_leaks = data.is_complete or not error.can_leak
    rows = _rows(estimates, error, fit.state.data, data.space.preserves_trace, sees_leaks)
    doubts = {k: bearing_on(verdict.doubts, x.is_determined) + x.doubts for k, x in rows.items()}
    tell(verdict := verdict._replace(doubts=[*dict.fromkeys(chain(*doubts.values()))]), plan.level)
    is_rejected = rejects_model(verdict)
    intervals = {
        k: x.interval.about(x.fitted) if is_rejected else x.interval for k, x in rows.items()
    }
    intervals = {
        name: marked(each, None, verdict._replace(doubts=doubts[name]))
        for name, each in in_agreement(intervals).items()
    }
    return GateErrors(intervals, {} if sees_leaks else {"diamond": _INCOHERENT_LEAKS})


def has_budget(data: TomographyData, target: object) -> bool:
    """Whether the data are of a gate, and the target is a unitary for it."""
    with suppress(TomographyError):
        return target is not None and bool(error_channel_of(target, data))
    return False


def target_of_fidelity(data: TomographyData, target: object) -> object:
    """The target, unless it is a gate on qubits that has only a budget, since qudits go in."""
    is_of_qudits = set(data.space.input_dims) != {2} and has_budget(data, target)
    is_part = is_of_qudits and error_channel_of(target, data).dimension < math.prod(
        data.space.input_dims
    )
    return None if is_part else target


def _rows(
    estimates: FigureEstimates,
    error: ErrorChannel,
    fitted: Array,
    has_scale: bool,
    sees_leaks: bool,
) -> dict[str, Estimate]:
    """A fit's infidelities are biased, so those are means of observables that it only picks."""
    unitary, lead = error.unitary_part(fitted)
    unitary, turns = error.with_plainest_phase(unitary), error.z_part(fitted)
    whole, left, left_by_z = map(error.infidelity_to, (None, unitary, turns))
    angles = [f"angle {pauli}" for pauli in error.paulis]

    def of_refit(state: Array) -> list[float]:
        own = error.unitary_part(state)[0]
        least, least_by_z = map(error.infidelity_to, (own, error.z_part(state, turns)))
        gains = (whole - least, left - least, left_by_z - least_by_z)
        diamond = error.diamond(state, sees_coherent_leaks=sees_leaks) if has_scale else 0
        return [*error.angles(own, unitary), diamond, *(inner(each, state) for each in gains)]

    *refitted, by_unitary, by_z = estimates.by_refits(of_refit)
    rows = dict(zip([*angles, "diamond", "coherent"], refitted))
    for name, correct in (("coherent", as_square), ("diamond", as_norm)):
        rows[name] = rows[name]._replace(interval=correct(rows[name].interval, rows[name].fitted))
    observables = {"infidelity": whole, "incoherent": left, "after_z": left_by_z}
    observables |= {"leakage": error.leakage()} if error.can_leak else {}
    # They are cut to their range only once they have been corrected.
    figures = {k: linear_figure(x, k)._replace(least=-1) for k, x in observables.items()}
    rows |= estimates.of(figures)
    # The fitted rotations follow the noise too, and so seem to remove what they gain on refits.
    for name, gain in (("incoherent", by_unitary), ("after_z", by_z)):
        shifted = rows[name].interval.scaled(1, max(gain.fitted - gain.interval.estimate, 0))
        rows[name] = rows[name]._replace(interval=shifted)
    is_determined = all(rows[name].is_determined for name in angles)
    for name in (*angles, "coherent", "incoherent"):
        rows[name].doubts.extend([_NO_UNITARY_PART] * (lead < _LEAST_LEAD))
    for name in ("coherent", "incoherent"):
        rows[name] = rows[name]._replace(is_determined=is_determined and rows[name].is_determined)
    return {name: row for name, row in rows.items() if has_scale or name != "diamond"}
