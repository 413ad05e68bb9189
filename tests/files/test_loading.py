import json
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qst_mirror as qm

from .. import reference as ref

COUNTS = json.loads((ref.SAMPLES / "counts.json").read_text())
TABLE = np.array([list(row.values()) for row in COUNTS.values()])
ROWS = [(label, bits, count) for label, row in COUNTS.items() for bits, count in row.items()]


def lines(header, pattern):
    return "\n".join(
        [
            header,
            *(pattern.format(b=b, o=o, c=c, k=k, d=int(o, 2)) for k, (b, o, c) in enumerate(ROWS)),
        ]
    )


LONG = lines("basis,outcome,count", "{b},{o},{c}")
WIDE = (ref.SAMPLES / "wide.csv").read_text()
SPELLINGS = {
    "utf-16": LONG.encode("utf-16"),
    "utf-16 without a mark": LONG.encode("utf-16-be"),
    "code page and CR": ("Température, 20 mK\n" + LONG).replace("\n", "\r").encode("cp1252"),
    "tabs and synonyms": lines("Bit string\tShots\tMeasurement basis", "{o}\t{c}\t{b}"),
    "spaces": lines("basis  outcome  count", "{b}   {o}   {c}"),
    "pandas": lines(",basis,outcome,count", "{k},{b},'{o}',{c}.0"),
    "excel text": lines("sep=;\nbasis;outcome;count", '{b};="{o}";{c},0') + "\n;;\nTotal;;18000\n",
    "thousands": lines("basis,outcome,count", '{b},{o},"{c:,.1f}"'),
    "spaced thousands": lines("basis;outcome;count", "{b};{o};{c:,}").replace(",", "\u00a0"),
    "decimal outcomes": lines("basis,outcome,count", "{b},{d},{c}"),
    "kets and comments": "# run 3\n" + lines("setting,state,n", "{b},|{o}>,{c}") + "\n# end",
    "scientific": LONG.replace(",10,", ",1.00E+01,").replace(",500", ",5E+02"),
    "full width": LONG.replace("1", "\uff11").replace("X", "\uff38"),
    "no header": lines("", "{b},{o},{c}"),
    "wide without a header": WIDE.split("\n", 1)[1],
    "wide with lost zeros": WIDE.replace("basis,00,01", ",0,1"),
    "transposed": "\n".join(
        ",".join(row) for row in zip(*(line.split(",") for line in WIDE.split()))
    ).replace("basis", "outcome"),
    "wrapped": json.dumps({"shots": 2000, "device": {"name": "a"}, "counts": COUNTS}),
    "beside stray letters": json.dumps(
        {"d": 4, "r": 1, "x": [1, 2], "y": [3, 4], "counts": COUNTS}
    ),
    "described": json.dumps(
        {"note": "run", **{k: {"shots": 1, "counts": v} for k, v in COUNTS.items()}}
    ),
    "records": json.dumps([{"basis": b, "outcome": o, "count": str(c)} for b, o, c in ROWS]),
    "json lines": "\n".join(json.dumps({"setting": k, "counts": v}) for k, v in COUNTS.items()),
    "columns": json.dumps(dict(zip(("basis", "outcome", "count"), zip(*ROWS)))),
    "lists": json.dumps(dict(zip(COUNTS, TABLE.tolist()))),
    "repeated keys": "{" + ",".join(f'"{b}": {{"{o}": {c}}}' for b, o, c in ROWS) + "}",
    "printed dictionary": repr(
        {k: {o: np.int64(c) for o, c in v.items()} for k, v in COUNTS.items()}
    ),
    "printed with labels": "\n".join(f"{k}: Counter({v})" for k, v in COUNTS.items()),
}


@pytest.fixture
def load(tmp_path):
    def load_content(content, **options):
        path = tmp_path / "counts.dat"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return qm.load(path, **options)

    return load_content


@pytest.mark.parametrize(
    "name",
    [
        "counts.json",
        "hex_keys.json",
        "long.csv",
        "wide.csv",
        "spreadsheet.csv",
        "two_jobs.csv",
        "printed_counters.txt",
    ],
)
def test_each_sample_gives_the_expected_state(name):
    expected = json.loads((ref.SAMPLES / "expected_state.json").read_text())
    options = {"settings": "XYZ"} if name.endswith(".txt") else {}
    state = qm.fit(qm.load(ref.SAMPLES / name, **options)).state.data
    assert_allclose(state, np.array(expected["real"]) + 1j * np.array(expected["imag"]), atol=1e-4)


@pytest.mark.parametrize("content", SPELLINGS.values(), ids=SPELLINGS)
def test_other_spellings_give_the_same_counts(load, content):
    assert np.array_equal(load(content).counts, TABLE)


def test_numpy_files_and_the_order_options(tmp_path, load):
    np.save(tmp_path / "table.npy", TABLE)
    np.savez(tmp_path / "stack.npz", counts=[TABLE * 2, TABLE])
    assert np.array_equal(qm.load(tmp_path / "table.npy").counts, TABLE)
    np.save(tmp_path / "one.npy", TABLE[None])
    assert np.array_equal(qm.load(tmp_path / "one.npy", index=0).counts, TABLE)
    assert np.array_equal(qm.load(tmp_path / "stack.npz", index=1).counts, TABLE)
    assert np.array_equal(
        qm.load(tmp_path / "table.npy", settings="ZXY").counts,
        qm.from_array(TABLE, bases="ZXY").counts,
    )
    for flags in ({"reverse_bits": True}, {"reverse_labels": True}):
        expected = qm.from_counts(COUNTS, **flags).counts
        assert np.array_equal(load(LONG, **flags).counts, expected)
        assert np.array_equal(qm.load(tmp_path / "table.npy", **flags).counts, expected)
    assert np.array_equal(load(LONG, readout=ref.READOUT[:2]).measurement.readout, ref.READOUT[:2])


@pytest.mark.parametrize(
    ("content", "message", "options", "seen"),
    [
        (
            "{'0': 1}\n{'1': 2}\n{'0': 3}",
            'settings="XYZ"',
            {"settings": ["Z", "X", "Y"]},
            {0: 2, 2: 3, 4: 1},
        ),
        (
            "basis,outcome,count\nXXXX,1,5\nXXXX,10,7",
            "line 3.*--outcomes",
            {"outcomes": "decimal"},
            {1: 5, 10: 7},
        ),
        (
            "basis;outcome;count\nX;0;1,234\nX;1;2,500",
            "line 2.*--decimal",
            {"decimal": "."},
            {0: 1234, 1: 2500},
        ),
        ("a,b,c,d\nXX,01,5,7", "'c', 'd'.*--columns", {"columns": "a,b,c"}, {1: 5}),
        (
            "theta,basis,outcome,count\n0,X,0,5\n1,X,0,7",
            "line 3.*theta.*--where",
            {"where": {"theta": 1}},
            {0: 7},
        ),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(load, content, message, options, seen):
    with pytest.raises(qm.TomographyError, match=message):
        load(content)
    counts = load(content, **options).counts.ravel()
    assert sorted(counts[counts > 0]) == sorted(seen.values())
    assert {k // 2 for k in np.flatnonzero(counts)} == {k // 2 for k in seen}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("basis,outcome,count\n", "no counts"),
        ("Dear diary", "no table"),
        (LONG.replace("271", "-271"), "line 3.*negative"),
        (LONG.replace("271", "nan"), "line 3.*finite"),
        (LONG.replace("271", ""), "line 3.*finite"),
        (LONG.replace("XX,01", "XX,02"), "line 3.*not an outcome"),
        (LONG.replace("XX,01", "XX,101"), "line 3.*not an outcome"),
        (LONG.replace("XX,01", "XQ,01"), "line 3.*unknown label"),
        (LONG.replace("XX,01", "XXX,01"), "line 3.*unknown label"),
        (LONG[:-4], "line 37 has 2 cells"),
        (WIDE.replace("10,11", "10,10"), "same outcome"),
        (WIDE.replace(",10,", ",#VALUE!,"), "column 4 holds numbers"),
        (WIDE.replace(",10,", ",,"), "column 4 holds numbers"),
        (WIDE.replace(",271,", ",,"), "line 2: a count is missing"),
        (SPELLINGS["transposed"].replace("XY", "XW"), "column 3 holds numbers"),
        (SPELLINGS["lists"].replace("XY", "XW"), "unknown label"),
        ("basis,outcome,count\nXXXX,1.01E+03,5", "line 2.*not an outcome"),
        (json.dumps(COUNTS)[:-30], "cut off"),
        (json.dumps(COUNTS).replace("XY", "XW"), "unknown label"),
        (json.dumps({"before": COUNTS, "after": COUNTS}), "one state only"),
        ("XX {'00': __import__('os').getcwd()}", "not an outcome with its count"),
        (pickle.dumps(COUNTS), "pickle"),
        (bytes(range(256)), "binary"),
        ("[" * 10**6, "nesting"),
        ("basis,outcome,count\n" + "X" * 4000 + ",0,1", "qubits: 4,000.*--qubits"),
        ("setting,counts,efficiency\nH,5,1", "'efficiency'"),
    ],
    ids=lambda value: repr(value)[:25],
)
def test_bad_files_are_refused_by_name_and_line(load, content, message):
    with pytest.raises(qm.TomographyError, match=f"counts.dat: .*{message}"):
        load(content)


def test_bad_paths_options_and_arrays(tmp_path, load):
    np.save(tmp_path / "objects.npy", np.array([COUNTS]))
    with (tmp_path / "huge.npy").open("wb") as stream:
        np.lib.format.write_array_header_1_0(
            stream, {"descr": "<i8", "fortran_order": False, "shape": (3**15, 2**15)}
        )
    for call, message in [
        (lambda: qm.load(tmp_path / "absent.csv"), "cannot read"),
        (lambda: qm.load(COUNTS), "use from_counts"),
        (lambda: qm.load(tmp_path / "objects.npy"), "never loaded"),
        (lambda: qm.load(tmp_path / "huge.npy"), "above the limit"),
        (lambda: load(LONG, reverse=True), "no option"),
        (lambda: load(LONG, index=0), "does not apply"),
    ]:
        with pytest.raises(qm.TomographyError, match=message):
            call()


def test_a_point_that_a_program_wrote_is_a_decimal_point(load):
    for content in ("Z {'0': 1.234, '1': 5}", '{"Z": {"0": 1.234, "1": 5}}'):
        assert load(content).counts[2].tolist() == [1.234, 5]
    with pytest.raises(qm.TomographyError, match="--decimal"):
        load("basis,0,1\nZ,1.234,5")


def test_empty_cells_are_the_outcomes_that_pandas_never_saw(load):
    assert load(",0,1\nX,4,6.0\nY,5,5.0\nZ,10,").counts.tolist() == [[4, 6], [5, 5], [10, 0]]


def test_photon_tables_with_counting_times(load):
    data = load("Projector,Coincidences,Time (s)\nH,160,2\nV,20,1\nD,50.0,1\nR,360,4")
    assert_allclose(qm.fit(data).state.data, [[0.8, 0.4j], [-0.4j, 0.2]], atol=1e-3)


def test_expectation_tables_with_either_kind_of_label(load):
    dense, sparse = (
        load("pauli,expectation\nIX,0.5\nZY,-0.25", shots=8),
        load("observable,mean,shots\nX0,0.5,8\nY0 Z1,-0.25,8"),
    )
    assert dense.counts.tolist() == sparse.counts.tolist() == [[6, 2], [3, 5]]
    assert [sparse.measurement.label(k) for k in (0, 1)] == ["IX", "ZY"]
