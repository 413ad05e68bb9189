"""Where counts may come from, how pieces of a run join, and what is never opened."""

import gzip
import io
import json
import os
import pickle
import sys
import threading
import tracemalloc

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from qiskit_aer import AerSimulator

import qst_mirror as qm
from qst_mirror.adapters.backends.circuits import calibration_circuits
from qst_mirror.files.containers import sources
from qst_mirror.support import limits

from .. import reference as ref
from ..test_fitters import noisy
from . import writers

COUNTS = json.loads((ref.SAMPLES / "counts.json").read_text())
TABLE = np.array([list(row.values()) for row in COUNTS.values()])
LONG = (ref.SAMPLES / "long.csv").read_bytes()
ROWS = [line.split(",") for line in LONG.decode().split()]
JOBS = sorted((ref.SAMPLES / "layouts" / "one_job_a_setting").iterdir())
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def counts_in(raw, **options):
    return qm.load(io.BytesIO(raw), **options).counts


def test_open_files_standard_input_and_pipes(tmp_path, monkeypatch):
    with (ref.SAMPLES / "long.csv").open() as text:
        assert np.array_equal(qm.load(source=text).counts, TABLE)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(gzip.compress(LONG))))
    assert np.array_equal(qm.load("-").counts, TABLE)
    if hasattr(os, "mkfifo"):
        os.mkfifo(pipe := tmp_path / "pipe")
        threading.Thread(target=pipe.write_bytes, args=(LONG,), daemon=True).start()
        assert np.array_equal(qm.load(pipe).counts, TABLE)
    qm.save(qm.from_array(TABLE), tmp_path / "saved")
    assert np.array_equal(counts_in(gzip.compress((tmp_path / "saved").read_bytes())), TABLE)


def test_a_list_of_files_holds_repeats_or_pieces():
    printed = (ref.SAMPLES / "printed_counters.txt").read_text()
    tripled = json.dumps((3 * TABLE).tolist())
    assert np.array_equal(
        qm.load([io.StringIO(printed), io.StringIO(tripled)], settings="XYZ").counts, 4 * TABLE
    )
    assert np.array_equal(qm.load(JOBS[::-1], settings=[*COUNTS][::-1]).counts, TABLE)
    with pytest.raises(qm.TomographyError, match="one set of counts.*their folder"):
        qm.load(JOBS[0])
    with pytest.raises(qm.TomographyError, match="there are 8 sets.*add the missing"):
        qm.load(JOBS[1:], settings="XYZ")


@pytest.mark.parametrize(
    "write",
    [
        lambda label, row: writers.as_json(row),
        lambda label, row: writers.as_csv([("outcome", "count"), *row.items()]),
        lambda label, row: writers.as_csv([ROWS[0], *((label, *item) for item in row.items())]),
    ],
    ids=["json", "two columns", "three columns"],
)
def test_a_file_for_each_setting(write):
    files = {f"run3_{label}.dat": write(label, row) for label, row in COUNTS.items()}
    assert np.array_equal(counts_in(writers.as_zip(files)), TABLE)


def test_jobs_go_by_their_times_and_never_by_random_names():
    names = [f"job-{name}" for name in ("q", "c", "t", "a", "m", "f", "u", "b", "k")]
    files = {f"{name}-result.json": job.read_bytes() for name, job in zip(names, JOBS)}
    with pytest.raises(qm.TomographyError, match="nothing tells in which order"):
        counts_in(writers.as_zip(files), settings="XYZ")
    by_name = [label for _, label in sorted(zip(names, COUNTS))]
    assert np.array_equal(counts_in(writers.as_zip(files), settings=by_name), TABLE)
    for minute, name in enumerate(names):
        twirling = {"options": {"twirling": {"enable_measure": True}}}
        files[f"{name}-info.json"] = json.dumps(
            {"created": f"2030-01-01T00:0{minute}:00Z", "params": twirling}
        )
    data = qm.load(io.BytesIO(writers.as_zip(files)), settings="XYZ")
    assert np.array_equal(data.counts, TABLE)
    assert data.measurement.is_twirled


def test_a_calibration_in_a_job_of_its_own_is_used():
    backend, circuit = noisy(ref.READOUT[:2], [0, 1]), ref.asymmetric_circuit(2)
    batches = [
        qm.tomography_circuits(circuit),
        calibration_circuits(2, [0, 1], lambda gates, _: gates),
    ]
    results = [backend.run(batch, seed_simulator=1).result() for batch in batches]
    files = [io.StringIO(json.dumps(result.to_dict(), default=str)) for result in results]
    assert np.array_equal(
        qm.load(files).measurement.readout, qm.from_qiskit(results).measurement.readout
    )


def test_ignis_names_its_circuits_by_tuples():
    circuits = qm.tomography_circuits(ref.asymmetric_circuit(2))
    result = AerSimulator().run(circuits, seed_simulator=1).result()
    saved = result.to_dict()
    for experiment, label in zip(saved["results"], COUNTS):
        experiment["header"] = experiment["header"] | {
            "metadata": {},
            "name": str(tuple(label[::-1])),
        }
    assert np.array_equal(
        counts_in(json.dumps(saved, default=str).encode()), qm.from_qiskit(result).counts
    )


def test_tuples_in_the_other_order_are_led_to_their_cure():
    printed = repr({tuple(label): row for label, row in COUNTS.items()}).encode()
    for options in ({}, {"reverse_labels": True}):
        assert np.array_equal(
            counts_in(printed, **options), qm.from_counts(COUNTS, reverse_labels=True).counts
        )
    with pytest.warns(qm.ModelWarning, match=r"reverse_labels=False \(--no-reverse-labels\)"):
        qm.fit(qm.load(io.BytesIO(printed)))
    assert np.array_equal(counts_in(printed, reverse_labels=False), TABLE)


@pytest.mark.parametrize(
    ("raw", "key"),
    [
        (writers.as_zip({"a.csv": LONG, "later/b.csv": LONG.replace(b"500", b"499")}), "a.csv"),
        (writers.as_xlsx(ROWS, later=ROWS[:9]), "run"),
        (
            writers.as_json([{"angle": 0, "counts": COUNTS}, {"angle": 1, "counts": COUNTS}]),
            "0/counts",
        ),
    ],
    ids=["zip", "sheets", "sweep"],
)
def test_several_states_are_never_pooled_unasked(raw, key):
    with pytest.raises(qm.TomographyError, match=f"2 parts.*--key {key}"):
        counts_in(raw)
    assert np.array_equal(counts_in(raw, key=key), TABLE)


def test_a_few_qubits_of_many_are_kept_while_reading():
    wide = {
        f"Z{a[1]}{'X' * 37}{a[0]}": {f"1{b[1]}{'0' * 37}{b[0]}": c for b, c in row.items()}
        for a, row in COUNTS.items()
    }
    with pytest.raises(qm.TomographyError, match="40 qubits.*--qubits"):
        counts_in(writers.as_json(wide))
    readout = [ref.READOUT[k % 3] for k in range(40)]
    data = qm.load(io.BytesIO(writers.as_json(wide)), qubits=[38, 0], readout=readout)
    assert np.array_equal(data.counts, TABLE)
    assert np.array_equal(data.measurement.readout, ref.READOUT[[2, 0]])


def test_links_pickles_and_formulas_are_never_followed(tmp_path):
    with h5py.File(tmp_path / "outside.h5", "w") as file:
        file["counts"] = TABLE
    (tmp_path / "raw").write_bytes(TABLE.tobytes())
    with h5py.File(tmp_path / "links.h5", "w") as file:
        file["counts"] = h5py.ExternalLink(tmp_path / "outside.h5", "counts")
        file.create_dataset(
            "stored", TABLE.shape, TABLE.dtype, external=[(tmp_path / "raw", 0, TABLE.nbytes)]
        )
        layout = h5py.VirtualLayout(TABLE.shape, TABLE.dtype)
        layout[:] = h5py.VirtualSource(tmp_path / "outside.h5", "counts", TABLE.shape)
        file.create_virtual_dataset("virtual", layout)
    for key in (None, "counts", "stored", "virtual"):
        with pytest.raises(qm.TomographyError, match="link, which is never followed"):
            qm.load(tmp_path / "links.h5", key=key, settings="XYZ")
    (folder := tmp_path / "folder").mkdir()
    (folder / "link.csv").symlink_to(ref.SAMPLES / "long.csv")
    (folder / "counts.pkl").write_bytes(pickle.dumps(COUNTS))
    with (
        pytest.raises(qm.TomographyError, match="pickle"),
        pytest.warns(UserWarning, match="is a link"),
    ):
        qm.load(folder)
    with pytest.raises(qm.TomographyError, match="row 2: '' is no finite number"):
        counts_in(writers.as_xlsx([ROWS[0], ["XX", "00", "=250*2"], *ROWS[2:]]))
    assert np.array_equal(
        counts_in(writers.as_zip({f"../../{tmp_path.name}/out.csv": LONG})), TABLE
    )
    assert not (tmp_path / "out.csv").exists()


def nested_zip():
    raw = LONG
    for _ in range(70):
        raw = writers.as_zip({"a": raw})
    return raw


def far_cell():
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "basis", 1
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def hdf5_with(build):
    with h5py.File(stream := io.BytesIO(), "w") as file:
        build(file)
    return stream.getvalue()


def understated_gzip():
    return gzip.compress(b" " * 2**22) + gzip.compress(LONG)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gzip.compress(b" " * 2**22), "unpacked bytes: 4,194,304"),
        (understated_gzip, "unpacked bytes: 1,0"),
        (lambda: writers.as_zip({"a.csv": b" " * 2**22}), "bytes of text"),
        (lambda: writers.as_zip({f"{k}.csv": b"a" * 2**19 for k in range(3)}), "bytes of text"),
        (lambda: writers.as_zip(dict.fromkeys(map(str, range(10_001)), "")), "members"),
        (lambda: writers.as_xlsx([["a" * 30_000 + str(k)] for k in range(40)]), "bytes of text"),
        (lambda: writers.as_mat({"counts": np.zeros((1000, 1000))}), "bytes of text"),
        (nested_zip, "nesting"),
        (far_cell, "stray cell"),
        (
            lambda: hdf5_with(
                lambda f: f.create_dataset("counts", (3**15, 2**15), "u1", chunks=True)
            ),
            "unpacked bytes",
        ),
        (lambda: hdf5_with(lambda f: f.create_group("a").__setitem__("again", f["a"])), "nesting"),
        (lambda: gzip.compress(LONG)[:-20], "damaged or cut off"),
        (lambda: writers.as_xlsx(ROWS)[:-200], "damaged or cut off"),
        (lambda: writers.as_xls(ROWS)[:-3000], "workbook is damaged"),
        (lambda: writers.as_hdf5({"counts": TABLE})[:-200], "damaged or cut off"),
        (lambda: writers.as_mat({"counts": TABLE})[:-20], "MATLAB file is damaged"),
        (lambda: writers.as_zip({"a.json": "{]", "b.csv": LONG}), "a.json: line 1"),
    ],
)
def test_limits_and_damage_in_every_container(monkeypatch, make, message):
    for module in (limits, sources):
        monkeypatch.setattr(module, "TEXT_BYTES", 2**20)
    with pytest.raises(qm.TomographyError, match=message):
        counts_in(make(), settings="XYZ")


def test_without_h5py_the_message_names_the_extra(monkeypatch):
    raw = writers.as_hdf5({"counts": TABLE})
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(qm.TomographyError, match=r"qst-mirror\[hdf5\]"):
        counts_in(raw)


def test_a_long_table_takes_little_memory():
    labels, bits = ref.labels(6), [f"{k:06b}" for k in range(64)]
    raw = ("basis,outcome,count\n" + "".join(f"{a},{b},7\n" for a in labels for b in bits)).encode()
    tracemalloc.start()
    assert counts_in(raw).sum() == 7 * 6**6
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200 * 6**6


def test_each_constructor_takes_what_suits_it_or_names_load():
    long = pd.read_csv(io.BytesIO(LONG), dtype={"outcome": str})
    series = long.set_index(["basis", "outcome"])["count"]
    pivot = long.pivot(index="basis", columns="outcome")
    for data in (qm.from_counts(series), qm.from_array(series), qm.load(series), qm.load(pivot)):
        assert np.array_equal(data.counts, TABLE)
    assert np.array_equal(qm.load(pd.Series(COUNTS)).counts, TABLE)
    assert qm.from_expectations(pd.Series({"X": 0.0, "Z": 1.0}), 10).counts.tolist() == [
        [5, 5],
        [10, 0],
    ]
    photons = pd.DataFrame(np.arange(2, 18).reshape(4, 4), [*"HVDR"], [*"HVDR"])
    stacked, loaded = qm.from_polarization(photons.stack()), qm.load(photons)
    assert stacked.measurement.same_as(loaded.measurement)
    assert stacked.counts.tolist() == loaded.counts.tolist() == [*range(2, 18)]
    for call in (
        qm.from_counts,
        qm.from_array,
        qm.from_polarization,
        qm.from_inputs,
        lambda table: qm.from_expectations(table, 10),
        lambda table: qm.from_povm(np.eye(2), table),
    ):
        with pytest.raises(qm.TomographyError, match=r"qm.load\(table\)"):
            call(long)


def test_a_workbook_may_have_notes_beside_its_table_and_on_other_sheets():
    rows = [[], *(["", *row] for row in ROWS)]
    rows[1] += ["", "fidelity", 0.97]
    rows[4] += ["", "", "", "checked"]
    log = [["time", "power"], [1, 2.5], [2, 2.6, "lamp flickered", 3]]
    assert np.array_equal(counts_in(writers.as_xlsx(rows, log=log)), TABLE)
