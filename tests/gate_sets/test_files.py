import io
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qst_mirror as qm
from qst_mirror.cli import main
from qst_mirror.gate_sets.words import expanded, identity_of, with_powers

from . import reference as gs


def read(text, **options):
    return qm.load(io.BytesIO(text.encode()), **options)


@pytest.mark.parametrize(
    "text",
    [
        "## Columns = 0 count, 1 count\n{}@(0) 90 10\n(Gxpi2:0)^2Gypi2:0@(0) 30 70\n",
        "## Columns = 1 count, 0 count\r\n({}) 10 90\r\n\r\nGxGxGy 70 30 # a remark\r\n",
        "## Columns = plus count, count total\n{} 10 100 0 0\nGx^2Gy 70 100 0 0\n",
        "## Columns = 1 frequency, count total\n{} 0.1 100\nGx(GxGy) 0.7 100\n",
        "# no header\n{} 0:90 1:10\nrho0GxGxGyMdefault 1:70 0:30\n",
        "{}\ntimes: 0 1\noutcomes: minus plus\nrepetitions: 90 10\n\nGxGxGy 0:30 1:70\n",
    ],
)
def test_the_spellings_of_pygsti(text):
    data = read(text)
    assert data.counts.tolist() == [[90, 10], [30, 70]]
    assert [*expanded(data.words[1])] == [0, 0, 1]
    assert np.allclose(data.unitaries, [x.to_matrix() for x in gs.GATES.values()])


@pytest.mark.parametrize(
    "line",
    [
        "Gxpi:0@(0,1)",
        "Gxpi:Q7@(Q7,Q3)",
        "[Gxpi:0Gi:1]@(0,1)",
        "GxiGxi",
        "Gxpi:1@(1,0)",
        "Gxpi:3Gi:7",
        "Gi(Gxz)^2",
    ],
)
def test_its_first_line_is_the_leftmost_bit_and_our_qubit_0(line):
    data = read(f"## Columns = 00 count, 01 count, 10 count, 11 count\n{line} 0 0 9 0\n")
    ket = np.linalg.multi_dot([np.eye(4), *data.unitaries[[*expanded(data.words[0])]]])[:, 0]
    assert abs(ket) ** 2 == pytest.approx(data.counts[0] / 9)
    assert data.counts[0, 1] == 9
    assert np.allclose(
        qm.from_sequences(data.sequences, data.counts, None).unitaries, data.unitaries
    )


def test_idle_gates_and_numbered_outcomes():
    assert read("[] 0:9 1:1\n({})^0[]^2 0:8 1:2\n").sequences == ["[]", "([])^2"]
    assert qm.from_sequences(["Gx"], [{0: 4, 1: 5}], None).num_qubits == 1


def test_gates_of_ones_own():
    text = "## Columns = 0 count, 1 count\nGfoo 5 5\n"
    assert np.allclose(read(text, gates={"Gfoo": "s"}).unitaries, np.diag([1, 1j]))
    with pytest.raises(qm.TomographyError, match=r"line 2.*give it in gates="):
        read(text)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("(" * 100_000 + "Gx" + ")" * 100_000 + " 5 5", "nest|deep"),
        ("(((Gx)^999999)^999999)^999999 5 5", "powers"),
        ("(Gx 5 5", "bracket open"),
        ("Gx) 5 5", "cannot be read"),
        ("Gx 5", "a number for each"),
        ("Gx -5 5", "a number for each"),
    ],
    ids=lambda text: text[:12],
)
def test_a_bad_line_is_refused(line, cause):
    with pytest.raises(qm.TomographyError, match=cause):
        read(f"## Columns = 0 count, 1 count\n{line}\n")


@given(*[st.lists(st.integers(0, 2), max_size=6)] * 3, st.integers(0, 40))
def test_finding_a_power_keeps_the_gates(start, germ, end, times):
    gates = start + germ * times + end
    assert [*expanded(word := with_powers(gates))] == gates
    assert identity_of(word) == identity_of(tuple(gates)) != identity_of((*gates, 0))


def test_lists_and_text_are_the_same_sequences_and_runs_add_up():
    lists = [[*(a + germ * times + b)] for a, germ, times, b in gs.parts(8)]
    counts = np.random.default_rng(0).integers(1, 9, (2, len(lists), 2))
    first = qm.from_sequences(lists, [{"0": a, "1": b} for a, b in counts[0]], gs.GATES)
    second = qm.from_sequences(gs.texts(8), counts[1], dict(reversed(gs.GATES.items())))
    whole = qm.from_sequences(gs.texts(8), counts.sum(axis=0), gs.GATES)
    assert np.array_equal((first + second).counts, whole.counts)
    with pytest.warns(UserWarning, match="added twice"):
        second + qm.from_sequences(gs.texts(8), counts[1], gs.GATES)
    with pytest.raises(qm.TomographyError, match="different gates"):
        first + qm.from_sequences(["x"], [[1, 1]], {"x": "x"})


def test_data_and_fit_are_saved_whole(tmp_path):
    qm.save(fit := gs.fitted(), tmp_path / "fit.npz")
    qm.save(fit.data, tmp_path / "data.npz")
    again, data = qm.load(tmp_path / "fit.npz"), qm.load(tmp_path / "data.npz")
    assert (repr(again), again.check, again.gates) == (repr(fit), fit.check, fit.gates)
    assert (data.sequences, data.counts.tolist()) == (fit.data.sequences, fit.data.counts.tolist())
    budgets = [qm.gate_errors(x, "x", samples=10, seed=2).to_dict() for x in (fit, again)]
    assert budgets[0] == budgets[1]


def test_a_report_keeps_names_as_text(tmp_path):
    data, name = gs.fitted().data, "<b>x"
    lists = [[(name, "y")[k] for k in expanded(word)] for word in data.words]
    data = qm.from_sequences(lists, data.counts, dict(zip((name, "y"), gs.GATES.values())))
    qm.report(data, tmp_path / "gates.html", samples=10, seed=0)
    page = (tmp_path / "gates.html").read_text(encoding="utf-8")
    assert name not in page
    assert all(x in page for x in ("&lt;b&gt;x", "depends on the gauge", "misfit in sd"))


def test_the_command_line(tmp_path, capsys):
    data, path = gs.fitted().data, tmp_path / "counts.txt"
    rows = [x.replace(" ", "").replace("x", "Gx").replace("y", "Gy") for x in data.sequences]
    lines = [f"{row} {zeros} {ones}" for row, (zeros, ones) in zip(rows, data.counts)]
    path.write_text("\n".join(["## Columns = 0 count, 1 count", *lines]))
    assert main(["fit", str(path), "--json", "--errors", "--samples", "10"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["deviance"] == pytest.approx(gs.fitted().deviance)
    assert [*found["gate_errors"]] == ["Gx", "Gy"]
    assert main(["inspect", str(path)]) == 0
    assert "2 gates on 1 qubit" in capsys.readouterr().out
    assert main(["fit", str(path), "--method", "rrr"]) != 0
    assert "--method" in capsys.readouterr().err


def test_a_name_turns_a_gate_of_two_qubits_around():
    gates = {"cx:0:1": "cx", "cx:1:0": "cx"}
    data = qm.from_sequences([[name] for name in gates], [[1, 0, 0, 0]] * 2, gates)
    assert np.allclose(data.unitaries, np.eye(4)[[[0, 3, 2, 1], [0, 1, 3, 2]]])


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("Gxpi2:0Mz:0Gypi2:0@(0) 1 2", "one initial state and one measurement"),
        ("(Gx)rho0Gy 1 2", "one initial state and one measurement"),
        ("Gx 1 9\n## Columns = 1 count, 0 count\nGy 1 9", "other columns"),
        ("Gx\ntimes: 0\noutcomes: 0\ntimes: 1\noutcomes: 1", "name the sequence again"),
        ("Gxpi2:0:0@(0) 1 2", "does not say which"),
        ("Gxx 1 2", "older ones"),
        ("[Gxpi2:0Gypi2:0] 1 2", "two gates on one qubit"),
        ("Gx@(0) 1 2\nGy@(1) 1 2", "different qubits"),
    ],
)
def test_no_part_of_a_file_is_dropped_or_guessed(lines, cause):
    with pytest.raises(qm.TomographyError, match=cause):
        read(f"## Columns = 0 count, 1 count\n{lines}\n")
