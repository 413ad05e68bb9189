from concurrent.futures import ThreadPoolExecutor
from unittest.mock import patch

import numpy as np
import pytest
from qiskit.circuit.library import RYGate
from qiskit.quantum_info import SuperOp, random_unitary

import qst_mirror as qm
from qst_mirror.gate_sets.likelihood import HeldLikelihood
from qst_mirror.gate_sets.products import Products

from .. import reference as ref
from . import reference as gs


@pytest.mark.parametrize("positive", [True, False])
def test_the_fit_predicts_sequences_that_it_has_not_seen(positive):
    fit = gs.fitted(positive)
    assert fit.status == "stationary"
    for word in np.random.default_rng(1).choice(["x", "y"], (10, 25)):
        assert gs.predicted(fit, word) == pytest.approx(gs.chances(gs.channels(), word), abs=0.01)


def test_the_deviance_is_that_of_the_gates_that_are_returned():
    fit = qm.fit_gate_set(data := gs.simulated(2, longest=2))
    words = dict.fromkeys(a + germ * times + b for a, germ, times, b in gs.parts(2))
    chances = np.array([gs.predicted(fit, word) for word in words])
    assert fit.log_likelihood == pytest.approx(np.sum(data.counts * np.log(chances)), abs=1e-6)
    truth = np.array([gs.chances(gs.channels(), word) for word in words])
    assert 0 < fit.log_likelihood - np.sum(data.counts * np.log(truth)) < 25


def test_a_fit_of_perfect_gates_is_positive_only_if_asked():
    data = gs.simulated(3, truth={k: SuperOp(x) for k, x in gs.GATES.items()})
    held, free = qm.fit_gate_set(data), qm.fit_gate_set(data, positive=False)
    assert all(x.is_cptp() for x in held.gates.values())
    assert held.state.is_valid()
    assert min(np.linalg.eigvalsh(x.data)[0] for x in held.effects.values()) >= 0
    assert all(x.is_tp() and not x.is_cp() for x in free.gates.values())
    assert free.deviance < held.deviance < free.deviance + 25


def test_the_gradient_agrees_with_differences():
    data, model = gs.fitted().data, gs.fitted().model.with_noise(0.01)
    likelihood = HeldLikelihood(Products(data.words, 2), data.counts, 0.1, gs.fitted().targets)
    step = 1e-7 * np.random.default_rng(0).normal(size=len(model.parameters()))
    up, down = (likelihood.at(model.changed_by(x)).value for x in (step, -step))
    assert (up - down) / 2 == pytest.approx(likelihood.at(model).gradient @ step, rel=1e-5)


@pytest.mark.parametrize(("name", "deviance"), [("1q", 936.5), ("2q", 3315.3)])
def test_the_deviances_of_pygsti(name, deviance):
    fit = qm.fit_gate_set(qm.load(ref.public_data(f"gate_set_{name}.txt")), positive=False)
    assert fit.deviance == pytest.approx(deviance, abs=0.1)


def test_powers_in_the_millions():
    truth = gs.channels(overrotation=3e-7, decay=1e-7) | {"y": gs.noisy(RYGate(np.pi / 2), 1e-7)}
    fit = qm.fit_gate_set(gs.simulated(4, longest=2**21, truth=truth))
    angle = qm.gate_errors(fit, "x", samples=30, seed=0)["angle X"]
    assert abs(angle.estimate - 3e-7) < 1e-8
    assert angle.high - angle.low < 2e-8


def test_the_budget_sees_through_errors_of_reset_and_readout():
    budget = qm.gate_errors(gs.fitted(), "x", seed=0)
    fits = [qm.fit_gate_set(gs.simulated(seed), positive=False) for seed in range(16)]
    found = [
        1 - np.trace(SuperOp(x.gates["x"]).dot(gs.GATES["x"].inverse()).data) / 4 for x in fits
    ]
    assert np.mean(found) == pytest.approx(gs.infidelity("x"), abs=1e-4)
    assert budget["infidelity"].estimate == pytest.approx(found[0], abs=2e-5)
    assert budget["infidelity"].std == pytest.approx(np.std(found), rel=0.4)
    assert 0.02 in budget["angle X"]
    assert budget["diamond"].low > 0.005  # That rotation alone gives 0.01, or twice that.
    lines = {line.split("  ")[0].strip(): "gauge" in line for line in str(budget).splitlines()}
    assert (lines["diamond"], lines["incoherent"], lines["angle X"]) == (True, False, False)


def test_an_executor_gives_the_same_intervals():
    first, second = (qm.fit_gate_set(gs.fitted().data, positive=False) for _ in range(2))
    with ThreadPoolExecutor(2) as pool, patch.object(pool, "submit", wraps=pool.submit) as submit:
        spread = qm.gate_errors(first, "y", samples=20, seed=1, executor=pool)
    assert submit.call_count > 1
    assert spread.to_dict() == qm.gate_errors(second, "y", samples=20, seed=1).to_dict()


def test_drift_shows_at_the_long_sequences_and_widens_the_intervals():
    rng = np.random.default_rng(5)
    chances = [gs.chances(gs.channels(0.02 + rng.normal(0, 0.006)), *x) for x in gs.parts()]
    fit = qm.fit_gate_set(qm.from_sequences(gs.texts(), rng.multinomial(1000, chances), gs.GATES))
    assert fit.check.by_length[0].score < 3 < 6 < fit.check.by_length[-1].score
    assert abs(gs.fitted().check.score) < 3
    with pytest.warns(UserWarning, match="drift"):
        wide = qm.gate_errors(fit, "x", seed=0)["angle X"]
    narrow = qm.gate_errors(gs.fitted(), "x", seed=0)["angle X"]
    assert wide.high - wide.low > 1.5 * (narrow.high - narrow.low)
    assert qm.goodness_of_fit(fit.data, fit).p_value < 1e-6


def test_sequences_that_leave_the_gates_open_are_told():
    texts = [f"x^{k}" for k in range(20)] + ["y"]
    chances = [gs.chances(gs.channels(), x) for x in ["x" * k for k in range(20)] + ["y"]]
    data = qm.from_sequences(texts, np.random.default_rng(0).multinomial(1000, chances), gs.GATES)
    with pytest.warns(qm.IncompleteDataWarning, match=r"leave \d+ parameters open"):
        qm.fit_gate_set(data)


def test_wrong_targets_swapped_outcomes_and_a_wrong_row_are_told():
    data, spoilt = gs.fitted().data, gs.fitted().data.counts.copy()
    with pytest.warns(qm.ModelWarning, match="other names"):
        qm.fit_gate_set(qm.from_sequences(data.sequences, data.counts[:, ::-1], gs.GATES))
    with pytest.warns(UserWarning) as told:  # noqa: PT030
        qm.fit_gate_set(qm.from_sequences(data.sequences, data.counts, gs.GATES | {"y": "h"}))
    assert any("check the targets" in str(x.message).lower() for x in told)
    spoilt[-1] += [300, 0]
    with pytest.warns(qm.ModelWarning, match="misses the fit"):
        qm.fit_gate_set(qm.from_sequences(data.sequences, spoilt, gs.GATES))


def test_what_is_not_for_a_gate_set_is_refused():
    with pytest.raises(qm.TomographyError, match="fit_gate_set"):
        qm.fit(gs.fitted().data)
    with pytest.raises(qm.TomographyError, match="expected GateSetData"):
        qm.fit_gate_set(qm.from_counts({"Z": {"0": 5}}))
    with pytest.raises(qm.TomographyError, match=r"\['x', 'y'\]"):
        qm.gate_errors(gs.fitted(), "z")


@pytest.mark.parametrize("shots", [1, 2, 5])
def test_few_shots_pass_the_model_check(shots):
    fits = [qm.fit_gate_set(gs.simulated(seed, shots), positive=False) for seed in range(4)]
    assert abs(np.mean([fit.check.score for fit in fits])) < 1.2


def test_a_negative_infidelity_leaves_the_upper_bound_as_wide():
    truth = {k: gs.noisy(x, 1e-6) for k, x in gs.GATES.items()}
    fits = (qm.fit_gate_set(gs.simulated(k, truth=truth), positive=False) for k in range(4))
    found = [qm.gate_errors(x, "x", samples=30, seed=0)["infidelity"] for x in fits]
    assert any(x.estimate < 1e-6 for x in found)
    assert all(x.high > 1.6 * x.std for x in found)


def test_noise_alone_gives_no_diamond_distance():
    """In these runs the refits' own bias falls short of what noise has added."""
    perfect, found = {k: gs.noisy(x, 0) for k, x in gs.GATES.items()}, []
    for k in (13, 24, 31, 39, 45):
        fit = qm.fit_gate_set(gs.simulated(k, longest=2, truth=perfect), positive=False)
        found.append(qm.gate_errors(fit, "x", samples=40, seed=500 + k)["diamond"])
    assert sum(x.low > 0 for x in found) <= 1
    assert all(x.high < 0.05 for x in found)


def test_a_target_on_both_qubits_may_bear_the_name_of_one():
    target = random_unitary(4, seed=1).data
    data = qm.from_sequences([["Gxpi2:0"]], [[1, 2, 3, 4]], {"Gxpi2:0": target})
    assert np.allclose(data.unitaries[0], target)


@pytest.mark.parametrize("name", ["cx:1", "cx:0:0", "cx:1:0:1"])
def test_a_gate_on_two_qubits_must_name_both_or_neither(name):
    with pytest.raises(qm.TomographyError, match="'cx:0:1'"):
        qm.from_sequences([[name]], [[1, 2, 3, 4]], {name: "cx"})
