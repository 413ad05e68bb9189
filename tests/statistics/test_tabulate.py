"""`tabulate`: its columns, its agreement with the truth, and what it refuses."""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from qiskit.circuit.library import RYGate
from qiskit.quantum_info import Pauli, SparsePauliOp

import qst_mirror as qm

from .. import reference as ref

pandas = pytest.importorskip("pandas")
RNG = np.random.default_rng(30)
STATES = [ref.random_state(4, RNG, rank=2) for _ in range(60)]
RUNS = [qm.simulate(state, shots=500, seed=k) for k, state in enumerate(STATES)]


def means(observable, states=STATES):
    return np.einsum("ij,kji->k", SparsePauliOp(observable).to_matrix(), states).real


def scores(table, name, truths):
    return np.asarray((table[name] - truths) / table[f"{name}_std"])


def test_the_errors_are_the_scatter_about_the_truth():
    labels, ket = ["XY", "YI", "IZ", "ZX", "YZ"], ref.random_ket(4, RNG)
    table = qm.tabulate(RUNS, labels, ket, seed=1)
    assert [*table] == [x + ending for x in [*labels, "fidelity"] for ending in ("", "_std")]
    found = [scores(table, x, means(x)) for x in labels]
    found.append(scores(table, "fidelity", (ket.conj() @ STATES @ ket).real))
    assert abs(np.mean(found)) < 0.17
    assert 0.87 < np.std(found) < 1.13


def test_a_row_is_what_one_run_gives_by_itself():
    readouts = [ref.random_readout(2, RNG) for _ in range(3)]
    runs = [qm.simulate(x, readout=a, shots=4000, seed=1) for x, a in zip(STATES, readouts)]
    runs += [
        qm.simulate(STATES[3], settings=["XY", "ZY"], seed=1),
        ref.make_case("kets", 2, RNG)[0],
    ]
    energy = SparsePauliOp(["XY", "IY"], [2, -1])
    table = qm.tabulate(runs, {"H": energy, "M": energy.to_matrix()}, level=0.9, seed=2)
    for run, (_, row) in zip(runs, table.iterrows()):
        alone = qm.expectation(run, energy, level=0.9, seed=3)
        assert row["H"] == pytest.approx(row["M"])
        assert row["H"] == pytest.approx(alone.estimate, abs=0.6 * alone.std)
        assert row["H_high"] - row["H_low"] == pytest.approx(alone.high - alone.low, rel=0.05)


def test_processes_with_a_target_each():
    angles = [0.3, 1.1, 2.0]
    runs = {x: qm.simulate_process(RYGate(x + 0.4), seed=1) for x in angles}
    table = qm.tabulate(runs, "average_gate_fidelity", [*map(RYGate, angles)], seed=1)
    assert [*table.index] == angles
    assert abs(scores(table, "fidelity", np.cos(0.2) ** 2)).max() < 4
    assert np.allclose(table["average_gate_fidelity"], (1 + 2 * table["fidelity"]) / 3, atol=0.005)


def test_wide_runs():
    runs = [qm.simulate(x * 20, settings=["X" * 20, "Z" * 20], seed=1) for x in "+0"]
    table = qm.tabulate(runs, ["I" * 18 + "XX", Pauli("Z" * 20)], seed=1)
    assert np.allclose(table.iloc[:, ::2], np.eye(2), atol=0.12)


def test_without_a_request_it_has_the_usual_figures():
    table = qm.tabulate(RUNS[:2], index={"delay": [5, 9]}, seed=1)
    assert (table.index.name, [*table.index]) == ("delay", [5, 9])
    assert abs(scores(table, "purity", [np.vdot(x, x).real for x in STATES[:2]])).max() < 4


def test_one_seed_gives_one_table_on_an_executor():
    with ProcessPoolExecutor(2) as pool:
        table = qm.tabulate(RUNS[:30], "XY", "bell", seed=4, executor=pool)
    pandas.testing.assert_frame_equal(table, qm.tabulate(RUNS[:30], "XY", "bell", seed=4))


def test_doubted_runs_are_named_once_and_marked():
    impossible = qm.from_array([[900, 0], [900, 0], [900, 0]])
    runs = [qm.simulate("+", seed=1), impossible, impossible]
    with pytest.warns(qm.ModelWarning, match=r"run 1 \(b\): .* 1 other: run 2 \(c\)") as told:
        table = qm.tabulate(runs, ["X", "Z"], index=[*"abc"], seed=1)
    assert len(told) == 1
    assert ["no state explains" in text for text in table["warning"]] == [False, True, True]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qm.tabulate(RUNS[0], "XX"), r"write \[data\]"),
        (lambda: qm.tabulate([], "XX"), "no runs"),
        (lambda: qm.tabulate([RUNS[0], "file"], "XX"), "run 1: expected TomographyData"),
        (lambda: qm.tabulate(RUNS[:2], "XX", index=[1]), "1 value for 2 runs"),
        (lambda: qm.tabulate(RUNS[:2], ["XX", "XX"]), "two columns"),
        (lambda: qm.tabulate(RUNS[:2], "XXX"), "run 0: the observable is of 3 qubits"),
        (lambda: qm.tabulate(RUNS[:2], "pureness"), "none of these data's figures: purity"),
        (lambda: qm.tabulate(RUNS[:2], "fidelity"), "give target="),
        (lambda: qm.tabulate(RUNS[:2], target=["bell"] * 3), "each of the 2 runs"),
    ],
)
def test_the_error_names_the_cause(call, message):
    with pytest.raises(qm.TomographyError, match=message):
        call()


def test_without_pandas_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        qm.tabulate(RUNS, "XX")


def test_labelled_values_and_targets_are_never_put_on_another_run():
    frame = pandas.DataFrame({"run": [qm.simulate(x, seed=1) for x in "01"], "x": [1, 2]})[::-1]
    table = qm.tabulate(frame.run, "Z", pandas.Series([*"10"], [1, 0]), index={"x": frame.x})
    assert table[["Z", "fidelity"]].round(1).to_dict("index")[1] == {"Z": 1, "fidelity": 1}
    by_key = qm.tabulate(dict(zip("ba", frame.run)), target={"a": "0", "b": "1"})
    assert by_key["fidelity"].min() > 0.99
    with pytest.raises(qm.TomographyError, match="different orders"):
        qm.tabulate(frame.run, "Z", index=frame.x.sort_index())


def test_a_pure_state_has_one_error_bar_with_or_without_neighbours():
    run = qm.simulate([0.6, 0, 0, 0.8j], shots=10**5, seed=1)
    table = qm.tabulate([run, run], target=[0.6, 0, 0, 0.8j], seed=1)
    alone = qm.fidelity(run, [0.6, 0, 0, 0.8j], seed=1)
    assert [*table["fidelity_std"]] == pytest.approx([alone.std] * 2, rel=0.1)
