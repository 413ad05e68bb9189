import ast
import base64
import csv
import io
from html.parser import HTMLParser

import numpy as np
import pytest

import qst_mirror as qm

from .. import reference as ref

HOSTILE = '<script>alert("x")</script> $\\notmath$ {title}'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.text += text


def test_the_report_is_self_contained_and_keeps_text_as_text(tmp_path):
    data = qm.from_povm(
        np.vstack([*ref.KETS.values()]),
        [80, 20, 45, 55, 70, 30],
        model="poisson",
        labels=[HOSTILE, "$\\no$", *"cdef"],
    )
    qm.report(
        data,
        tmp_path / "page.html",
        target=[1, 0],
        title=HOSTILE,
        details={HOSTILE: HOSTILE},
        samples=9,
        seed=0,
    )
    page = Page(tmp_path / "page.html")
    assert "script" not in page.tags
    assert page.text.count(HOSTILE) >= 4
    assert [source[:5] for source in page.sources] == ["data:"] * 4
    for expected in (
        "Certified",
        *qm.fidelity(data, [1, 0], seed=0).as_text(),
        "purity",
        "p-value",
        "qiskit",
    ):
        assert expected in page.text


@pytest.mark.filterwarnings("ignore::qst_mirror.IncompleteDataWarning")
def test_the_report_says_what_the_data_cannot_support(tmp_path):
    qm.report(qm.from_counts({"Z": [0.3, 0.7]}), tmp_path / "page.html", target=[1, 0])
    text = Page(tmp_path / "page.html").text
    assert "do not determine the state" in text
    assert text.count("look like frequencies") == 2


def test_answers_come_first_and_once_and_can_be_copied_out(tmp_path):
    data = qm.simulate(ref.random_state(4, np.random.default_rng(0), rank=2), seed=0)
    options = {"target": "singlet", "samples": 19, "seed": 0}
    qm.report(data, tmp_path / "page.html", **options)
    page, table, state = (
        Page(tmp_path / "page.html"),
        qm.properties(data, **options),
        qm.fit(data).state,
    )
    words = [
        "9,000 shots",
        "counts fit the model",
        "fidelity",
        "purity",
        "concurrence",
        "Certified",
    ]
    assert [page.text.count(word) for word in words] == [1] * len(words)
    assert sorted(words, key=page.text.index) == words

    figures, matrix = (
        base64.b64decode(s.partition(",")[2]) for s in page.sources if "image" not in s[:15]
    )
    rows = {
        row["figure"]: float(row["low"]) for row in csv.DictReader(io.StringIO(figures.decode()))
    }
    assert rows == {name: interval.low for name, interval in table.items()}
    assert np.array_equal(np.load(io.BytesIO(matrix)), state.data)
    text = page.text[page.text.index("[[") : page.text.index("]]") + 2]
    assert ast.literal_eval(text) == pytest.approx(state.data, abs=1e-8)


def test_each_fault_is_warned_of_once(tmp_path):
    data = qm.from_counts({"ZZ": {"00": 500}, "ZX": {"10": 250, "11": 250}})
    with pytest.warns(UserWarning, match="settings|counts") as caught:
        qm.report(data, tmp_path / "page.html", samples=9, seed=0)
    told = "\n".join(str(each.message) for each in caught)
    for fault in ("not informationally complete", "no state explains", "error bar is unreliable"):
        assert told.count(fault) == 1
    assert {each.filename for each in caught} == {__file__}
    with pytest.warns(UserWarning, match="settings|counts") as again:
        qm.report(data, tmp_path / "page.html", samples=9, seed=0)
    assert len(again) == len(caught)
