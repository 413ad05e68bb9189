"""What a file says is used, and what it lacks is told."""

import json
import random

import numpy as np
import pytest
from qiskit_ibm_runtime import RuntimeEncoder

import qst_mirror as qm
from qst_mirror.cli import main

from .. import reference as ref

COUNTS = json.loads((ref.SAMPLES / "counts.json").read_text())
TABLE = np.array([list(row.values()) for row in COUNTS.values()])
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def load(tmp_path):
    def load_content(content, **options):
        text = content if isinstance(content, str) else json.dumps(content, cls=RuntimeEncoder)
        (tmp_path / "counts").write_text(text)
        return qm.load(tmp_path / "counts", **options)

    return load_content


def test_lost_columns_lines_and_digits_are_named(load):
    with pytest.warns(UserWarning, match="no setting lists the outcomes 10, 11"):
        qm.load(ref.SAMPLES / "half_the_columns.csv")
    with pytest.warns(UserWarning, match="ZZ has 1539 shots where most have 2000.*lacks an"):
        qm.load(ref.SAMPLES / "last_line_lost.csv")
    with pytest.warns(UserWarning, match="ZZ has 1585 shots.*cut off"):
        load((ref.SAMPLES / "long.csv").read_text().strip()[:-1])
    assert load({"ZZ": {"00": 50, "11": 50}, "XX": {"00": 48, "11": 52}}).shots == 200


@pytest.mark.parametrize(("skipped", "line"), [(0, 2), (1, 1)], ids=["header", "no header"])
def test_a_typo_in_the_first_row_is_named(load, skipped, line):
    rows = (ref.SAMPLES / "typo_in_first_row.csv").read_text().splitlines()[skipped:]
    with pytest.raises(qm.TomographyError, match=f"line {line}: unknown label 'HW'"):
        load("\n".join(rows))


def test_saved_entries_of_qiskit_experiments_name_their_settings():
    path = ref.SAMPLES / "layouts" / "experiment_data.json"
    assert np.array_equal(qm.load(path, basis="pauli").counts, TABLE)
    with pytest.warns(UserWarning, match="taken as Pauli's"):
        assert np.array_equal(qm.load(path).counts, TABLE)
    with pytest.warns(UserWarning, match="has no effect"):
        data = qm.load(path, basis="pauli", settings="ZXY", reverse_labels=True)
    assert np.array_equal(data.counts, TABLE)


def test_labels_in_any_metadata_are_used(load):
    entries = [{"metadata": {"pauli": k}, "counts": v} for k, v in reversed(COUNTS.items())]
    assert np.array_equal(load(entries).counts, TABLE)
    with pytest.warns(UserWarning, match="contradicts the labels in the file, ZZ"):
        load(entries, settings="XYZ")


def as_job(rows):
    samples = [[hex(int(k, 2)) for k, c in row.items() for _ in range(c)] for row in rows]
    return {"results": [{"data": {"c": {"samples": each}}} for each in samples]}


@pytest.mark.parametrize("wrap", [list, as_job], ids=["bare counts", "IBM job without num_bits"])
def test_our_hint_for_unlabelled_counts_leads_to_the_right_state(load, wrap):
    content = wrap(json.loads((ref.SAMPLES / "layouts" / "labels_qubit0_first.json").read_text()))
    with pytest.raises(qm.TomographyError, match="--settings XYZ.*--reverse-labels"):
        load(content)
    with pytest.warns(qm.ModelWarning, match="--reverse-labels"):
        qm.fit(load(content, settings="XYZ"))
    assert np.array_equal(load(content, settings="XYZ", reverse_labels=True).counts, TABLE)
    mirrored = load(content, settings="XYZ", reverse_bits=True)
    assert np.array_equal(mirrored.marginal([1, 0]).counts, TABLE)


def test_every_table_takes_the_options_that_the_warning_names():
    unitaries = ref.random_unitaries(9, 2, np.random.default_rng(0))
    rows, columns = [0, 3, 6, 1, 4, 7, 2, 5, 8], [0, 2, 1, 3]
    assert np.array_equal(qm.from_array(TABLE[rows], reverse_labels=True).counts, TABLE)
    assert np.array_equal(qm.from_array(TABLE[:, columns], reverse_bits=True).counts, TABLE)
    data = qm.from_unitaries(
        unitaries[:, ::-1], TABLE[:, columns], reverse_labels=True, reverse_bits=True
    )
    assert np.array_equal(data.counts, TABLE)
    assert np.array_equal(data.measurement.unitaries, unitaries)


def test_shots_turn_probabilities_into_counts(tmp_path):
    np.save(tmp_path / "percent.npy", TABLE / 20)
    for path in (ref.SAMPLES / "layouts" / "probabilities.json", tmp_path / "percent.npy"):
        assert np.array_equal(qm.load(path, shots=2000).counts, TABLE)


@pytest.mark.parametrize(
    "option", [{"shots": 5}, {"settings": "ZXY"}, {"right_circular": "H+iV"}, {"columns": "a,b,c"}]
)
def test_an_option_without_effect_is_warned_of(option):
    with pytest.warns(UserWarning, match=f"{next(iter(option))}= .* has no effect"):
        assert np.array_equal(qm.load(ref.SAMPLES / "counts.json", **option).counts, TABLE)


def test_a_flag_without_effect_reaches_the_json_and_leaves_the_exit_code(capsys):
    flags = ["--json", "--shots", "5", "--samples", "9", "--seed", "1"]
    assert main(["fit", str(ref.SAMPLES / "long.csv"), *flags]) == 0
    out, err = capsys.readouterr()
    assert len(json.loads(out)["warnings"]) == err.count("has no effect") == 3


@pytest.mark.parametrize("order", [list, sorted, lambda rows: random.Random(0).sample(rows, 72)])
def test_two_jobs_of_one_state_do_not_warn_in_any_order(load, order):
    small = qm.simulate(qm.fit(qm.from_array(TABLE)).state, shots=100, seed=0).counts
    rows = [
        f"{label},{k:02b},{count},{job}"
        for job, table in enumerate((TABLE, small))
        for label, row in zip(COUNTS, table)
        for k, count in enumerate(row)
    ]
    data = load("\n".join(["basis,outcome,count,job", *order(rows)]))
    assert np.array_equal(data.counts, TABLE + small)


def test_sparse_repeats_of_different_states_are_told_apart(load):
    even = {"0": 50, "1": 50}
    runs = [{"X": even, "Y": even, "Z": {bit: 100}} for bit in "01"]
    printed = "\n".join(f"{label}: {row}" for run in runs for label, row in run.items())
    for content in (runs, printed):
        with pytest.warns(qm.ModelWarning, match="most of all Z"):
            load(content)


def test_labels_beside_a_numpy_table_are_used(tmp_path):
    np.savez(tmp_path / "run.npz", counts=TABLE[::-1], bases=list(COUNTS)[::-1])
    assert np.array_equal(qm.load(tmp_path / "run.npz").counts, TABLE)


def test_a_stated_bit_order_and_a_clock_are_not_passed_over(load):
    with pytest.warns(UserWarning, match="'bit_order': 'big'"):
        load({"bit_order": "big", "counts": COUNTS})
    rows = [f"{label},50,{10 * k + 10}" for k, label in enumerate("HVDARL")]
    with pytest.warns(UserWarning, match="rises like a clock"):
        load("\n".join(["setting,counts,time", *rows]))
    assert load("\n".join(["setting,counts,timestamp", *rows])).shots == 300
