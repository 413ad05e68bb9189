"""Options come before detection, the tidy table always loads, and no part of a file is ignored."""

import io
import itertools
import json

import h5py
import numpy as np
import pandas as pd
import pytest

import qst_mirror as qm

from .. import reference as ref
from . import writers

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

STATE = ref.random_state(4, np.random.default_rng(5), rank=2)
TABLE = qm.simulate(STATE, shots=1000, seed=5).counts.astype(int)
SETTINGS, OUTCOMES = ref.labels(2), ["00", "01", "10", "11"]
TIDY = [[s, o, int(c)] for (s, o), c in zip(itertools.product(SETTINGS, OUTCOMES), TABLE.ravel())]
KETS = dict(zip("DALRHV", np.vstack([ref.KETS[basis] for basis in "XYZ"])))
LABELS = [a + b for a in "HVDARL" for b in "HVDARL"]
SHARES = np.array(
    [(k.conj() @ STATE @ k).real for k in (np.kron(KETS[a], KETS[b]) for a, b in LABELS)]
)
PHOTONS = (4000 * SHARES).round().astype(int).tolist()
NOISE = np.random.default_rng(6).integers(100, 900, (40, 3)).tolist()


def load(content, **options):
    raw = content.encode() if isinstance(content, str) else content
    return qm.load(io.BytesIO(raw if isinstance(raw, bytes) else writers.as_csv(raw)), **options)


def distance(data, state=STATE):
    return ref.trace_distance(qm.fit(data).state.data, state)


WIDE = [[k, *row[::-1].tolist(), *NOISE[k]] for k, row in enumerate(TABLE)]
WIDE_NAMES = ["step", "dd", "db", "bd", "bb", "counts", "outcome", "shots"]


@pytest.mark.parametrize("write", [writers.as_csv, writers.as_xlsx])
@pytest.mark.parametrize(
    ("rows", "options"),
    [
        ([WIDE_NAMES, *WIDE], {"columns": ["bb", "bd", "db", "dd"], "settings": "XYZ"}),
        (WIDE, {"columns": [5, 4, 3, 2], "settings": SETTINGS}),
        (
            [WIDE_NAMES, WIDE[3], *WIDE, [9, 1]],
            {"columns": "bb,bd,db,dd", "take": "1:10", "settings": "XYZ"},
        ),
        (
            [["a", "b", "c", "count"], *([*row, noise[0]] for row, noise in zip(TIDY, NOISE))],
            {"columns": ["a", "b", "c"]},
        ),
        (
            [["count", "b", "c"], *([n[0], *row[1:]] for row, n in zip(TIDY, NOISE))],
            {"columns": ["b", "c"], "settings": "XYZ"},
        ),
        (
            [["count", "c"], *([n[0], row[2]] for row, n in zip(TIDY, NOISE))],
            {"columns": ["c"], "settings": "XYZ"},
        ),
        (
            [["s", "p", "q", "r", "t"], *([s, *row / 1000] for s, row in zip(SETTINGS, TABLE))],
            {"columns": ["s", "p", "q", "r", "t"], "shots": 1000, "decimal": "."},
        ),
    ],
)
def test_options_suffice_whatever_the_columns_are_called(write, rows, options):
    assert np.array_equal(load(write(rows), **options).counts, TABLE)


@pytest.mark.parametrize(
    "write", [writers.as_npz, writers.as_hdf5, writers.as_mat, writers.as_json]
)
def test_options_suffice_for_arrays(write):
    raw = write({"log": np.array([WIDE[0], *WIDE, WIDE[1]])})
    data = load(raw, columns=[5, 4, 3, 2], take="1:10", settings="XYZ")
    assert np.array_equal(data.counts, TABLE)


@pytest.mark.parametrize(
    "write", [writers.as_npz, writers.as_hdf5, writers.as_mat, writers.as_json]
)
def test_labels_and_outcomes_beside_a_transposed_array(write):
    rows, columns = np.random.default_rng(0).permutation(9), [2, 0, 3, 1]
    parts = {"counts": TABLE[rows][:, columns].T, "outcomes": np.array(columns)}
    data = load(write(parts | {"settings": [SETTINGS[k] for k in rows]}))
    assert np.array_equal(data.counts, TABLE)


def test_the_probability_of_one_outcome():
    data = load("axis,P1\nX,0.25\nY,0.5\nZ,0.9", columns=["P1"], shots=100)
    assert distance(data, np.array([[0.1, 0.25], [0.25, 0.9]])) < 1e-3


@pytest.mark.parametrize("as_source", [lambda t: t, lambda t: io.StringIO(t.to_csv(index=False))])
def test_the_tidy_table_with_times_and_accidentals(as_source):
    table = pd.DataFrame(TIDY, columns=["setting", "outcome", "count"])
    assert np.array_equal(qm.load(as_source(table)).counts, TABLE)
    rng = np.random.default_rng(0)
    times, background = rng.choice([1, 2, 5], 36), rng.integers(0, 90_000, 36)
    shares = ref.probabilities(ref.pauli_effects(2), STATE).ravel()
    counts = (1e6 * times * shares).round() + background
    timed = table.assign(count=counts, seconds=times, accidentals=background)
    assert distance(qm.load(as_source(timed))) < 1e-3


def test_the_tidy_table_of_a_process():
    gate = ref.random_unitaries(1, 1, np.random.default_rng(1))[0, 0]
    inputs = dict(zip("+-rl01", np.vstack([ref.KETS[basis] for basis in "XYZ"])))
    rows = [
        [name, basis, outcome, round(1e6 * abs(ket.conj() @ gate @ inputs[name]) ** 2), 2]
        for name, basis in itertools.product("01+r", "XYZ")
        for outcome, ket in enumerate(ref.KETS[basis])
    ]
    fit = qm.fit(load([["input", "setting", "outcome", "count", "seconds"], *rows]))
    assert abs(fit.channel.data - np.outer(gate.T, gate.T.conj())).max() < 2e-3


def test_seconds_name_a_column_of_times_behind_counts_or_rates():
    times = [1 + k % 4 for k in range(36)]
    counts = [["s", "c", "w"], *zip(LABELS, np.multiply(PHOTONS, times), times)]
    rates = [["s", "c (Hz)", "w"], *zip(LABELS, PHOTONS, times)]
    for rows in (counts, rates):
        data = load(rows, columns=[2], seconds="w")
        assert (data.shots, distance(data) < 2e-3) == (np.dot(PHOTONS, times), True)


@pytest.mark.parametrize(
    "rows",
    [
        [
            ["setting", "counts", "Remarks"],
            ["HH", PHOTONS[0], "H drifts"],
            *zip(LABELS[1:], PHOTONS[1:]),
        ],
        [["counts", "setting"], *zip(PHOTONS, LABELS)],
        [["file", "pairs"], *((f"run3_{label}.txt", c) for label, c in zip(LABELS, PHOTONS))],
    ],
)
def test_photon_tables_as_people_keep_them(rows):
    assert load(rows).counts.tolist() == PHOTONS


def test_json_after_console_text_and_hdf5_after_a_user_block():
    counts = {s: dict(zip(OUTCOMES, row)) for s, row in zip(SETTINGS, TABLE.tolist())}
    assert np.array_equal(load(f"Job [3] done\n{json.dumps(counts)}\nbye").counts, TABLE)
    with h5py.File(stream := io.BytesIO(), "w", userblock_size=8192) as file:
        file["counts"] = TABLE
    assert np.array_equal(load(stream.getvalue(), settings="XYZ").counts, TABLE)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ([["setting", "outcome", "count"], *TIDY], {"columns": ["n"]}, "no one column 'n'"),
        ([["setting", "outcome", "count"], *TIDY], {"seconds": "t"}, "no one column 't'"),
        ([["setting", "outcome", "count"], *TIDY], {"settings": ["XX", "ZZ"]}, "contradicts"),
        ([WIDE_NAMES, *WIDE], {"columns": "bb,bd,db", "settings": "XYZ"}, "one for each"),
        ([WIDE_NAMES, *WIDE], {"columns": "bb,bb", "settings": "XYZ"}, "twice"),
        ('{"XX": {"00": 5, "11": 4}, "XY": {"00" 7}}', {}, "line 1.*JSON is malformed"),
        ("what,how\nthis,that", {}, "setting, outcome and count always loads.*from_povm"),
        ("basis,outcome\nX,0\nX,1\nZ,0\nZ,1", {}, "setting, outcome and count always loads"),
        (writers.as_xlsx([["basis", 0, 1], ["X", 5, "=B2"], ["Z", 3, "=B3"]]), {}, "C2"),
        (writers.as_xlsx([["basis", 0, 1], ["X", 5, "#N/A"], ["Z", 3, "#N/A"]]), {}, "C2"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_what_cannot_be_obeyed_or_read_is_refused(content, options, message):
    with pytest.raises(qm.TomographyError, match=message):
        load(content, **options)


def test_malformed_json_whose_counts_are_whole_is_warned_of():
    with pytest.warns(UserWarning, match="JSON is malformed"):
        assert load('{"X": {"0": 5, "1": 4}, "Z": {"0": 3},}').shots == 12


def test_no_time_index_or_other_qubits_are_suggested():
    rows = [["s", "i", "time_ms", "clock", "A", "B"]]
    rows += [
        [s, k, 900 - k % 7, 1e3 * k * k, c, c + 9] for k, (s, c) in enumerate(zip(LABELS, PHOTONS))
    ]
    with pytest.raises(qm.TomographyError, match=r"--columns [AB]\)"):
        load(rows)
    with pytest.raises(qm.TomographyError, match=r"\(--qubits\)"):
        load([["setting", "outcome", "count"], *([s[0], o, c] for s, o, c in TIDY)])


def test_sheets_of_different_settings_are_read_in_one_pass(monkeypatch):
    sheets = {
        s: [["setting", "outcome", "count"], *TIDY[4 * k : 4 * k + 4]]
        for k, s in enumerate(SETTINGS)
    }
    monkeypatch.delattr(qm.TomographyData, "__add__")  # Adding them one by one is quadratic.
    assert np.array_equal(load(writers.as_xlsx([], **sheets)).counts, TABLE)
