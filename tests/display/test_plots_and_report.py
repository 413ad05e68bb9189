from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib.figure import Figure

import qst_mirror as qm

from .. import reference as ref

HOSTILE = '<script>alert("x")</script> $\\notmath$ {title}'


def test_each_plot_draws_the_fit_on_the_axes_it_is_given():
    data = qm.simulate(ref.random_state(4, np.random.default_rng(0)), seed=0)
    fit, axes = qm.fit(data), Figure().subplots(4)
    goodness = qm.goodness_of_fit(data, fit, samples=9, seed=0)
    assert np.array_equal(
        qm.plots.matrix(fit, part="imag", ax=axes[0]).images[0].get_array(), fit.state.data.imag
    )
    assert qm.plots.spectrum(fit, ax=axes[1]).lines[0].get_ydata() == pytest.approx(
        np.linalg.eigvalsh(fit.state.data)[::-1]
    )
    assert qm.plots.convergence(fit, ax=axes[2]).lines[1].get_ydata()[-1] == fit.gap
    assert [
        label.get_text() for label in qm.plots.residuals(goodness, ax=axes[3]).get_xticklabels()
    ] == ref.labels(2)
    assert all(ax.has_data() for ax in axes)
    assert len(qm.plots.city(fit)) == 2


def test_a_lone_entry_stays_visible_at_eight_qubits():
    image = (
        qm.plots.matrix(np.eye(256)[77], part="abs", ax=Figure().subplots()).images[0].get_array()
    )
    assert (image.shape, image[19, 19], image.sum()) == ((64, 64), 1, 1)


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
    assert [source[:15] for source in page.sources] == ["data:image/png;"] * 4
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
