"""Files laid out as other groups keep theirs, and messages that lead from each to its state."""

import json
import re
import shlex

import numpy as np
import pytest

import qst_mirror as qm
from qst_mirror.cli import main

from .. import reference as ref

FOLDER = ref.SAMPLES / "layouts"
OPTIONS = json.loads((FOLDER / "options.json").read_text())
_EXPECTED = json.loads((ref.SAMPLES / "expected_state.json").read_text())
EXPECTED = np.array(_EXPECTED["real"]) + 1j * np.array(_EXPECTED["imag"])
#: What only the file's owner knows, and gives when asked.
KNOWN = {"--shots": "2000", "--seconds": "5"}


def error_of(state):
    return abs(state - EXPECTED).max()


@pytest.mark.filterwarnings("error::UserWarning", "ignore:these results of qiskit-experiments")
@pytest.mark.parametrize("name", OPTIONS)
def test_each_layout_gives_the_state_with_its_options(name):
    data = qm.load(FOLDER / name, **OPTIONS[name])
    assert data.shots == 18_000
    assert error_of(qm.fit(data).state.data) < 1e-4


@pytest.mark.parametrize("name", OPTIONS)
def test_doing_what_each_message_says_leads_to_the_state(name, capsys):
    words = ["fit", str(FOLDER / name), "--json"]
    while True:
        main(words)
        out, err = capsys.readouterr()
        messages = [line for line in err.splitlines() if "note: R is read" not in line]
        if not messages:
            break
        flag, *value = shlex.split(
            re.search(r"\((--[a-z-]+(?: '[^']*'| [^\s)]+)?)\)", messages[0])[1]
        )
        assert flag not in words, "an option that was named did not help"
        words += [flag, *(value or KNOWN.get(flag, "").split())]
    result = json.loads(out)
    assert result["shots"] == 18_000
    assert (
        error_of(np.array(result["state"]["real"]) + 1j * np.array(result["state"]["imag"])) < 1e-4
    )


@pytest.mark.parametrize(
    ("name", "told"),
    [
        ("spare_bit.json", ["9, in the order XYZ", "XZ 2000", "--settings XYZ --qubits 0,2"]),
        (
            "photon_state_column.csv",
            ["'State' +the labels", "'Det A' +not used", "HL 1071", "--columns AB"],
        ),
        ("nested_basis_keys.json", ["at 'analysis/raw/toy_device'", "To fit it:"]),
        ("index_beside_counts.json", ["Left open", "once you have checked --where"]),
    ],
)
def test_inspect_explains_and_its_command_runs(name, told, capsys):
    assert main(["inspect", str(FOLDER / name)]) == 0
    out = capsys.readouterr().out
    assert [pattern for pattern in told if not re.search(pattern, out)] == []
    assert main([*shlex.split(out.splitlines()[-1])[1:], "--json"]) == 0
    state = json.loads(capsys.readouterr().out)["state"]
    assert error_of(np.array(state["real"]) + 1j * np.array(state["imag"])) < 1e-4


def test_inspect_shows_a_misfit_and_how_far_a_bad_file_was_read(tmp_path, capsys):
    assert main(["inspect", str(FOLDER / "labels_qubit0_first.json")]) == 0
    assert "--reverse-bits" in capsys.readouterr().out
    (tmp_path / "bad.csv").write_text("basis,outcome,count,\x1b[2J\nX,0,five,a\n")
    assert main(["inspect", str(tmp_path / "bad.csv")]) == 2
    out, err = capsys.readouterr()
    assert ("the outcomes" in out, "\x1b" in out, "line 2" in err) == (True, False, True)


def test_help_shows_an_example_and_the_simplest_file(capsys):
    with pytest.raises(SystemExit):
        main(["--help"])
    assert re.search(
        "qst-mirror fit counts.csv.*basis,outcome,count\n", capsys.readouterr().out, re.DOTALL
    )
