import json

import numpy as np
import pytest
from qiskit.quantum_info import DensityMatrix, concurrence, entropy, negativity, purity

import qst_mirror as qm
from qst_mirror.cli import main

from .. import reference as ref


def test_every_figure_is_that_of_the_true_state():
    rng = np.random.default_rng(0)
    turn = np.kron(*ref.random_unitaries(1, 2, rng)[0])
    ket = turn @ [np.cos(0.5), 0, 0, 1j * np.sin(0.5)]
    truth = DensityMatrix(0.9 * np.outer(ket, ket.conj()) + 0.025 * np.eye(4))
    found = qm.properties(qm.simulate(truth, shots=10**6, seed=0), ket, samples=40, seed=0)
    expected = {
        "fidelity": 0.925,
        "purity": purity(truth).real,
        "entropy": entropy(truth),
        "negativity": negativity(truth, [0]),
        "concurrence": concurrence(truth),
        "chsh": 0.9 * 2 * np.hypot(1, np.sin(1.0)),  # Gisin's value for this pure state.
    }
    assert {name: i.estimate for name, i in found.items()} == pytest.approx(expected, abs=4e-3)
    assert list(found) == list(expected)


@pytest.mark.parametrize("seed", range(4))
def test_intervals_keep_to_their_physical_range_and_reach_its_end(seed):
    bell = np.array([1, 0, 0, 1j]) / np.sqrt(2)
    found = qm.properties(qm.simulate(bell, shots=50, seed=seed), bell, samples=24, seed=seed)
    ends = {"fidelity": 1, "purity": 1, "negativity": 0.5, "concurrence": 1, "chsh": 8**0.5}
    assert {name: found[name].high for name in ends} == pytest.approx(ends)
    assert found["entropy"].low == 0 < found["entropy"].high
    assert all(i.low <= i.estimate <= i.high for i in found.values())


def test_the_figures_follow_the_system_and_the_partition():
    one_qubit = qm.from_povm(*ref.make_case("kets", 1, np.random.default_rng(0))[1:])
    assert list(qm.properties(one_qubit, samples=4, seed=0)) == ["purity", "entropy"]
    data = qm.simulate(np.kron([0.6, 0, 0, 0.8j], [1, 0]), shots=10**5, seed=0)
    by_default, across = (
        qm.properties(data, samples=16, seed=0, **o) for o in ({}, {"partition": [2]})
    )
    assert list(by_default) == ["purity", "entropy", "negativity"]
    assert (by_default["negativity"].estimate, across["negativity"].estimate) == pytest.approx(
        (0, 0.48), abs=0.01
    )
    assert "of qubits [2] against the rest" in repr(across)


def test_the_table_prints_converts_and_reaches_the_command_line(capsys):
    path = ref.SAMPLES / "long.csv"
    found = qm.properties(qm.load(path), np.eye(4)[1], samples=12, seed=0)
    assert found["purity"].as_text()[0] in repr(found)
    assert found._repr_html_().count("<tr>") == 7
    assert dict(found)["entropy"] is found["entropy"]
    flags = ["fit", str(path), "--errors", "--samples", "12", "--target", "01"]
    assert main([*flags, "--json"]) == 0
    content = json.loads(capsys.readouterr().out)
    assert content["properties"] == json.loads(json.dumps(found.to_dict()))
    assert content["properties"]["fidelity"] == pytest.approx(content["fidelity_interval"])
    assert main(flags) == 0
    assert repr(found) in capsys.readouterr().out


def test_counts_that_reject_the_model_mark_every_figure_with_one_warning():
    data = qm.from_counts(json.loads((ref.SAMPLES / "counts.json").read_text()), reverse_bits=True)
    with pytest.warns(qm.ModelWarning) as caught:
        found = qm.properties(data, np.eye(4)[0], samples=8, seed=0)
    assert len(caught) == 1
    assert all("reject the model" in interval.warning for interval in found.values())


def test_settings_that_leave_the_state_open_mark_all_but_a_fidelity_that_they_determine():
    alike, opposed = [450, 50, 50, 450], [50, 450, 450, 50]
    data = qm.from_counts({"XX": alike, "YY": opposed, "ZZ": alike})
    with pytest.warns(qm.IncompleteDataWarning) as caught:
        found = qm.properties(data, np.array([1, 0, 0, 1]) / np.sqrt(2), samples=8, seed=0)
    assert (len(caught), found["fidelity"].warning) == (1, "")
    assert "may not determine the state" in found["purity"].warning


def test_a_cut_with_several_qubits_on_each_side_warns_of_its_negativity_alone():
    data = qm.simulate(ref.noisy_chain(4), shots=100, seed=0)
    with pytest.warns(UserWarning, match="several qubits on each side"):
        found = qm.properties(data, partition=[0, 1], samples=8, seed=0)
    assert [name for name, interval in found.items() if interval.warning] == ["negativity"]
