"""What stands beside the counts, in other columns, arrays or files, is applied or asked about."""

import io
import itertools
import json

import numpy as np
import pytest

import qst_mirror as qm

from . import writers
from .test_binding import LABELS, OUTCOMES, PHOTONS, SETTINGS, TABLE, TIDY, distance, load

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

TIMES = [(1, 10, 2, 5)[k % 4] for k in range(36)]
TIMED = np.multiply(PHOTONS, TIMES)
HEADER = ["setting", "outcome", "count"]
IDEAL = json.dumps({"XX": 1.0, "YY": -1.0, "ZZ": 1.0})
SHOTS = [[setting, outcome] for setting, outcome, count in TIDY for _ in range(count)]


def folder(files):
    return writers.as_zip({name: writers.as_csv(rows) for name, rows in files.items()})


def log_of(count):
    return [["time", "counts"], [5, 0], *([15 + 10 * k, count] for k in range(3))]


LOGS = {f"run_{label}.csv": log_of(count) for label, count in zip(LABELS, PHOTONS)}
BY_TIME = {f"{s}.csv": [["seconds", "counts"], row] for s, row in zip(LABELS, zip(TIMES, TIMED))}
BACKWARD = {"counts": PHOTONS[::-1], "labels": LABELS[::-1]}


@pytest.mark.parametrize(
    ("content", "options", "total"),
    [
        (folder(LOGS), {"take": "1:"}, 3 * sum(PHOTONS)),
        (folder(BY_TIME), {}, TIMED.sum()),
        (writers.as_npz(BACKWARD), {"key": "counts"}, sum(PHOTONS)),
        (writers.as_npz({"counts": TIMED, "seconds": TIMES}), {"settings": "HVDARL"}, TIMED.sum()),
        (
            writers.as_npz({"counts": np.add(PHOTONS, 500), "accidentals": [500] * 36}),
            {"settings": "HVDARL"},
            sum(PHOTONS) + 18_000,
        ),
        (
            writers.as_npz({"counts": np.reshape(PHOTONS[::-1], (6, 6)), "labels": [*"LRADVH"]}),
            {},
            sum(PHOTONS),
        ),
        (
            json.dumps(
                {"counts": dict(zip(LABELS, TIMED.tolist())), "seconds": dict(zip(LABELS, TIMES))}
            ),
            {},
            TIMED.sum(),
        ),
        ([["s", "rate (kHz)"], *zip(LABELS, PHOTONS)], {"seconds": 2}, 2000 * sum(PHOTONS)),
        ([["s", "counts/min"], *zip(LABELS, PHOTONS)], {"seconds": 120}, 2 * sum(PHOTONS)),
        (
            [["s", "time", "counts"], *zip(LABELS, range(0, 72, 2), PHOTONS)],
            {"seconds": 1},
            sum(PHOTONS),
        ),
        ([["s", "n", "time"], *zip(LABELS, TIMED, TIMES)], {"columns": "n,s,time"}, TIMED.sum()),
    ],
    ids=range(11),
)
def test_photon_counts_with_what_stands_beside_them(content, options, total):
    data = load(content, **options)
    assert (data.shots, distance(data) < 2e-3) == (total, True)


BACK, ROWS_BACK = OUTCOMES[::-1], TABLE[:, ::-1].tolist()


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (json.dumps({"outcomes": BACK, "counts": dict(zip(SETTINGS, ROWS_BACK))}), {}),
        (json.dumps({s: {"outcomes": BACK, "counts": r} for s, r in zip(SETTINGS, ROWS_BACK)}), {}),
        (
            json.dumps(
                [{"setting": s, "outcomes": BACK, "counts": r} for s, r in zip(SETTINGS, ROWS_BACK)]
            ),
            {},
        ),
        (writers.as_npz({"counts": ROWS_BACK, "outcomes": [3, 2, 1, 0]}), {}),
        (writers.as_npz({"counts": TABLE.reshape(3, 3, 4)}), {"settings": "XYZ"}),
        ([["s", "o"], *SHOTS], {"columns": ["s", "o"]}),
        ([["s", "q0", "q1"], *([s, o[1], o[0]] for s, o in SHOTS)], {"columns": ["q0", "q1"]}),
        ([["s", "a", "b", "c"], *([s, *o, c] for s, o, c in TIDY)], {"columns": "s,a,b,c"}),
        (
            [["s", "b", "c", "d", "shots"], *([s, *r[1:], 1000] for s, r in zip(SETTINGS, TABLE))],
            {"columns": "rest,b,c,d"},
        ),
        ([["s", *OUTCOMES, "shots"], *([s, *r / 1000, 1000] for s, r in zip(SETTINGS, TABLE))], {}),
    ],
    ids=range(10),
)
def test_pauli_counts_with_what_stands_beside_them(content, options):
    assert np.array_equal(load(content, **options).counts, TABLE)


@pytest.mark.parametrize("column", [[0.25, 0.5, 0.9], [50, 100, 180]])
def test_the_rest_of_one_qubits_shots(column):
    data = load([["axis", "up"], *zip("XYZ", column)], columns=["rest", "up"], shots=200)
    assert data.counts.tolist() == [[150, 50], [100, 100], [20, 180]]


def test_photons_with_ports_are_pauli_settings_by_other_names():
    rows = [[s.translate(str.maketrans("XYZ", "DLH")), o[::-1], c] for s, o, c in TIDY]
    state = qm.fit(qm.from_array(TABLE)).state.data
    assert distance(load([HEADER, *rows], reverse_bits=True), state) < 1e-3


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (
            writers.as_zip({"a.npz": writers.as_npz({"counts": TABLE}), "b.json": IDEAL}),
            {},
            "2 parts",
        ),
        (writers.as_zip({"a.csv": writers.as_csv(TABLE), "b.json": IDEAL}), {}, "2 parts"),
        (folder(LOGS | {"dark_HH.csv": log_of(2)}), {}, "all of HH"),
        ([["n", "w"], *zip(TABLE.ravel(), TIMES)], {"settings": "XYZ", "seconds": "w"}, "times"),
        (
            [["s", "P00"], *zip(SETTINGS, TABLE[:, 0] / 1000)],
            {"columns": "P00", "shots": 9},
            "each outcome",
        ),
        ([HEADER, *TIDY], {"settings": [label[::-1] for label in SETTINGS]}, "contradicts"),
        ([["s", "c"], *zip(LABELS, PHOTONS)], {"columns": "c", "seconds": "c"}, "names the counts"),
        (
            writers.as_npz(
                {"counts": [*TABLE, *TABLE], "settings": SETTINGS * 2, "theta": [0] * 9 + [1] * 9}
            ),
            {},
            "--where theta=0",
        ),
        (
            [[*HEADER, "frequency"], *([*r, 5] for r in TIDY), *([*r, 6] for r in TIDY[:8])],
            {},
            "frequency=5",
        ),
    ],
    ids=range(9),
)
def test_what_may_change_the_state_is_asked_about(content, options, message):
    with pytest.raises(qm.TomographyError, match=message):
        load(content, **options)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (folder(LOGS | {"run_HV.csv": [["time", "counts"]]}), "run_HV.csv.*not read"),
        ([[*HEADER, "background"], *([*row, 3] for row in TIDY)], "'background' is not applied"),
        ([["s", "counts", "acq"], *zip(LABELS, TIMED, TIMES)], "--seconds acq"),
        ([["s", "counts", "time"], *zip(LABELS, PHOTONS, itertools.count(3, 2))], "like a clock"),
    ],
    ids=range(4),
)
def test_what_is_passed_over_is_warned_of(content, message):
    with pytest.warns(UserWarning, match=message):
        load(content)


def test_photon_files_of_different_projectors_are_one_run():
    rows = [*zip(LABELS, TIMED, TIMES)]
    parts = [writers.as_csv([["setting", "count", "seconds"], *x]) for x in (rows[:20], rows[20:])]
    assert distance(qm.load([*map(io.BytesIO, parts)])) < 2e-3
