import itertools
import json
import zipfile
from concurrent.futures import ThreadPoolExecutor
from unittest.mock import patch

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import (
    DensityMatrix,
    SparsePauliOp,
    Statevector,
    partial_trace,
    random_unitary,
    state_fidelity,
)
from qiskit_aer import AerSimulator

import qst_mirror as qm
from qst_mirror.chains import figures, watch
from qst_mirror.chains.choosing import Chooser
from qst_mirror.chains.targets import pure_chain
from qst_mirror.cli import main

from .. import reference as ref
from . import reference as ch


def test_the_figures_hold_the_truth():
    fit, truth, ket = ch.fitted(), ch.truth(), Statevector(ch.circuit())
    terms = SparsePauliOp(["IYIXZ", "ZIIYI", "IIIII"], [1, -2, 3])
    for found, value in [
        (fit.fidelity(ch.circuit()), state_fidelity(truth, ket)),
        (fit.purity(), truth.purity().real),
        (fit.purity([3, 0]), partial_trace(truth, [1, 2, 4]).purity().real),
        (fit.expectation(terms), truth.expectation_value(terms).real),
    ]:
        assert value in found
        assert found.high - found.low < 0.2
        assert not found.warning
    entropies = [-np.log2(partial_trace(truth, [*ch.LINE[k:]]).purity().real) for k in range(1, 6)]
    assert fit.entropies().estimate == pytest.approx(entropies, abs=0.05)
    assert (fit.status, fit.bond) == ("stationary", 2)
    assert "certif" not in repr(fit).lower()


def test_the_tensors_are_the_state():
    fit = ch.fitted()
    state = ch.matrix_of(fit.tensors, fit.order)
    assert np.allclose(fit.marginal(range(5)).data, state)
    assert np.allclose(fit.marginal([4, 1]), partial_trace(state, [0, 2, 3]).reverse_qargs())
    value = sum(count * np.log(np.vdot(effect, state).real) for effect, count in fit.data.effects())
    assert fit.log_likelihood == pytest.approx(value, abs=0.1)


def test_a_target_in_any_form_and_order():
    circuit = ch.circuit(layers=2)
    line = [[k, k + 1] for k in range(6)]
    routed = transpile(circuit, basis_gates=["u", "cx"], coupling_map=line, seed_transpiler=0)
    for form in (circuit, routed, Statevector(circuit)):
        chain = pure_chain(form, "it", (3, 1, 0, 4, 2), None)
        assert (
            state_fidelity(ch.matrix_of(chain.sites, (3, 1, 0, 4, 2)), Statevector(circuit))
            > 1 - 1e-8
        )


def test_the_line_follows_the_measured_circuit(tmp_path):
    data = qm.measure(
        ch.circuit(), AerSimulator(), settings=qm.random_settings(5, 40, seed=0), shots=100, seed=0
    )
    qm.save(data, tmp_path / "data.npz")
    fit = qm.fit_chain(qm.load(tmp_path / "data.npz"), bond=2, noise=1, seed=0)
    assert fit.order in (ch.LINE, ch.LINE[::-1])
    assert (fit.bonds, fit.noises) == ([2] * 4, [1] * 5)
    assert state_fidelity(ch.matrix_of(fit.tensors, fit.order), Statevector(ch.circuit())) > 0.97
    assert data.marginal([0, 1, 4]).provenance.wiring.line in ((0, 2, 1), (1, 2, 0))


def test_links_grow_only_where_the_state_needs_them():
    circuit = QuantumCircuit(7)
    circuit.h(range(7))
    circuit.cz([0, 1, 4], [2, 3, 5])
    fit = qm.fit_chain(
        qm.simulate(circuit, settings=qm.random_settings(7, 200, seed=0), shots=40, seed=0), seed=0
    )
    assert fit.bonds == [2, 4, 2, 1, 2, 1]


def test_too_small_a_bond_is_warned_of():
    with pytest.warns(qm.ModelWarning, match="bond of 1 is too small"):
        fit = qm.fit_chain(
            qm.simulate(ch.truth(), shots=200, seed=1), bond=1, order=ch.LINE, seed=0
        )
    assert all(x.fails for x in fit.check.comparisons)
    with pytest.warns(qm.ModelWarning):
        assert "bond is too small" in fit.purity().warning


def test_a_plot_of_a_whole_chain_points_to_its_marginals():
    with pytest.raises(qm.TomographyError, match=r"give fit.marginal\(qubits\)"):
        qm.plots.city(ch.fitted())


def test_white_noise_on_all_qubits_at_once_is_found():
    state = 0.7 * DensityMatrix(circuit := ch.circuit(range(6))).data + 0.3 * np.eye(64) / 64
    data = qm.simulate(state, settings=qm.random_settings(6, 300, seed=0), shots=100, seed=0)
    assert 0.7 + 0.3 / 64 in qm.fit_chain(data, seed=0).fidelity(circuit)


def test_what_no_setting_measures_is_marked():
    settings = ["".join(x) for x in itertools.product("XZ", repeat=4)]
    data = qm.simulate(circuit := ch.circuit(range(4)), settings=settings, shots=200, seed=0)
    fit = qm.fit_chain(data, bond=2, noise=1, seed=0)
    with pytest.warns(qm.IncompleteDataWarning, match="'ZZYZ'"):
        assert fit.expectation("IIYI").low == -1
    with pytest.warns(qm.IncompleteDataWarning, match="fidelity is not determined"):
        fit.fidelity(circuit)


def test_a_long_correlation_that_random_settings_miss_is_marked():
    data = qm.simulate(
        np.eye(512) / 512, settings=qm.random_settings(9, 50, seed=0), shots=40, seed=0
    )
    with pytest.warns(qm.IncompleteDataWarning, match="'XYXYXYXYZ'"):
        assert 1 in qm.fit_chain(data, bond=1, seed=0).expectation("XYXYXYXYZ")


def test_too_few_shots_are_warned_of():
    data = qm.simulate(ch.circuit(), settings=qm.random_settings(5, 150, seed=0), shots=1, seed=0)
    with pytest.warns(qm.IncompleteDataWarning, match="at least 500"):
        qm.fit_chain(data, bond=2, seed=0)


def test_the_ten_ions_need_a_larger_bond():
    arrays = np.load(ref.public_data("ions10_5ms.npz"))
    counts = [np.bincount(x, minlength=1024) for x in arrays["samples"]]
    with pytest.warns(qm.ModelWarning, match=r"purity of the 10 qubits .* should be 0\.71"):
        qm.fit_chain(qm.from_unitaries(arrays["unitaries"], counts), bond=2, noise=2, seed=0)


def test_the_coherence_of_a_ghz_state_needs_its_own_settings():
    settings = qm.random_settings(24, 300, seed=0)
    data = qm.simulate("ghz", settings=settings, shots=10, seed=0)
    fit = qm.fit_chain(data, bond=2, seed=0)
    with pytest.warns(qm.IncompleteDataWarning, match=r"settings \['[XY]{24}'"):
        assert 1 in (open_figure := fit.purity())
    assert "not determined" in open_figure.warning
    assert fit.expectation("I" * 22 + "ZZ").low > 0.9
    data += qm.simulate("ghz", settings=["X" * 24, "Y" + "X" * 23], shots=500, seed=0)
    assert qm.fit_chain(data, bond=2, seed=0).fidelity("ghz").low > 0.85


def test_a_calibration_is_undone_and_its_noise_widens_the_interval():
    matrix = np.array([[0.95, 0.1], [0.05, 0.9]])
    data = qm.simulate([0.6, 0.48j, 0, 0.64], shots=4000, readout=[matrix] * 2, seed=0)
    counts = {
        "00": {"00": 361, "01": 19, "10": 19, "11": 1},
        "11": {"00": 4, "01": 36, "10": 36, "11": 324},
    }
    exact, counted = (
        qm.fit_chain(x, seed=0).expectation("IZ")
        for x in (data, data.with_readout(qm.readout_from_counts(counts)))
    )
    assert -0.28 in exact
    assert -0.28 in counted
    assert counted.std > 1.5 * exact.std


@pytest.mark.parametrize("steps", [1, 150])
def test_ctrl_c_returns_a_state_that_a_fit_goes_on_from(steps, monkeypatch):
    waiting = iter(range(steps))
    with monkeypatch.context() as patched:

        def tick(*_):
            if next(waiting, None) is None:
                raise KeyboardInterrupt

        patched.setattr(watch.Watch, "tick", tick)
        with pytest.warns(qm.ConvergenceWarning, match="interrupted"):
            early = qm.fit_chain(ch.fitted().data, order=ch.LINE, seed=0)
    assert early.marginal([0, 1]).is_valid()
    assert "passes" not in early.check.headline
    later = qm.fit_chain(early.data, guess=early, bond=2, seed=0)
    assert later.log_likelihood == pytest.approx(ch.fitted().log_likelihood, abs=15)


def test_a_time_limit():
    with pytest.warns(qm.ConvergenceWarning, match="time limit"):
        cut_short = qm.fit_chain(ch.fitted().data, guess=ch.fitted(), max_seconds=0)
    assert cut_short.status == "max_seconds"
    assert cut_short.log_likelihood == pytest.approx(ch.fitted().log_likelihood, abs=0.1)


def test_a_saved_fit_gives_the_same_intervals_on_an_executor(tmp_path, capsys):
    qm.save(fit := ch.fitted(), path := tmp_path / "chain.npz")
    again = qm.load(path)
    assert (repr(again), again.check, again.order) == (repr(fit), fit.check, fit.order)
    with ThreadPoolExecutor(2) as pool, patch.object(pool, "submit", wraps=pool.submit) as submit:
        assert repr(again.purity(executor=pool)) == repr(fit.purity())
    assert submit.call_count > 1
    assert main(["inspect", str(path)]) == 0
    assert "bond up to 2" in capsys.readouterr().out
    arrays = dict(np.load(path))
    header = json.loads(arrays.pop("header.json"))
    np.savez(path, **arrays | {"chain/1": 2 * arrays["chain/1"]})
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("header.json", json.dumps(header))
    with pytest.raises(qm.TomographyError, match="damaged"):
        qm.load(path)


def test_the_report(tmp_path):
    fit, path = ch.fitted(), tmp_path / "chain.html"
    qm.report(fit.data, path, fit=fit, target=ch.circuit())
    page = path.read_text(encoding="utf-8")
    assert all(x in page for x in ("entropy along the chain", fit.purity().as_text()[1], "2, 0, 4"))
    assert "certif" not in page.lower()
    with pytest.raises(qm.TomographyError, match="other data"):
        qm.report(qm.simulate(ch.truth(), shots=60, seed=2), path, fit=fit)


def measured():
    circuit = ch.circuit()
    circuit.measure_all()
    return circuit


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda fit: qm.fit_chain(fit.data, order=[0, 1]), "2 of the 5"),
        (lambda fit: qm.fit_chain(fit.data, bond=0), "bond"),
        (lambda fit: qm.fit_chain(fit.data, guess=fit, order=range(5)), "another order"),
        (lambda fit: qm.fit_chain(fit.data, guess=QuantumCircuit(4)), "of 4 qubits"),
        (
            lambda fit: qm.fit_chain(
                fit.data.with_readout({(0, 1): 0.9 * np.eye(4) + 0.1 * np.eye(4)[::-1]})
            ),
            "joint",
        ),
        (lambda fit: qm.fit_chain(qm.simulate_process("x")), "not of a process"),
        (lambda fit: qm.fit_chain(qm.from_polarization({"H": 500, "V": 400})), "another kind"),
        (lambda fit: fit.fidelity(measured()), "no definite pure state"),
        (lambda fit: fit.fidelity(ch.truth()), "pure state"),
        (lambda fit: fit.expectation("XX"), "each qubit"),
        (lambda fit: qm.fidelity(fit, "ghz"), "own methods"),
    ],
)
def test_what_a_chain_cannot_do_is_refused(call, cause):
    with pytest.raises(qm.TomographyError, match=cause):
        call(ch.fitted())


@pytest.mark.parametrize(
    ("ends", "seen"),
    [((0, 11), r"correlation [XZ]0 .*[XZ]11"), ((2, 9), r"link between qubits [1-3] and (8|9|10)")],
)
def test_a_missed_link_between_distant_sites_fails_a_check(ends, seen):
    circuit = QuantumCircuit(12)
    circuit.h(range(12))
    circuit.cz([*range(11), ends[0]], [*range(1, 12), ends[1]])
    data = qm.simulate(circuit, settings=qm.random_settings(12, 400, seed=1), shots=15, seed=1)
    with pytest.warns(qm.ModelWarning, match=seen):
        qm.fit_chain(data, bond=2, noise=2, seed=1)


@pytest.mark.parametrize("noise", [1, None])
def test_the_link_that_closes_a_ring_is_added(noise, monkeypatch, tmp_path):
    monkeypatch.setattr(Chooser, "_trial", lambda self, chain, *_, **__: chain)  # No lucky start.
    circuit, rng = QuantumCircuit(16), np.random.default_rng(0)
    circuit.ry(1.2, range(16))
    circuit.cz(range(16), [*range(1, 16), 0])
    for qubit in range(16):
        circuit.unitary(random_unitary(2, seed=rng), qubit)
    data = qm.simulate(circuit, settings=qm.random_settings(16, 400, seed=1), shots=50, seed=1)
    fit = qm.fit_chain(data, noise=noise, order=[*range(3, 16), 0, 1, 2], seed=1)
    assert fit.bonds[1:-1] == [4] * 13
    assert figures.fidelity(fit.chain, pure_chain(circuit, "target", fit.order, None)) > 0.9
    qm.save(fit, tmp_path / "fit")
    assert qm.load(tmp_path / "fit").check == fit.check


def test_a_weak_link_that_no_short_correlation_shows_is_added_and_kept():
    circuit = QuantumCircuit(10)
    circuit.h(range(10))
    circuit.cz(range(9), range(1, 10))
    circuit.cp(0.8, 2, 7)
    for qubit in range(10):
        circuit.u(1 + 0.3 * qubit, 0.7 * qubit, 0.4, qubit)
    data = qm.simulate(circuit, settings=qm.random_settings(10, 500, seed=2), shots=40, seed=2)
    with pytest.warns(qm.ModelWarning, match="counts: the slope towards a link"):
        qm.fit_chain(data, bond=2, noise=2, seed=1)
    fit = qm.fit_chain(data, noise=2, seed=1)
    assert fit.bonds[3:6] == [4] * 3
    assert figures.fidelity(fit.chain, pure_chain(circuit, "target", fit.order, None)) > 0.95


@pytest.mark.parametrize(("n", "is_ghz"), [(8, True), (6, False), (12, False)])
def test_planned_settings_on_a_perfect_state_raise_no_false_alarm(n, is_ghz):
    circuit = QuantumCircuit(n)
    circuit.h(range(1 if is_ghz else n))
    (circuit.cx if is_ghz else circuit.cz)(range(n - 1), range(1, n))
    data = qm.simulate(circuit, settings=qm.plan(circuit, shots=10000, seed=1), seed=50)
    assert not qm.fit_chain(data, bond=2, guess=circuit, seed=100).check.failures


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_step_that_all_but_forbids_a_shot_is_taken_back():
    fit = qm.fit_chain(qm.simulate("ghz", settings=["Z" * 8], shots=5000, seed=1), seed=1)
    assert fit.log_likelihood / 5000 == pytest.approx(-np.log(2), abs=1e-3)
