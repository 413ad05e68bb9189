"""Programs written against a release keep working: its interface may grow, and never shrink.

Each JSON file here records one release, and is never edited.
"""

import ast
import dataclasses
import importlib
import inspect
import json
import operator
import re
from pathlib import Path

import pytest

import qst_mirror as qm
from qst_mirror.cli import main

from .. import reference as ref

RELEASES = [json.loads(path.read_text()) for path in sorted(Path(__file__).parent.glob("*.json"))]
COUNTS = str(ref.SAMPLES / "long.csv")


def each(section):
    entries = [entry for release in RELEASES for entry in release[section].items()]
    return pytest.mark.parametrize(("name", "released"), entries, ids=[name for name, _ in entries])


def losses(function, released):
    """The ways in which a call that suited the released signature could now fail or differ."""
    old = ast.parse(f"def f{released.replace('<factory>', '...')}: pass").body[0].args
    new = inspect.signature(function).parameters
    by_position = [p.name for p in new.values() if p.kind is p.POSITIONAL_OR_KEYWORD]
    names = [argument.arg for argument in old.args + old.kwonlyargs]
    defaults = [None] * (len(old.args) - len(old.defaults)) + old.defaults + old.kw_defaults
    found = [f"lost {name}" for name in names if name not in new]
    if by_position[: len(old.args)] != names[: len(old.args)]:
        found.append("positions changed")
    if old.kwarg and not any(p.kind is p.VAR_KEYWORD for p in new.values()):
        found.append("lost **")
    for name, node in zip(names, defaults):
        if node and name in new and ast.literal_eval(node) not in (..., new[name].default):
            found.append(f"default of {name}")
    required = (p for p in new.values() if p.default is p.empty and p.kind is not p.VAR_KEYWORD)
    return found + [f"requires {p.name}" for p in required if p.name not in names]


@each("signatures")
def test_every_call_still_binds_as_it_did(name, released):
    assert losses(operator.attrgetter(name)(qm), released) == []


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda a, b=1, extra=0, *, c=2, more=3: 0, []),
        (lambda a, b=1: 0, ["lost c"]),
        (lambda a, *, b=1, c=2: 0, ["positions changed"]),
        (lambda a, b=5, *, c=2: 0, ["default of b"]),
        (lambda a, b=1, *, c=2, d: 0, ["requires d"]),
    ],
)
def test_that_check_allows_additions_and_finds_losses(function, expected):
    assert losses(function, "(a, b=1, *, c=2)") == expected


@each("attributes")
def test_every_attribute_is_still_there(name, released):
    kind = operator.attrgetter(name)(qm)
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    assert set(released.split()) <= {*dir(kind), *vars(kind), *(field.name for field in fields)}


def test_statuses_errors_and_warnings_keep_their_kinds():
    assert all(status == status.name.lower() for status in qm.Status)
    assert issubclass(qm.TomographyError, ValueError)
    assert issubclass(qm.ConvergenceWarning, UserWarning)
    assert issubclass(qm.IncompleteDataWarning, UserWarning)
    assert issubclass(qm.ModelWarning, UserWarning)
    assert issubclass(qm.ProcessData, qm.TomographyData)
    assert issubclass(qm.WideData, qm.TomographyData)


@pytest.mark.filterwarnings("ignore::qst_mirror.ConvergenceWarning")
@pytest.mark.parametrize("release", RELEASES)
def test_every_method_and_every_option_of_load_is_still_known(release):
    data = qm.load(COUNTS, **dict.fromkeys(release["load options"].split()))
    for method in release["methods"].split():
        assert qm.fit(data, method, max_iterations=1).method == method


@pytest.mark.parametrize("module", ["plots", "optimize", "portfolio", "fitters"])
def test_modules_keep_their_import_paths(module):
    assert importlib.import_module(f"qst_mirror.{module}") is getattr(qm, module)


def test_saved_experiments_find_the_fitter_by_its_name():
    assert f"{qm.mle_fitter.__module__}.{qm.mle_fitter.__name__}" == "qst_mirror.fitters.mle_fitter"


@each("flags")
def test_every_flag_is_still_there(name, released, capsys):
    with pytest.raises(SystemExit):
        main([name, "--help"])
    assert set(released.split()) <= set(re.findall(r"-[-\w]+", capsys.readouterr().out))


@each("json keys")
def test_every_json_key_is_still_there(name, released, capsys):
    judging = ["--target", "bell", "--errors", "--samples", "4"]
    flags = ["--methods", "eg"] if name == "compare" else judging
    main(["compare" if name == "compare" else "fit", COUNTS, "--json", *flags])
    content = json.loads(capsys.readouterr().out)
    part = content[0] if name == "compare" else content.get(name, content)
    assert set(released.split()) <= part.keys()


def test_exit_codes(monkeypatch):
    def press_ctrl_c(*_):
        raise KeyboardInterrupt

    assert main(["fit", COUNTS]) == 0
    assert main(["fit", "absent.csv"]) == 2
    assert main(["fit", COUNTS, "--max-iterations", "1"]) == 3
    monkeypatch.setattr(Path, "open", press_ctrl_c)
    assert main(["fit", COUNTS]) == 130
