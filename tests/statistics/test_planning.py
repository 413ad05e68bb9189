import json
import re

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2
from qiskit.primitives import StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import DensityMatrix, SparsePauliOp, Statevector
from qiskit_aer import AerSimulator

import qst_mirror as qm
from benchmarks import registers
from benchmarks.workloads import twisted_ghz
from qst_mirror.cli import main

from .. import reference as ref
from .direct.test_sums import ENERGY, STATE, is_near

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:.*no QubitProperties")

CLUSTER = registers.Chain("cluster", 14, 0.02)


def noisy(ket, rng):
    return 0.8 * np.outer(ket, ket.conj()) + 0.2 * ref.random_state(len(ket), rng, rank=2)


def test_drawn_settings_have_no_bias_and_keep_the_promise():
    rng = np.random.default_rng(1)
    state = noisy(ket := ref.random_ket(16, rng), rng)
    plans = [qm.plan(ket, error=0.04, expected=state, max_settings=40, seed=k) for k in range(120)]
    found = [qm.fidelity(qm.simulate(state, settings=plan, seed=rng), ket) for plan in plans]
    misses = np.array([each.estimate for each in found]) - (ket.conj() @ state @ ket).real
    assert len({*plans[0].settings}) == 40
    assert abs(misses.mean()) < 3 * 0.04 / 120**0.5
    assert misses.std() == pytest.approx(0.04, rel=0.2)
    assert np.mean([each.std for each in found]) == pytest.approx(0.04, rel=0.1)


def test_without_a_guess_the_error_is_met_by_any_state():
    rng = np.random.default_rng(2)
    plan = qm.plan(ket := ref.random_ket(8, rng), error=0.01)
    states = [np.eye(8) / 8, ket, *(ref.random_ket(8, rng) for _ in range(10))]
    errors = [qm.fidelity(qm.simulate(x, settings=plan, seed=1), ket).std for x in states]
    assert 0.006 < max(errors) < 1.03 * plan.error <= 0.0103


def test_ghz_takes_seventeen_settings_and_a_budget_is_spent_exactly():
    plan = qm.plan("ghz", num_qubits=5, shots=17_000, expected=0.85)
    assert (len(plan.settings), sum(plan.shots)) == (17, 17_000)
    assert plan.settings[np.argmax(plan.shots)] == "ZZZZZ"
    assert plan.error < 0.0048


def test_an_energy_takes_three_settings_and_a_guess_saves_shots():
    plan = qm.plan(ENERGY, error=0.5)
    data = registers.measured(STATE, plan, 0, np.random.default_rng(1))
    assert len(plan.settings) == 3
    assert is_near(qm.expectation(data, ENERGY), STATE.mean(ENERGY), 0.5)
    energy = registers.energy(14, np.random.default_rng(1))
    guessed = qm.plan(energy, error=0.05, expected=CLUSTER.circuit, seed=1)
    interval = qm.expectation(qm.simulate(CLUSTER.circuit, settings=guessed, seed=1), energy)
    assert interval.std == pytest.approx(0.05, rel=0.1)
    assert is_near(interval, Statevector(CLUSTER.circuit).expectation_value(energy).real, 0.06)
    assert sum(guessed.shots) < sum(qm.plan(energy, error=0.05).shots) / 5


def test_an_observable_with_too_many_terms_is_drawn():
    rng = np.random.default_rng(3)
    matrix, state = ref.random_state(16, rng) * 16, ref.random_state(16, rng, rank=1)
    observable = SparsePauliOp.from_operator(matrix)
    plan = qm.plan(observable, shots=20_000, max_settings=50, seed=1)
    interval = qm.expectation(qm.simulate(state, settings=plan, seed=1), observable)
    assert len(plan.settings) == 50
    assert is_near(interval, np.trace(matrix @ state).real, 1.1 * plan.error)


def test_a_promise_that_takes_too_many_circuits_is_told():
    with pytest.warns(UserWarning, match="for every state pass max_settings=3125"):
        assert len(qm.plan(CLUSTER.circuit, error=0.02, seed=1).settings) <= 1000
    assert qm.plan(CLUSTER.circuit, error=0.02, max_settings=3125, seed=1).error <= 0.02


@pytest.mark.parametrize(
    ("goal", "options", "message"),
    [
        ("bell", {}, "either error="),
        ("bell", {"error": 0.1, "shots": 10}, "either error="),
        ("bell", {"error": -1}, "above zero"),
        ("bell", {"error": 1e-12}, "raise it"),
        ("bell", {"error": 1e200}, "range"),
        ([[1, 0], [1]], {"error": 0.1}, "ragged"),
        ("gzh", {"error": 0.1, "num_qubits": 20}, "names no state"),
        ("ghz", {"error": 0.1}, "num_qubits="),
        ("bell", {"error": 0.1, "expected": 1.5}, "from 0 to 1"),
        ("bell", {"error": 0.1, "expected": [1, 0]}, "dimension"),
        ("XZ", {"error": 0.1, "expected": 0.5}, "not a number"),
        ("XZ", {"error": 0.1, "num_qubits": 3}, "of 2 qubits"),
        ("II", {"error": 0.1}, "same value"),
        ([1, 0, 0], {"error": 0.1}, "for qubits"),
        (DensityMatrix(np.eye(2) / 2), {"error": 0.1}, "mixed"),
        ("w", {"error": 0.1, "num_qubits": 20}, "stabiliser state"),
        (ENERGY, {"shots": 5}, "at least 6"),
        (ENERGY, {"shots": 500, "max_settings": 2}, "needs 3 settings"),
    ],
)
def test_bad_requests(goal, options, message):
    with pytest.raises(qm.TomographyError, match=message):
        qm.plan(goal, **options)


def test_measure_runs_a_plan_with_its_shots():
    plan, backend = qm.plan(CLUSTER.circuit, shots=300, seed=1), AerSimulator(method="stabilizer")
    data = qm.measure(CLUSTER.circuit, backend, settings=plan, mitigate=True, rounds=2, seed=1)
    assert data.shots == 300
    assert qm.fidelity(data, CLUSTER.circuit).estimate == pytest.approx(1)
    with pytest.raises(qm.TomographyError, match="its own shots"):
        qm.measure(CLUSTER.circuit, backend, settings=plan, shots=1000)
    with pytest.raises(qm.TomographyError, match="postselection could leave"):
        qm.measure(CLUSTER.circuit, backend, settings=plan, postselect={0: 0})
    with pytest.raises(qm.TomographyError, match="from_inputs"):
        qm.measure_process(QuantumCircuit(1), backend, settings=qm.plan("0", shots=10))


def test_a_plan_run_by_hand():
    circuit = twisted_ghz(3, np.random.default_rng(1))
    plan = qm.plan(circuit, shots=20_000, seed=1)
    circuits = qm.tomography_circuits(circuit, settings=plan)
    sampler = StatevectorSampler(seed=np.random.default_rng(1))
    result = sampler.run([(c, None, shots) for c, shots in zip(circuits, plan.shots)]).result()
    pairs = [(label, pub.data.tomo.get_counts()) for label, pub in zip(plan.settings, result)]
    interval = qm.fidelity(plan.data(pairs), circuit)
    assert is_near(interval, 1, plan.error)
    assert repr(qm.fidelity(plan.data(qm.from_qiskit(result)), circuit)) == repr(interval)
    with pytest.raises(qm.TomographyError, match=f"no counts for 1 .*{plan.settings[0]}"):
        plan.data(pairs[1:])


@pytest.mark.parametrize("backend", [AerSimulator(), GenericBackendV2(3, noise_info=False, seed=1)])
def test_measure_in_any_local_bases(backend):
    circuit, rng = twisted_ghz(2, np.random.default_rng(2)), np.random.default_rng(3)
    unitaries = ref.random_unitaries(12, 2, rng)
    unitaries[0] = [np.eye(2), np.eye(2)[::-1]]
    data = qm.measure(circuit, backend, settings=unitaries, shots=4000, seed=1)
    chances = [abs(np.kron(b, a) @ Statevector(circuit).data) ** 2 for a, b in unitaries]
    assert np.allclose(np.sort(data.counts / 4000, axis=0), np.sort(chances, axis=0), atol=0.03)
    assert ref.fitted_fidelity(data, DensityMatrix(circuit)) > 0.99
    drawn = qm.simulate(circuit, settings=unitaries, readout=ref.random_readout(2, rng), seed=1)
    assert ref.fitted_fidelity(drawn, DensityMatrix(circuit)) > 0.97


def test_tables_reports_and_the_command_on_wide_data(tmp_path, capsys):
    plan = qm.plan(CLUSTER.circuit, error=0.02, expected=0.8, seed=1)
    data = registers.measured(CLUSTER, plan, 0, np.random.default_rng(1))
    table = qm.properties(data, CLUSTER.circuit)
    assert is_near(table["fidelity"], CLUSTER.fidelity(), 0.022)
    assert table["witness"].high < 0
    assert "purity" not in table
    qm.save(data, tmp_path / "data")
    qasm2.dump(CLUSTER.circuit, tmp_path / "target.qasm")
    flags = [
        "--target",
        str(tmp_path / "target.qasm"),
        "--report",
        str(tmp_path / "page"),
        "--json",
    ]
    assert main(["fit", str(tmp_path / "data"), *flags]) == 0
    assert json.loads(capsys.readouterr().out)["properties"] == table.to_dict()
    shown = re.search(r"<th>fidelity</th><td><b>([\d.]+)", (tmp_path / "page").read_text())
    assert float(shown[1]) == pytest.approx(table["fidelity"].estimate, abs=0.001)
    with pytest.warns(qm.IncompleteDataWarning, match="no row for the fidelity"):
        qm.report(qm.simulate("ghz", settings=["Z" * 14], seed=1), tmp_path / "page", target="ghz")
    assert "no row for the fidelity" in (tmp_path / "page").read_text()
