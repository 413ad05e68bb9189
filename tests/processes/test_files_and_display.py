import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from qiskit.circuit.library import CXGate
from qiskit.quantum_info import PTM, Choi, Pauli, process_fidelity

import qst_mirror as qm
from qst_mirror.cli import main

from .. import reference as ref
from . import reference as pro

RNG = np.random.default_rng
NOISY = 0.8 * Choi(CXGate()) + 0.2 * Choi(pro.random_channel(4, 4, RNG(1)))
DATA = qm.simulate_process(NOISY, shots=2000, seed=1)


def write_table(path, spell=lambda label: label, order=1):
    keys = [(given, basis) for given in pro.input_labels(2) for basis in ref.labels(2)]
    lines = [
        f"{spell(given[::order])},{basis[::order]},{format(outcome, '02b')[::order]},{count}"
        for (given, basis), row in zip(keys, DATA.counts)
        for outcome, count in enumerate(row)
    ]
    path.write_text("\n".join(["Input,basis,outcome,count", *lines]))
    return path


@pytest.mark.parametrize("kind", ref.KINDS)
@pytest.mark.parametrize("inputs", ["01+r", [ref.random_state(2, RNG(k), 1) for k in range(6)]])
def test_round_trips_are_exact(tmp_path, kind, inputs):
    data = pro.make_case(pro.random_channel(2, 4, RNG(1)), inputs, RNG(2), kind)[0]
    fit = qm.fit(data)
    qm.save(data, tmp_path / "data")
    qm.save(fit, tmp_path / "fit")
    loaded = qm.load(tmp_path / "data")
    assert repr(loaded) == repr(data)
    assert np.array_equal(qm.fit(loaded).channel.data, fit.channel.data)
    assert qm.load(tmp_path / "fit").channel == fit.channel


def test_saved_processes_of_format_version_2_keep_opening():
    data, fit = (qm.load(ref.SAMPLES / "version_2" / f"process{end}.npz") for end in ("", "_fit"))
    truth = pro.random_channel(2, 4, RNG(1))
    assert pro.distance(fit.channel, truth) < 0.03
    assert pro.distance(qm.fit(data).channel, fit.channel) < 1e-4


@pytest.mark.parametrize(
    "names",
    [
        ["0", "1", "+", "r"],
        ["Zp", "Zm", "Xp", "Yp"],
        ["H", "V", "D", "L"],
        ["|0>", "|1>", "|+>", "|+i>"],
    ],
)
def test_tables_with_an_input_column(tmp_path, names):
    def spell(label):
        return "".join(names["01+r".index(letter)] for letter in label)

    assert np.array_equal(qm.load(write_table(tmp_path / "a.csv", spell)).counts, DATA.counts)
    backwards = write_table(tmp_path / "b.csv", spell, order=-1)
    assert np.array_equal(
        qm.load(backwards, reverse_labels=True, reverse_bits=True).counts, DATA.counts
    )
    assert qm.load(backwards, where={"input": spell("0+")}).dims == (2, 2)


@pytest.mark.parametrize(
    ("spell", "message"),
    [
        (lambda label: label.replace("01", "1"), "line 38: the inputs are of mixed size"),
        (lambda label: label.replace("r", "R"), "line 110: the input '0R' is ambiguous"),
        (lambda label: label.replace("+", "q"), "line 74: unknown input '0q'"),
    ],
)
def test_damaged_inputs_are_named(tmp_path, spell, message):
    with pytest.raises(qm.TomographyError, match=message):
        qm.load(write_table(tmp_path / "a.csv", spell))


def test_the_command_line_and_the_report(tmp_path, capsys):
    table, page = write_table(tmp_path / "a.csv"), tmp_path / "page.html"
    words = ["fit", table, "--target", "cx", "--json", "--report", page, "--samples", "4"]
    assert main([*map(str, words)]) == 0
    content = json.loads(capsys.readouterr().out)
    channel = Choi(np.array(content["channel"]["real"]) + 1j * np.array(content["channel"]["imag"]))
    assert pro.distance(channel, NOISY) < 0.06
    assert content["fidelity"] == pytest.approx(process_fidelity(channel, CXGate()), abs=1e-6)
    interval = content["fidelity_interval"]
    assert interval["low"] < process_fidelity(NOISY, CXGate()) < interval["high"]
    for text in ("Process tomography report", "Pauli transfer matrix", "average_gate_fidelity"):
        assert text in page.read_text()
    assert main(["fit", str(table), "--target", "ghz"]) == 2
    assert "name of a gate" in capsys.readouterr().err


def test_the_plot_shows_the_pauli_transfer_matrix():
    def shown(channel):
        return qm.plots.ptm(channel, ax=Figure().subplots()).images[0].get_array()

    assert np.allclose(shown(NOISY), PTM(NOISY).data)
    channel, y = pro.random_channel(2, 4, RNG(1)), Pauli("Y").to_matrix()
    image = sum(k @ y @ k.conj().T for k in channel.data)
    assert shown(channel)[4 * 1 + 3, 2] == pytest.approx(
        np.trace(Pauli("XZ").to_matrix() @ image) / 8**0.5
    )
