"""Sweeps: from files and folders, through `save`, to a table and its picture."""

import csv
import io
import json
import shutil
from decimal import Decimal

import numpy as np
import pytest
from matplotlib.figure import Figure
from qiskit.circuit.library import RYGate

import qst_mirror as qm
from qst_mirror.cli import main

from .. import reference as ref

ANGLES = [2.5, -0.5, 10.0]
RUNS = [qm.simulate(np.array([1, np.exp(1j * x)]) / 2**0.5, shots=4000, seed=1) for x in ANGLES]


def rows_of(run, *leading):
    return [[*leading, basis, k, run.counts[j, k]] for j, basis in enumerate("XYZ") for k in (0, 1)]


def write(path, rows, *swept):
    path.parent.mkdir(exist_ok=True, parents=True)
    with path.open("w", newline="", encoding="utf-8") as stream:
        csv.writer(stream).writerows([[*swept, "basis", "outcome", "count"], *rows])
    return path


def in_one_table(folder, values=ANGLES):
    rows = [row for run, x in zip(RUNS, values) for row in rows_of(run, x)]
    return write(folder / "sweep.csv", rows, "phase")


def a_file_each(folder):
    for run, x in zip(RUNS, ANGLES):
        write(folder / f"q0_phase_{x}.csv", rows_of(run))
    (folder / "notes.txt").write_text("The fridge was cold.")
    return folder


def a_folder_each(folder):
    for run, x in zip(RUNS, ANGLES):
        for row in range(3):
            write(folder / "day" / f"phase={x}" / f"{row}.csv", rows_of(run)[2 * row :][:2])
    return folder


def saved(folder):
    qm.save(RUNS, folder / "sweep.npz", index={"phase": np.array(ANGLES)})
    return folder / "sweep.npz"


@pytest.mark.parametrize(
    ("source", "sweep"),
    [
        (in_one_table, True),
        (in_one_table, "phase"),
        (a_file_each, True),
        (lambda folder: sorted(a_file_each(folder).glob("*.csv")), True),
        (a_folder_each, True),
        (saved, False),
    ],
)
def test_each_run_keeps_its_own_value(source, sweep, tmp_path):
    found = {run.swept["phase"]: run for run in qm.load(source(tmp_path), sweep=sweep)}
    assert found.keys() == {*ANGLES}
    assert all(np.array_equal(found[x].counts, run.counts) for x, run in zip(ANGLES, RUNS))


def test_a_stack_and_two_swept_columns(tmp_path):
    np.save(tmp_path / "stack.npy", [run.counts for run in RUNS])
    runs = qm.load(tmp_path / "stack.npy", sweep=True)
    assert [run.swept for run in runs] == [{"index": k} for k in range(3)]
    points = [("01", 1), ("01", 2), ("1", 1)]
    path = write(
        tmp_path / "a.csv", [x for r, p in zip(RUNS, points) for x in rows_of(r, *p)], *"ab"
    )
    runs += qm.load(path, sweep=["a", "b"])
    assert [(*run.swept.values(),) for run in runs[3:]] == points
    assert all(np.array_equal(run.counts, given.counts) for run, given in zip(runs, RUNS * 2))


def test_runs_of_every_size_come_back_exactly(tmp_path):
    runs = {
        "gate": qm.simulate_process(RYGate(1), seed=1),
        "=wide": qm.simulate("ghz", settings=qm.random_settings(20, 5, seed=1), seed=1),
        "光": qm.from_polarization({"H": 9, "V": 300, "D": 70, "R": 5}),
        3: ref.make_case("pooled", 2, np.random.default_rng(1))[0],
    }
    qm.save(runs, path := tmp_path / "runs")
    for (name, given), run in zip(runs.items(), qm.load(path), strict=True):
        assert run.swept == {"value": name}
        one, other = (x.marginal([0, 19]) if name == "=wide" else x for x in (given, run))
        assert one.measurement.same_as(other.measurement)
        assert np.array_equal(one.counts, other.counts)
    assert qm.load(path, index=2).swept == {"value": "光"}


def test_more_runs_than_an_archive_may_have_members(tmp_path):
    qm.save(RUNS[:1] * 2600, tmp_path / "many", index=range(2600))
    assert qm.load(tmp_path / "many")[-1].swept == {"value": 2599}


def test_what_cannot_be_done_is_told(tmp_path):
    with pytest.raises(qm.TomographyError, match=r"sweep=True \(--sweep\)"):
        qm.load(in_one_table(tmp_path))
    with pytest.raises(qm.TomographyError, match="delay"):
        qm.load(in_one_table(tmp_path), sweep="delay")
    (tmp_path / "gates.txt").write_text("## Columns = 0 count, 1 count\nGx 5 5\n")
    with pytest.raises(qm.TomographyError, match=r"--by name\) does not apply"):
        qm.load(tmp_path / "gates.txt", sweep="delay")
    with pytest.raises(qm.TomographyError, match="holds a sweep"):
        qm.load([saved(tmp_path), write(tmp_path / "one.csv", rows_of(RUNS[0]))])
    with pytest.raises(qm.TomographyError, match="cannot be saved"):
        qm.save(RUNS, tmp_path / "a", index=[1j, 2j, 3j])
    with pytest.warns(UserWarning, match="one run"):
        qm.load(write(tmp_path / "one.csv", rows_of(RUNS[0])), sweep=True)


def test_the_command_writes_one_table_whose_labels_stay_text(tmp_path, capsys):
    path, table = in_one_table(tmp_path, ["-2+3", "007", "相位"]), tmp_path / "table.csv"
    flags = ["--by", "phase", "--observables=Y,-X", "--target", "+", "-o", str(table)]
    assert main(["fit", str(path), *flags]) == 0
    assert "相位" in capsys.readouterr().out
    with table.open(encoding="utf-8", newline="") as stream:
        rows = [*csv.DictReader(stream, quoting=csv.QUOTE_NONNUMERIC)]
    assert [row["phase"] for row in rows] == ["'-2+3", "007", "相位"]
    for row, x in zip(rows, ANGLES):
        found = row["Y"], row["'-X"], row["fidelity"]
        assert found == pytest.approx((np.sin(x), -np.cos(x), np.cos(x / 2) ** 2), abs=0.05)


def test_the_command_on_a_saved_sweep(tmp_path, capsys):
    assert main(["fit", path := str(saved(tmp_path)), "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)["runs"]
    assert [(row["phase"], round(row["purity"], 1)) for row in rows] == [(x, 1) for x in ANGLES]
    assert [main([x, path, *y]) for x, *y in [("fit", "--rank=1"), ["compare"], ["inspect"]]] == [
        2,
        2,
        0,
    ]
    assert main(["fit", path, "--index", "1", "--rank=1"]) == 0


@pytest.mark.parametrize("is_read_back", [False, True])
def test_the_picture_of_a_table(is_read_back, tmp_path):
    pandas = pytest.importorskip("pandas")
    table = qm.tabulate(qm.load(a_file_each(tmp_path), sweep=True), ["X", "Y"], seed=1)
    if is_read_back:
        table.to_csv(tmp_path / "table.csv")
        table = pandas.read_csv(tmp_path / "table.csv")
    ax = qm.plots.sweep(table, ax=Figure().subplots())
    assert ax.get_xlabel() == "phase"
    for series, curve in zip(ax.containers, (np.cos, np.sin), strict=True):
        x, y = (np.asarray(each, dtype=float) for each in series[0].get_data())
        assert y == pytest.approx(curve(x), abs=0.05)


def test_labels_in_chinese_draw_one_warning_at_most(tmp_path, recwarn):
    pytest.importorskip("pandas")
    table = qm.tabulate(dict(zip("甲乙丙", RUNS)), {"相干": "X"}, index={"样品": [*"甲乙丙"]})
    qm.plots.sweep(table, ax=Figure().subplots()).figure.savefig(tmp_path / "a.png")
    effects = ref.pauli_effects(1).reshape(6, 2, 2)
    data = qm.from_povm(effects, RUNS[0].counts.ravel(), labels=[*"一二三四五六"], model="poisson")
    qm.report(data, tmp_path / "a.html", samples=5)
    assert not [each for each in recwarn if "Glyph" in str(each.message)]
    assert len(recwarn) <= 2


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["t_.5", "t_.25"], [0.5, 0.25]),
        (["t_1.0E-03", "t_2e+03"], [0.001, 2000]),
        (["t-1", "t-2"], [1, 2]),
        (["t_1/c", "t_2/c"], [1, 2]),
        *[
            ([f"t_{x}", f"t_{y}"], None)
            for x, y in [
                ("0p5", "0p25"),
                ("1,5", "2,5"),
                ("1.1", "1.10"),
                ("10²", "10³"),
                ("1½", "2½"),
            ]
        ],
    ],
)
def test_a_number_is_taken_from_a_name_only_whole(names, expected, tmp_path):
    runs = qm.load([write(tmp_path / f"{x}.csv", rows_of(RUNS[0])) for x in names], sweep=True)
    assert [run.swept["file"] for run in runs] == [f"{x}.csv" for x in names]
    assert [x for run in runs for x in [*run.swept.values()][1:]] == (expected or [])


def test_no_run_is_lost_in_silence(tmp_path):
    times = [1700000000000000001, 1700000000000000002, 3]
    assert [
        x.swept["phase"] for x in qm.load(in_one_table(tmp_path, times), sweep="phase")
    ] == times
    with pytest.raises(qm.TomographyError, match="fixes the swept column"):
        qm.load(tmp_path / "sweep.csv", sweep="phase", where={"phase": 3})
    (a_file_each(folder := tmp_path / "day") / "q0_phase_2.5.csv").write_text("")
    with pytest.warns(UserWarning, match=r"\['q0_phase_2.5.csv'\] hold no counts"):
        assert len(qm.load(folder, sweep=True)) == 2


@pytest.mark.parametrize("is_packed", [False, True])
def test_an_empty_folder_among_the_runs_is_warned_of(is_packed, tmp_path):
    (a_folder_each(path := tmp_path / "lab") / "day" / "phase=7").mkdir()
    (path / "day" / "phase=2.5" / "plots").mkdir()
    path = shutil.make_archive(tmp_path / "packed", "zip", path) if is_packed else path
    with pytest.warns(UserWarning, match=r"\['day/phase=7'\] hold no counts"):
        assert len(qm.load(path, sweep=True)) == 3


def test_sources_without_names_go_by_their_places(tmp_path):
    texts = [write(tmp_path / "a.csv", rows_of(run)).read_text() for run in RUNS]
    runs = qm.load([*map(io.StringIO, texts)], sweep=True)
    assert [run.swept for run in runs] == [{"index": k} for k in range(3)]
    assert all(np.array_equal(run.counts, given.counts) for run, given in zip(runs, RUNS))


def test_a_mistyped_figure_is_refused_before_any_refit(monkeypatch):
    pytest.importorskip("pandas")
    monkeypatch.delattr("qst_mirror.statistics.columns.properties")
    with pytest.raises(qm.TomographyError, match="'purty' is no Pauli label.*purity"):
        qm.tabulate(RUNS, ["X", "purty"])


def test_a_sum_of_runs_lies_at_no_point(tmp_path):
    qm.save(
        [qm.simulate("r", seed=k) for k in range(3)], tmp_path / "a", index={"k": [*"123"], "T": 4}
    )
    runs = qm.load(tmp_path / "a", sweep=True)
    assert (runs[0].marginal([0]).swept, sum(runs).swept) == ({"k": "1", "T": 4}, {"T": 4})
    assert qm.from_inputs(dict(zip("01+", runs))).swept == {"T": 4}
    with pytest.raises(qm.TomographyError, match=r"not swept by 'x', but by \['k', 'T'\]"):
        qm.load(tmp_path / "a", sweep="x")


@pytest.mark.parametrize("sweep", [True, "phase"])
@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["00", "05", "10"], [0, 5, 10]),
        (["0,5", "1,25", "10"], [0.5, 1.25, 10]),
        (["01", "1.0", "2"],) * 2,
        (["a", "a'", "b"],) * 2,
        (["10²", "10³", "102"], ["10^2", "10^3", "102"]),
        (["a", "=a", "=1+1"],) * 2,
        (['="1"', "=2", "=-3"], [1, 2, -3]),
        (["0,125", "0,25", "1,5E-03"], [0.125, 0.25, 0.0015]),
    ],
)
def test_any_label_is_a_run_of_its_own(cells, values, sweep, tmp_path):
    runs = qm.load(in_one_table(tmp_path, cells), sweep=sweep)
    assert [run.swept["phase"] for run in runs] == values
    assert all(np.array_equal(run.counts, given.counts) for run, given in zip(runs, RUNS))


@pytest.mark.parametrize("sweep", [True, "phase"])
@pytest.mark.parametrize(
    ("cells", "values", "told"),
    [
        (["none", "partial", "total"], ["none", "partial", "total"], "read as runs"),
        (["ref", "#1", "blank"], ["ref", "#1", "blank"], "read as runs"),
        ([1, 2, "all"], [1, 2], "'all'. are left out"),
        (["1", "b", "#1"], ["1", "b"], "'#1'. are left out"),
        (["1,1", "1,10", "2,1"], [1.1, 2.1], "read as one number"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*repeats of a setting disagree")
def test_a_doubtful_label_is_warned_of(cells, values, told, sweep, tmp_path):
    with pytest.warns(UserWarning, match=told):
        runs = qm.load(in_one_table(tmp_path, cells), sweep=sweep)
    assert [run.swept["phase"] for run in runs] == values


def test_pairs_of_numbers_stay_labels_beside_a_decimal_point(tmp_path):
    runs = qm.load(in_one_table(tmp_path, cells := ["1,1", "1,10", "2,1"]), sweep=True, decimal=".")
    assert [run.swept["phase"] for run in runs] == cells


@pytest.mark.parametrize("kind", ["day", "hour", "delay", "month", "decimal", "tuple", "long"])
def test_values_of_any_type_in_a_table_of_pandas_stay_apart(kind):
    pandas = pytest.importorskip("pandas")
    values = {
        "day": pandas.to_datetime(["2026-01-05", "2026-02-05", "2027-01-05"]),
        "hour": pandas.date_range("2026-01-05", periods=3, freq="h", tz="UTC"),
        "delay": pandas.to_timedelta([1, 2, 3], unit="h"),
        "month": pandas.period_range("2026-01", periods=3, freq="M"),
        "decimal": [*map(Decimal, ("0.1", "0.2", "0.3"))],
        "tuple": [(*range(9), ((("amplitude", k),),)) for k in range(3)],
        "long": [(*range(99), k) for k in range(3)],
    }[kind]
    rows = [row for run, x in zip(RUNS, values) for row in rows_of(run, x)]
    table = pandas.DataFrame(rows, columns=["when", "basis", "outcome", "count"])
    runs = [*qm.load(table, sweep="when"), *(qm.load(table, where={"when": x}) for x in values)]
    assert all(np.array_equal(x.counts, y.counts) for x, y in zip(runs, RUNS * 2, strict=True))
    first = {"day": "2026-01-05", "month": "2026-01", "decimal": 0.1}.get(kind, str(values[0]))
    assert kind == "long" or runs[0].swept == {"when": first}


def test_a_folder_comes_in_the_order_of_its_numbers(tmp_path):
    for name in ("+5", "\u22122", "1e-2", "2e-3", "-1"):
        write(tmp_path / f"d={name}.csv", rows_of(RUNS[0]))
    assert [x.swept["d"] for x in qm.load(tmp_path, sweep=True)] == [-2, -1, 0.002, 0.01, 5]


def test_settings_are_no_swept_values(tmp_path):
    np.savez(tmp_path / "a.npz", bases=[*"XYZ"], counts=[run.counts for run in RUNS])
    assert qm.load(tmp_path / "a.npz", sweep=True)[1].swept == {"index": 1}


@pytest.mark.parametrize("sweep", [True, "phase"])
def test_values_beside_a_list_of_runs(sweep, tmp_path):
    sets = [{k: dict(zip("01", row)) for k, row in zip("XYZ", x.counts.tolist())} for x in RUNS]
    (tmp_path / "a").write_text(json.dumps({"phase": ANGLES, "counts": sets}))
    (tmp_path / "b").write_text(
        json.dumps([{"phase": x, "counts": y} for x, y in zip(ANGLES, sets)])
    )
    np.savez(tmp_path / "c.npz", phase=ANGLES, counts=[run.counts for run in RUNS])
    for path in tmp_path.iterdir():
        runs = qm.load(path, sweep=sweep)
        assert [run.swept for run in runs] == [{"phase": x} for x in ANGLES]
        assert all(np.array_equal(run.counts, given.counts) for run, given in zip(runs, RUNS))


def test_a_missing_swept_value_is_named(tmp_path):
    with pytest.raises(qm.TomographyError, match="line 8.*'phase' is missing"):
        qm.load(in_one_table(tmp_path, [1, "", 3]), sweep="phase")


@pytest.mark.filterwarnings("ignore:.*'total'. are read as runs")
@pytest.mark.parametrize("values", [[1, 2, 3], ["1", "b", "total"]])
def test_remarks_are_no_runs_and_shift_no_rows(values, tmp_path):
    first, *rows = [[*row, ""] for run, x in zip(RUNS, values) for row in rows_of(run, x)]
    hidden = [["#1", "X", k, 999, ""] for k in (0, 1)]
    footer = [["Sum", "-", "-", 606, ""], ["# by Ann", "Tue", "lab 2", "ok", ""]]
    with (path := tmp_path / "a.csv").open("w", newline="") as stream:
        header = ["phase", "basis", "outcome", "count", "note"]
        csv.writer(stream).writerows([header, first, *hidden, *rows, *footer])
    runs = qm.load(path, sweep="phase")
    assert [run.swept["phase"] for run in runs] == values
    runs += [qm.load(path, where={"phase": values[k]}) for k in range(3)]
    runs += [qm.load(path, where={"phase": 1}, take=slice(6))]
    assert all(np.array_equal(run.counts, given.counts) for run, given in zip(runs, RUNS * 3))


def test_swept_values_follow_a_stated_decimal_mark(tmp_path):
    runs = qm.load(in_one_table(tmp_path, ["1", "1.000", "2,5"]), sweep="phase", decimal=",")
    assert [run.swept["phase"] for run in runs] == [1, 1000, 2.5]


def test_a_list_keeps_its_values_whatever_its_first_run(tmp_path):
    whole = {basis: {"0": 5, "1": 7} for basis in "XYZ"}

    def loaded(first, values):
        records = [{"x": x, "y": k, "counts": whole} for k, x in enumerate(values)]
        (tmp_path / "a").write_text(json.dumps([records[0] | {"counts": first}, *records[1:]]))
        return [run.swept for run in qm.load(tmp_path / "a", sweep="x")]

    assert loaded({"X": whole["X"]}, ["a", None]) == [{"x": "a"}, {"x": None}]
    assert loaded(whole, [1, 1, 2])[1] == {"x": 1, "y": 1}
    with pytest.raises(qm.TomographyError, match="run 0"):
        loaded({}, [1, 2, 3])
