"""Random counts in random layouts and containers come back exactly."""

import io
import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qst_mirror as qm

from .. import reference as ref
from . import writers

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SPELLINGS = [
    lambda label: label,
    lambda label: ",".join(label.lower()),
    lambda label: f"{label.lower()}_basis",
    lambda label: str(tuple(label[::-1])),
]


class Case:
    """Counts of a random state, with random choices of how to write them."""

    def __init__(self, n, rng):
        self.n, self.rng, self.shots = n, rng, 400
        self.table = ref.sample(ref.pauli_effects(n), ref.random_state(2**n, rng), self.shots, rng)
        self.bits = [f"{k:0{n}b}" for k in range(2**n)]
        order = rng.permutation(3**n)
        self.rows = [(ref.labels(n)[k], self.table[k].tolist()) for k in order]
        self.spell = self.pick(*SPELLINGS)
        self.sets = {self.spell(label): dict(zip(self.bits, row)) for label, row in self.rows}
        self.entries = [(a, b, c) for a, row in self.rows for b, c in zip(self.bits, row)]

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def shuffled(self, rows):
        order = self.rng.permutation(len(rows[0]))
        return [[row[k] for k in order] for row in rows]


def long_rows(case):
    header = [
        case.pick("basis", "Messung"),
        case.pick("bits", "Ergebnis"),
        case.pick("count", "Anzahl"),
    ]
    return case.shuffled([header, *([case.spell(a), b, c] for a, b, c in case.entries)]), {}


def titled_rows_with_units(case):
    rows = [[case.spell(a), b, c] for a, b, c in case.entries]
    return [["Run 3"], ["what", "seen", "how often"], ["-", "(bits)", "(events)"], *rows], {}


def wide_rows(case):
    header = [case.pick("setting", "which"), *case.bits]
    return [header, *([case.spell(label), *row] for label, row in case.rows)], {}


def transposed_rows(case):
    columns = [[label, *row] for label, row in case.rows]
    return [*map(list, zip(["outcome", *case.bits], *columns))], {}


def column_for_each_qubit(case):
    header = [*(f"q{k}" for k in range(case.n)), "outcome", "count"]
    rows = [[*a[::-1], b, c] for a, b, c in case.entries]
    for row in rows:  # The labels stand once for each setting.
        row[: case.n] = row[: case.n] if row[-2] == case.bits[0] else [""] * case.n
    return [header, *rows], {}


def row_for_each_shot(case):
    shots = [[case.spell(a), b] for a, b, c in case.entries for _ in range(c)]
    return [["n", "basis", "result"], *([k, *shots[k]] for k in range(len(shots)))], {}


def rates(case):
    rows = [[a, b, c / 4] for a, b, c in case.entries]
    return [["basis", "outcome", "rate (Hz)"], *rows], {"seconds": 4}


def probabilities_with_shots(case):
    rows = [[a, b, c / case.shots, case.shots] for a, b, c in case.entries]
    return [["basis", "outcome", "probability", "shots"], *rows], {}


def two_states(case):
    rows = [
        [angle, a, b, c if angle == 0.5 else 7] for angle in (0, 0.5) for a, b, c in case.entries
    ]
    return [["angle", "basis", "outcome", "count"], *rows], {"where": {"angle": 0.5}}


def bare_rows(case):
    return case.pick(
        case.table.tolist(), [case.table.ravel().tolist()], case.table.reshape(-1, 1).tolist()
    ), {"settings": "XYZ"}


def by_label(case):
    return {"id": 3, "x": [1.5, 2, 3], "analysis": {"device": case.sets}}, {}


def records(case):
    return [
        {"circuit": label, "job": "a", "counts": counts} for label, counts in case.sets.items()
    ], {}


def sets_with_spare_bits_and_calibrations(case):
    sets = [{f"1{b}0": int(c) for b, c in zip(case.bits, row)} for row in case.table]
    options = {"settings": "XYZ", "take": slice(2, None), "qubits": range(1, case.n + 1)}
    return {
        "jobs": [{"counts": [{"000": 9}, {"111": 9}, *sets[:2]]}, {"counts": sets[2:]}]
    }, options


def labelled_array(case):
    return {
        "which": [label for label, _ in case.rows],
        "data": np.array([row for _, row in case.rows]),
    }, {}


def flat_columns(case):
    return dict(zip(("basis", "outcome", "count"), map(list, zip(*case.entries)))), {}


def array_for_each_setting(case):
    return {f"{label}_basis": np.array(row) for label, row in case.rows}, {}


def bare_arrays(case):
    table = case.pick(case.table, case.table.T, case.table.ravel())
    return {"before": table * 2, "after": table}, {"settings": "XYZ", "key": "after"}


SHEETS = [
    long_rows,
    titled_rows_with_units,
    wide_rows,
    transposed_rows,
    column_for_each_qubit,
    row_for_each_shot,
    rates,
    probabilities_with_shots,
    two_states,
    bare_rows,
]
TREES = [by_label, records, sets_with_spare_bits_and_calibrations]
ARRAYS = [labelled_array, flat_columns, array_for_each_setting, bare_arrays]
CONTAINERS = {
    "csv": (SHEETS, writers.as_csv),
    "tsv": (SHEETS, lambda rows: writers.as_csv(rows, "\t")),
    "xlsx": (SHEETS, lambda rows: writers.as_xlsx(rows, notes=[["fridge", "20 mK"]])),
    "xls": (SHEETS, writers.as_xls),
    "ods": ([layout for layout in SHEETS if layout is not row_for_each_shot], writers.as_ods),
    "json": (TREES + ARRAYS, writers.as_json),
    "npz": (ARRAYS, writers.as_npz),
    "hdf5": (ARRAYS, writers.as_hdf5),
    "mat 7.3": (ARRAYS, writers.as_mat73),
    "mat": (ARRAYS, writers.as_mat),
}


def check(container, n, rng):
    case, (layouts, write) = Case(n, rng), CONTAINERS[container]
    content, options = case.pick(*layouts)(case)
    wrapping = "plain" if "key" in options else case.pick(*writers.WRAPPINGS)
    if container == "hdf5" and "key" in options:
        options["key"] = f"run/{options['key']}"
    raw = writers.WRAPPINGS[wrapping](write(content))
    assert np.array_equal(qm.load(io.BytesIO(raw), **options).counts, case.table)


@given(
    st.sampled_from(["csv", "tsv", "json", "npz", "hdf5", "mat 7.3"]), st.integers(1, 3), ref.rngs
)
@settings(max_examples=200)
def test_text_and_arrays(container, n, rng):
    check(container, n, rng)


@pytest.mark.parametrize("container", ["xlsx", "xls", "ods", "mat"])
@given(st.integers(1, 2), ref.rngs)
@settings(max_examples=4)
def test_workbooks_and_matlab(container, n, rng):
    check(container, n, rng)


@given(st.sampled_from(SHEETS[:1] + SHEETS[2:-1]), st.integers(1, 3), ref.rngs)
@settings(max_examples=30)
def test_pandas(layout, n, rng):
    case = Case(n, rng)
    (header, *rows), options = layout(case)
    frame = pd.DataFrame(rows, columns=header)
    frame = case.pick(frame, frame.set_index(header[0]), frame.iloc[np.arange(len(frame))])
    assert np.array_equal(qm.load(frame, **options).counts, case.table)


@given(st.integers(1, 3), ref.rngs)
@settings(max_examples=40)
def test_photons(n, rng):
    case, letters = Case(n, rng), ["HVDR", "HVDARL"][rng.integers(2)]
    labels = ["".join(each) for each in itertools.product(letters, repeat=n)]
    counts, times = (
        rng.integers(2, 999, len(labels)).tolist(),
        rng.choice([2, 4, 2, 8], len(labels)).tolist(),
    )
    times[:2] = 8, 2
    spell = case.pick(
        str, lambda label: f"|{label}>", lambda label: label.translate(str.maketrans("DA", "PM"))
    )
    rows = case.pick(
        case.shuffled([["Zustand", "Paare", "time (s)"], *zip(map(spell, labels), counts, times)]),
        [
            [*["a", "b", "c"][:n], "rate (Hz)", "Duration [ms]"],
            *([*a, c / t, 1000 * t] for a, c, t in zip(labels, counts, times)),
        ],
    )
    raw = writers.WRAPPINGS[case.pick(*writers.WRAPPINGS)](
        writers.as_csv(rows, case.pick(",", ";"))
    )
    data = qm.load(io.BytesIO(raw), decimal=".")
    wanted = qm.from_polarization(zip(labels, counts), exposure=times).measurement
    assert data.counts.tolist() == counts
    assert np.allclose(data.measurement.fitted_effects, wanted.fitted_effects)
