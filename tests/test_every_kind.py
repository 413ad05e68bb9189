"""Every kind of data, in every form, against every function that fits or estimates.

Each cell gives the value of the state that the counts were drawn from, or a listed refusal.
"""

import importlib
import io
import math
import re
import tempfile
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest
from qiskit.quantum_info import Choi

import qst_mirror as qm

from . import reference as ref
from .kinds import KINDS

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:the error bar.*eigenvalues")

FORMS = ("alone", "added", "output", "marginal", "saved")
INPUTS = dict(zip("+-rl01", np.vstack([ref.KETS[basis] for basis in "XYZ"])))
MODES, LISTED = ("homodyne", "parity"), ("povm", "samples", "photons", "exposures", "accidentals")
#: The forms that a kind does not have.
NO_FORM = {
    **{(kind, "marginal"): "no marginal: use the data whole" for kind in MODES},
    **{(kind, "marginal"): "no marginal.*partial_trace" for kind in LISTED},
    ("voltages", "marginal"): "no marginal.*partial_trace",
    ("exposures", "output"): "whole bases",
    ("joint_readout", "marginal"): "depends on the state of.*partial_trace",
}
#: The functions that a kind or a form refuses. The form is asked first.
REFUSED = {
    ("output", "expectation"): "not of a process: use fidelity",
    ("output", "purity"): "not of a process: use properties",
    ("output", "paulis"): "not of a process: use plots.ptm",
    ("qutrit", "paulis"): "for qubits: use plots.matrix",
    **{(kind, "paulis"): "for qubits: use plots.wigner" for kind in MODES},
    **{
        ("samples", name): "list them with a count of zero"
        for name in ("fidelity", "expectation", "tabulate", "goodness", "paulis")
    },
}


def within(matrix, dimension):
    return np.pad(
        matrix, [(0, dimension - size) if k < 2 else (0, 0) for k, size in enumerate(matrix.shape)]
    )


@cache
def case(kind, form):
    """The data, the true matrix of trace 1, and a pure target both as given and as a ket."""
    (draw, dims, support), rng = KINDS[kind], np.random.default_rng([*(kind + form).encode()])
    d = math.prod(dims)
    if form == "output":
        noise = rng.normal(size=(3 * support, 4)).view(complex)
        kraus = np.pad(
            np.linalg.qr(noise)[0].reshape(3, support, 2), [(0, 0), (0, d - support), (0, 0)]
        )
        outputs = {
            name: draw((kraus @ INPUTS[name]).T @ (kraus @ INPUTS[name]).conj(), rng)
            for name in "01+r"
        }
        kets, gate = (
            kraus.mT.reshape(3, -1),
            np.pad(np.linalg.qr(noise[:support])[0], [(0, d - support), (0, 0)]),
        )
        return qm.from_inputs(outputs), kets.T @ kets.conj() / 2, gate, gate.T.ravel() / 2**0.5
    state = within(ref.random_state(support, rng), d)
    data, ket = draw(state, rng), np.pad(ref.random_ket(support, rng), (0, d - support))
    if form == "added":
        data = (
            data
            + draw(state, rng)
            + (KINDS["parity"].draw(state, rng) if kind == "homodyne" else draw(state, rng))
        )
    elif form == "saved":
        with tempfile.TemporaryDirectory() as folder:
            qm.save(data, path := Path(folder, "data"))
            data = qm.load(io.BytesIO(path.read_bytes()))
    elif form == "marginal":
        data = data.marginal([len(dims) - 1])
        state = np.einsum("aibi->ab", state.reshape((dims[-1], d // dims[-1]) * 2))
        ket = ref.random_ket(len(state), rng)
    return data, state, ket, ket


def holds(interval, value):
    is_unmarked = interval.warning in ("", "unreliable, as eigenvalues lie below the noise")
    return abs(float(interval) - value) < 5 * interval.std + 0.002 < 0.1 and is_unmarked


def overlap(truth, ket):
    return (ket.conj() @ truth @ ket).real


def is_near(result, truth):
    return ref.trace_distance(result.state.data, truth) < 0.07 and not result.model_warning


def check_fit(data, truth, target, ket):
    result = qm.fit(data)
    assert result.converged
    assert is_near(result, truth)


def check_compare(data, truth, target, ket):
    fits = qm.compare(data, ["eg-refined", "eg"], max_iterations=30, tol=1e-4)
    assert is_near(fits["eg-refined"], truth)
    assert fits["eg"].log_likelihood <= fits["eg-refined"].log_likelihood + 1e-4 * data.shots


def check_select(data, truth, target, ket):
    assert is_near(qm.select(data, seed=1), truth)


def check_fidelity(data, truth, target, ket):
    assert holds(qm.fidelity(data, target, seed=1), overlap(truth, ket))


def check_expectation(data, truth, target, ket):
    assert holds(qm.expectation(data, np.outer(ket, ket.conj()), seed=1), overlap(truth, ket))


def check_tabulate(data, truth, target, ket):
    table = qm.tabulate([data, data], target=target, seed=1)
    assert (abs(table["fidelity"] - overlap(truth, ket)) < 5 * table["fidelity_std"] + 0.002).all()
    assert table["fidelity_std"].max() < 0.02


def check_purity(data, truth, target, ket):
    assert holds(qm.purity(data, seed=1), np.trace(truth @ truth).real)


def check_bootstrap(data, truth, target, ket):
    def corner(x):
        return x.data[0, 1].imag / (2 if isinstance(x, Choi) else 1)

    assert holds(qm.bootstrap(data, corner, samples=12, seed=1), truth[0, 1].imag)


def check_properties(data, truth, target, ket):
    table = qm.properties(data, target, samples=12, seed=1)
    assert holds(table["fidelity"], overlap(truth, ket))
    assert holds(table["purity"], np.trace(truth @ truth).real)


def check_goodness(data, truth, target, ket):
    assert qm.goodness_of_fit(data, qm.fit(data), samples=6, seed=1).worst[0].score < 4.5


def check_paulis(data, truth, target, ket):
    from matplotlib.figure import Figure

    labels = ["I" * (len(data.dims) - 1) + "Y"]
    ax = qm.plots.paulis(data, labels=labels, seed=1, ax=Figure().subplots())
    mean = 2 * np.trace(truth[1::2, ::2]).imag
    assert ax.containers[0][0].get_ydata()[0] == pytest.approx(mean, abs=0.03)


def check_report(data, truth, target, ket):
    with tempfile.TemporaryDirectory() as folder:
        qm.report(data, page := Path(folder, "page"), target=target, samples=4, seed=1)
        shown = re.search(r"<th>fidelity</th><td><b>([\d.]+)", page.read_text())
    assert float(shown[1]) == pytest.approx(overlap(truth, ket), abs=0.04)


CHECKS = {name[6:]: check for name, check in [*vars().items()] if name.startswith("check_")}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", KINDS)
def test_each_function(kind, form, monkeypatch):
    monkeypatch.setattr(importlib.import_module("qst_mirror.display.report"), "_png", lambda *_: "")
    monkeypatch.setattr(
        "qst_mirror.statistics.purities.bootstrap", partial(qm.bootstrap, samples=12)
    )
    if (kind, form) in NO_FORM:
        with pytest.raises(qm.TomographyError, match=NO_FORM[kind, form]):
            case(kind, form)
        return
    for name, check in CHECKS.items():
        if refusal := REFUSED.get((form, name)) or REFUSED.get((kind, name)):
            with pytest.raises(qm.TomographyError, match=refusal):
                check(*case(kind, form))
        else:
            check(*case(kind, form))
