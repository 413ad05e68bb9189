import doctest
import inspect
import re
from pathlib import Path

import pytest
from matplotlib import pyplot

import qst_mirror as qm

ROOT = Path(__file__).parents[1]
PAGES = sorted((ROOT / "docs").rglob("*.md"))
DECIMAL = re.compile(r"-?\d+\.\d+")


class NearlyEqual(doctest.OutputChecker):
    """Another processor rounds refits differently, which can move the last digit of a figure."""

    def check_output(self, want, got, optionflags):
        texts = (DECIMAL.sub("#", text) for text in (want, got))
        pairs = zip(DECIMAL.findall(want), DECIMAL.findall(got))
        return super().check_output(*texts, doctest.NORMALIZE_WHITESPACE) and all(
            abs(float(a) - float(b)) < min(5.5 * 10.0 ** -len(a.partition(".")[2]), 0.015)
            for a, b in pairs
        )


def test_that_check_allows_the_last_digit_and_no_more():
    agrees = [
        NearlyEqual().check_output("F 0.931", got, 0) for got in ("F 0.933", "F 0.941", "P 0.931")
    ]
    assert agrees == [True, False, False]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: f"{page.parent.name}/{page.stem}")
def test_each_guide_begins_with_an_example_and_all_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text(encoding="utf-8")
    examples = doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)
    assert page.parent.name != "how_to" or examples.examples[0].lineno < 20
    assert doctest.DocTestRunner(NearlyEqual(), verbose=False).run(examples).failed == 0
    pyplot.close("all")


def test_the_readme_example_prints_what_the_readme_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "README.md").read_text(encoding="utf-8")
    example, shown = re.search(r"```python\n(.*?)```\s*```text\n(.*?)```", text, re.DOTALL).groups()
    names = {}
    exec(example, names)
    assert names["fit"].converged
    assert NearlyEqual().check_output(shown, capsys.readouterr().out, 0)


def test_the_links_of_the_readme_lead_somewhere():
    for path, anchor in re.findall(
        r"\]\(([^)#]+)#?([^)]*)\)", (ROOT / "README.md").read_text("utf-8")
    ):
        assert (ROOT / path).exists()
        assert (
            not anchor
            or f"# {anchor.replace('-', ' ')}\n" in (ROOT / path).read_text("utf-8").lower()
        )


def test_the_reference_lists_every_public_name():
    listed = set(re.findall(r"\w+", (ROOT / "docs/reference/api.rst").read_text(encoding="utf-8")))
    assert {*qm.__all__, *qm.optimize.__all__, *qm.portfolio.__all__} - listed == {"__version__"}


def test_signatures_read_as_they_were_written():
    public = [getattr(home, x) for home in (qm, qm.plots, qm.optimize) for x in home.__all__]
    methods = [x for each in public if isinstance(each, type) for x in vars(each).values()]
    for function in filter(inspect.isfunction, public + methods):
        assert not re.search(r"numpy\.|qst_mirror\.", str(inspect.signature(function))), function
