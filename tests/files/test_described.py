"""Made-up files after real ones: what the user says is obeyed, and what the file says is read."""

import json
import warnings

import numpy as np
import pytest

import qst_mirror as qm
from qst_mirror.cli import main

from .. import reference as ref

FOLDER = ref.SAMPLES / "described"
CASES = json.loads((FOLDER / "cases.json").read_text())
STATES = {
    name: np.array(state["real"]) + 1j * np.array(state["imag"])
    for name, state in json.loads((FOLDER / "states.json").read_text()).items()
}


def attempt(case):
    """The data, or `None`, with all that was said, less the name of the file."""
    path, data, said = FOLDER / case["file"], None, []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            data = qm.load(path, **case.get("options", {}))
        except qm.TomographyError as error:
            said.append(error)
    return data, " ".join(map(str, [*said, *(w.message for w in caught)])).replace(str(path), "")


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_each_case_holds(case):
    data, said = attempt(case)
    if "says" in case:
        assert case["says"] in said
    elif "shots" in case:
        assert data.shots == case["shots"]
    elif "counts" in case:  # Too few shots to tell a wrong reading by the state.
        assert data.counts.tolist() == case["counts"]
    elif "or_says" not in case or case["or_says"] not in said:
        assert data is not None, said
        assert ref.trace_distance(qm.fit(data).state.data, STATES[case["state"]]) < 0.06


@pytest.mark.parametrize(
    ("name", "sentence"),
    [
        ("frequency_sweep.csv", "repeats a setting with another 'frequency'"),
        ("homodyne.txt", "are negative, so they are no counts"),
        ("wigner_grid/wigner_data.npy", "are negative, so they are no counts"),
        ("table_object.mat", "only MATLAB can open"),
    ],
)
def test_refusals_name_their_own_cause(name, sentence):
    with pytest.raises(qm.TomographyError, match=sentence):
        qm.load(FOLDER / name)


def test_the_column_that_a_refusal_asks_for_gives_the_state():
    data = qm.load(FOLDER / "two_ports.h5", take="6:12", settings="HVDARL", columns=[1])
    assert ref.trace_distance(qm.fit(data).state.data, STATES["one"]) < 0.06


def test_fit_and_the_report_say_what_was_read(tmp_path, capsys):
    path, page = FOLDER / "unequal_times.csv", tmp_path / "report.html"
    flags = ["--columns", "TT", "--seconds", "t_meas", "--samples", "20", "--report", str(page)]
    assert main(["fit", str(path), *flags]) == 0
    for text in (capsys.readouterr().out, page.read_text().replace("&#39;", "'")):
        assert "column 'TT' is the counts" in text
        assert "column 't_meas' is the counting times" in text
