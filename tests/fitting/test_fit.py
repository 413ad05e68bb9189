import io
import subprocess
import sys

import numpy as np
import pytest

import qst_mirror as qm
from qst_mirror.solvers import SOLVERS

from .. import reference as ref


@pytest.fixture(scope="module")
def data():
    return ref.make_case("grid", 3, np.random.default_rng(0), rank=2)[0]


def test_result_describes_itself(data):
    fit = qm.fit(data)
    assert (fit.method, fit.status, fit.state.dims()) == ("eg-refined", "converged", (2, 2, 2))
    assert [record.iteration for record in fit.history] == list(range(fit.iterations + 1))
    assert fit.history[-1].gap == fit.gap
    assert 0 < fit.history[-1].seconds <= fit.seconds
    assert "converged" in repr(fit)
    assert "<table>" in fit._repr_html_()


@pytest.mark.parametrize("method", [method for method in SOLVERS if method != "linear"])
@pytest.mark.parametrize(("limit", "iterations"), [("max_iterations", 3), ("max_seconds", 0)])
def test_a_limit_returns_the_best_valid_state_and_warns(data, method, limit, iterations):
    with pytest.warns(qm.ConvergenceWarning, match=limit):
        fit = qm.fit(data, method, **{limit: iterations})
    assert (fit.status, fit.converged, fit.iterations) == (limit, False, iterations)
    assert fit.state.is_valid()
    assert -fit.log_likelihood / data.shots == pytest.approx(min(r.value for r in fit.history))


@pytest.mark.parametrize(
    ("raised", "status"),
    [(KeyboardInterrupt, "interrupted"), (StopIteration, "stopped"), (None, "stopped")],
)
def test_ctrl_c_or_the_callback_returns_the_state_so_far(data, raised, status):
    seen = []

    def callback(step):
        seen.append((step.state, step.gap))
        if step.iteration == 4 and raised:
            raise raised
        return step.iteration == 4

    with pytest.warns(qm.ConvergenceWarning):
        fit = qm.fit(data, "eg", callback=callback)
    assert (fit.status, fit.iterations) == (status, 4)
    assert (fit.state, fit.gap) == seen[-1]


@pytest.mark.parametrize("method", ["eg-refined", "eg", "rrr", "apg"])
def test_warm_start(data, method):
    rough = qm.fit(data, method, tol=1e-5)
    cold, warm = qm.fit(data, method), qm.fit(data, method, initial=rough)
    assert warm.iterations < cold.iterations
    assert qm.fit(data, method, initial=cold.state).iterations == 0


@pytest.mark.parametrize("method", ["eg-refined", "eg", "rrr", "diluted-rrr", "apg", "scopt"])
def test_a_start_that_rules_out_observed_outcomes_still_reaches_the_optimum(method):
    data = qm.from_array([[30, 70], [60, 40], [20, 80]])
    state = qm.fit(data, method, initial=[1, 0]).state.data
    assert state == pytest.approx(np.array([[0.2, -0.2 - 0.1j], [-0.2 + 0.1j, 0.8]]), abs=1e-5)


def test_progress_shows_only_where_it_is_watched_or_asked_for(data, capsys, monkeypatch):
    monkeypatch.setattr("qst_mirror.support.progress._PATIENCE_SECONDS", 0)
    qm.fit(data)
    assert capsys.readouterr() == ("", "")
    qm.fit(data, progress=True)
    assert "fitting" in capsys.readouterr().err
    terminal = type("Terminal", (io.StringIO,), {"isatty": lambda self: True})()
    monkeypatch.setattr(sys, "stderr", terminal)
    qm.fit(data, progress=False)
    assert terminal.getvalue() == ""
    qm.fit(data)
    assert "fitting" in terminal.getvalue()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "newton"}, "unknown method.*eg-refined"),
        ({"tol": -1}, "tol"),
        ({"tol": float("nan")}, "tol"),
        ({"max_iterations": 1.5}, "max_iterations"),
        ({"rank": 0}, "rank"),
        ({"hedge": -1}, "hedge"),
        ({"rank": 1, "hedge": 1}, "either"),
        ({"method": "apg", "rank": 1}, "takes no rank"),
        ({"method": "eg", "step": 1}, "no option 'step'.*initial_step"),
        ({"method": "eg", "slope": 2}, "slope"),
        ({"initial": np.eye(2) / 2}, "dimension 2"),
        ({"initial": np.eye(8)}, "normalise"),
        ({"callback": 3}, "callback"),
    ],
)
def test_bad_options_are_named(data, options, message):
    with pytest.raises(qm.TomographyError, match=message):
        qm.fit(data, **options)


def test_raw_counts_get_directions():
    with pytest.raises(qm.TomographyError, match="from_counts"):
        qm.fit({"Z": {"0": 1}})


@pytest.mark.parametrize(
    "options", [{}, {"rank": 1}, {"method": "eg"}, {"hedge": 1}, {"initial": [1, 0]}]
)
def test_counts_that_no_state_can_give_are_refused(options):
    with pytest.raises(qm.TomographyError, match="effect is zero"):
        qm.fit(qm.from_array(np.ones((3, 2)), readout=[[[1, 1], [0, 0]]]), **options)


def test_a_fit_beyond_memory_is_refused_with_the_ways_out(monkeypatch):
    data = qm.from_counts({"Z" * 12: {0: 1}})
    monkeypatch.setattr("qst_mirror.support.memory.available_bytes", lambda: 2**30)
    with pytest.raises(qm.TomographyError, match=r"needs .* GiB.*subset.*fewer settings.*rank"):
        qm.fit(data)


def test_importing_and_a_small_fit_load_nothing_heavy():
    script = (
        "import sys, qst_mirror as qm; qm.fit(qm.simulate([1, 0], seed=0));"
        "print({'qiskit_aer', 'matplotlib', 'llvmlite', 'qiskit_experiments'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
