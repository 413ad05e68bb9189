"""Each doubt reaches every fit, interval, table and report, whatever wraps the data."""

import re
import warnings

import numpy as np
import pytest
from scipy.special import factorial

import qst_mirror as qm

from .. import kinds
from .. import reference as ref

STATE = ref.random_state(4, np.random.default_rng(1), rank=2)
KET = ref.random_ket(4, np.random.default_rng(2))


def coherent(alpha, levels=20):
    ket = alpha ** np.arange(levels) / np.sqrt(factorial(np.arange(levels)))
    return ket / np.linalg.norm(ket)


def bright(seed):
    return kinds.homodyne(np.outer(coherent(1.2), coherent(1.2)), np.random.default_rng(seed))


def on_the_real_axis():
    points, ket = np.linspace(-2, 2, 41), coherent(0.8j)
    even = np.random.default_rng(0).binomial(
        500, kinds.parity_chances(points, np.outer(ket, ket.conj()))
    )
    return qm.from_parity(points, np.column_stack([even, 500 - even]), levels=6), coherent(0.8j, 6)


def with_a_dead_detector():
    rng, readout = np.random.default_rng(0), np.array([np.eye(2), np.full((2, 2), 0.5)])
    chances = ref.probabilities(ref.pauli_effects(2, readout), STATE).reshape(9, 4)
    calibration = {"00": {"00": 507, "10": 493}, "11": {"01": 489, "11": 511}}
    return qm.from_array(
        rng.multinomial(1000, chances), readout=qm.readout_from_counts(calibration)
    )


def unequal(heavy, n=2):
    rng = np.random.default_rng(3)
    ket = ref.random_ket(2**n, rng)
    state = 0.9 * np.outer(ket, ket.conj()) + 0.1 * np.eye(2**n) / 2**n
    chances = ref.probabilities(ref.pauli_effects(n), state).reshape(3**n, -1)
    return qm.from_array(rng.multinomial([200] * (3**n - 1) + [heavy], chances)), state


CASES = {
    "cut-off, added": (
        lambda: (bright(0) + bright(1), coherent(1.2, 4)),
        "levels=4",
        "too few levels",
    ),
    "incomplete mode": (on_the_real_axis, "as many phases", "may not determine"),
    "dead detector": (lambda: (with_a_dead_detector(), KET), r"qubits \[1\].*dead", "may be dead"),
}


@pytest.mark.parametrize("name", CASES)
def test_a_doubt_reaches_every_result(name, tmp_path, monkeypatch):
    monkeypatch.setattr("qst_mirror.statistics.estimating.USUAL_SAMPLES", 8)
    make, told, marked = CASES[name]
    data, target = make()
    with pytest.warns(UserWarning, match=told):
        qm.save(qm.fit(data), tmp_path / "fit")
    assert re.search(told, repr(qm.load(tmp_path / "fit")))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        intervals = [
            qm.fidelity(data, target, seed=1),
            qm.expectation(data, np.outer(target, target.conj()), seed=1),
            qm.bootstrap(data, lambda state: state.purity(), samples=4, seed=1),
            *qm.properties(data, target, samples=4, seed=1).values(),
        ]
        qm.report(data, tmp_path / "page", samples=2, seed=1)
    assert [each for each in intervals if marked not in each.warning] == []
    assert marked in (tmp_path / "page").read_text()


def test_the_cut_off_is_doubted_in_the_output_of_a_process():
    data = qm.from_inputs({name: bright(k) for k, name in enumerate("01+r")})
    with pytest.warns(qm.ModelWarning, match="levels=4 is too small"):
        qm.fit(data)


@pytest.mark.filterwarnings("ignore::qst_mirror.IncompleteDataWarning")
def test_what_the_settings_determine_is_not_marked():
    data = qm.from_counts({"ZZ": {"00": 400, "01": 90, "10": 210, "11": 300}})
    population = qm.bootstrap(data, lambda state: state.data[1, 1].real, samples=20, seed=1)
    assert (population.warning, 0.09 in population) == ("", True)
    table = qm.properties(data, "01", samples=8, seed=1)
    assert [name for name, each in table.items() if not each.warning] == ["fidelity"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("n", "heavy"), [(2, 10**6), (2, 10**10), (3, 10**8)])
def test_settings_with_few_shots_are_fitted_beside_one_with_very_many(n, heavy):
    data, state = unequal(heavy, n)
    fitted = qm.fit(data).state.data
    assert data.shots * ref.gap(ref.pauli_effects(n), data.counts, fitted) < 0.1
    purity = qm.properties(data, samples=40, seed=1)["purity"]
    assert abs(float(purity) - np.trace(state @ state).real) < 3 * purity.std
    assert 0.01 < purity.std < 0.06


@pytest.mark.filterwarnings("error")
def test_projectors_with_little_time_are_fitted_beside_some_with_very_much():
    labels = [a + b for a in "DALRHV" for b in "DALRHV"]
    kets = np.vstack([ref.KETS[basis] for basis in "XYZ"])
    times, state = [1e10 if {*label} <= {*"HV"} else 200 for label in labels], unequal(1)[1]
    chances = [(k.conj() @ state @ k).real for k in np.kron(kets, kets)]
    counts = np.random.default_rng(0).poisson(np.multiply(times, chances))
    data = qm.from_polarization(zip(labels, counts), exposure=times)
    purity = qm.properties(data, samples=40, seed=1)["purity"]
    assert abs(float(purity) - 0.8575) < 3 * purity.std < 0.25


@pytest.mark.filterwarnings("ignore")
def test_what_only_seems_determined_is_marked():
    blind = qm.from_polarization({"H" + b: 100 + 30 * k for k, b in enumerate("HVDARL")})
    assert all(each.warning for each in qm.properties(blind, "HH", samples=8, seed=1).values())
    data = qm.from_counts({"ZZ": {"00": 400, "01": 90, "10": 210, "11": 300}})
    assert qm.bootstrap(data, lambda state: abs(state.data[0, 3]) > 0.49, samples=4).warning
    with pytest.warns(qm.IncompleteDataWarning):
        qm.bootstrap(data, lambda state: state.data[0, 3], samples=4, rank=1)
    ranked = qm.bootstrap(unequal(10**10)[0], lambda state: state.purity(), samples=2, rank=3)
    assert "too unequal" in ranked.warning


def test_a_fit_that_cannot_do_that_is_doubted():
    data, _ = unequal(10**8)
    start = qm.fit(data).state.data @ np.diag([1, 1, 1, -1j])
    with pytest.warns(qm.ConvergenceWarning, match="so unequal.*pass tol="):
        qm.fit(data, "eg", tol=1e-4, initial=np.diag([1, 1, 1, 1j]) @ start)


@pytest.mark.filterwarnings("error")
def test_runs_with_accidentals_add_up_as_if_counted_in_one():
    rng, labels = np.random.default_rng(0), [a + b for a in "HVDR" for b in "HVDR"]
    kets = dict(zip("DALRHV", np.vstack([ref.KETS[basis] for basis in "XYZ"])))
    means = [
        3000 * (k.conj() @ STATE @ k).real for k in (np.kron(kets[a], kets[b]) for a, b in labels)
    ]
    backgrounds = np.array([np.zeros(16), rng.uniform(100, 2000, 16)])
    counts = rng.poisson(means + backgrounds)
    runs = [
        qm.from_polarization(zip(labels, c), accidentals=b) for c, b in zip(counts, backgrounds)
    ]
    whole = qm.from_polarization(zip(labels, counts.sum(0)), accidentals=backgrounds.sum(0))
    assert ref.trace_distance(qm.fit(sum(runs)).state.data, qm.fit(whole).state.data) < 1e-4
    with pytest.warns(qm.ModelWarning, match="disagree"):
        runs[1] + qm.from_polarization(zip(labels, counts[0][::-1]), accidentals=5)
    with pytest.raises(qm.TomographyError, match="may differ in intensity"):
        runs[1] + qm.from_polarization(zip(labels, counts[0]), exposure=1 + np.arange(16) % 2)
