"""Counts that no state explains are never passed in silence, and correct ones always are."""

import itertools
import json
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import purity, state_fidelity

import qst_mirror as qm
from qst_mirror.cli import main

from .. import reference as ref

KET = ref.random_ket(8, np.random.default_rng(0))
STATE = 0.9 * np.outer(KET, KET.conj()) + 0.1 * np.eye(8) / 8
COUNTS = dict(zip(ref.labels(3), qm.simulate(STATE, seed=0).counts.tolist()))
MISLABELLED = {label[::-1]: row for label, row in COUNTS.items()}
ESTIMATORS = [{}, {"rank": 1}, {"hedge": 20}, {"method": "linear"}, {"tol": 0.05}]


@given(
    kind=st.sampled_from(ref.KINDS),
    n=st.integers(1, 3),
    rank=st.sampled_from([1, 2, None]),
    shots=st.sampled_from([1, 2, 3, 10, 30, 100, 10**3, 10**5, 10**7, 10**9]),
    options=st.sampled_from(ESTIMATORS),
    rng=ref.rngs,
)
@settings(max_examples=400)
@pytest.mark.filterwarnings("ignore::qst_mirror.ConvergenceWarning")
def test_correct_data_never_warn(kind, n, rank, shots, options, rng):
    state = ref.random_state(2**n, rng, rank)
    data, again = (ref.make_case(kind, n, rng, shots, state=state)[0] for _ in range(2))
    assert qm.fit(data, **options).model_warning == ""
    assert (data + again).provenance.conflict == ""


@given(
    n=st.integers(1, 5),
    kind=st.sampled_from(["basis", "ghz", "random"]),
    noise=st.sampled_from([0, 1e-4, 0.05, 1]),
    shots=st.sampled_from([1, 2, 5, 20, 100, 10**4, 10**6, 10**9]),
    rng=ref.rngs,
)
@settings(max_examples=120)
def test_correct_pauli_data_warn_neither_in_marginals_nor_in_error_bars(n, kind, noise, shots, rng):
    basis = np.eye(2**n)
    kets = {"basis": basis[1], "ghz": (basis[0] + 1j * basis[-1]) / 2**0.5}
    ket = kets.get(kind, ref.random_ket(2**n, rng))
    state = (1 - noise) * np.outer(ket, ket.conj()) + noise * basis / 2**n
    data, again = (qm.simulate(state, shots=shots, seed=rng) for _ in range(2))
    assert (data + again).marginal([0]).provenance.conflict == ""
    assert qm.fit(qm.from_array(data.counts / shots)).model_warning == ""
    assert (
        qm.fidelity(data.marginal(range(min(n, 3))), np.eye(2 ** min(n, 3))[0], seed=rng).warning
        == ""
    )
    assert n > 3 or qm.fidelity(data, ket, seed=rng).warning == ""


@given(intensity=st.sampled_from([3, 100, 1e4, 1e9]), rank=st.sampled_from([1, 4]), rng=ref.rngs)
def test_correct_photon_counts_never_warn(intensity, rank, rng):
    kets = dict(zip("DALRHV", np.vstack([*ref.KETS.values()])))
    state = ref.random_state(4, rng, rank)
    pairs = {a + b: np.kron(kets[a], kets[b]) for a, b in itertools.product(kets, repeat=2)}
    counts = {
        name: rng.poisson(intensity * (k.conj() @ state @ k).real) for name, k in pairs.items()
    }
    assert qm.bootstrap(qm.from_polarization(counts), purity, samples=3, seed=0).warning == ""


@pytest.mark.parametrize("options", ESTIMATORS)
def test_reversed_labels_are_found_by_any_estimator_and_the_named_cure_works(options):
    with pytest.warns(qm.ModelWarning, match=r"worst in [XYZ]{3} .*reverse_labels=True") as caught:
        fit = qm.fit(qm.from_counts(MISLABELLED), **options)
    assert (len(caught), caught[0].filename) == (1, __file__)
    assert fit.model_warning == str(caught[0].message)
    assert fit.model_warning in repr(fit)
    assert ref.fitted_fidelity(qm.from_counts(MISLABELLED, reverse_labels=True), STATE) > 0.95


def test_frequencies_are_checked_too():
    with pytest.warns(qm.ModelWarning, match="if a setting had .*reverse_labels"):
        qm.fit(qm.from_counts({label: np.divide(row, 1000) for label, row in MISLABELLED.items()}))


def test_a_fault_that_no_reversal_cures_names_its_settings():
    swapped = COUNTS | {"XYZ": COUNTS["ZZY"], "ZZY": COUNTS["XYZ"]}
    with pytest.warns(qm.ModelWarning, match=r"worst in (XYZ|ZZY) \S+ sd\), (XYZ|ZZY)") as caught:
        qm.fit(qm.from_counts(swapped))
    assert "reverse" not in str(caught[0].message)


def test_every_door_tells(tmp_path, capsys):
    data = qm.from_counts(MISLABELLED)
    with pytest.warns(qm.ModelWarning):
        assert qm.select(data, seed=0).model_warning
    with pytest.warns(qm.ModelWarning):
        assert qm.compare(data, ["rrr", "linear"])["linear"].model_warning
    indices = (np.array([*np.ndindex(3, 3, 3)])[:, ::-1] + 1) % 3
    with pytest.warns(qm.ModelWarning):
        _, metadata = qm.mle_fitter(data.counts[None], data.shots_by_setting, indices, [])
    assert "no state explains" in metadata["model_warning"]

    (tmp_path / "counts.json").write_text(json.dumps(MISLABELLED))
    outputs = ["-o", f"{tmp_path}/fit", "--report", f"{tmp_path}/page", "--samples", "3"]
    assert main(["fit", f"{tmp_path}/counts.json", "--json", *outputs]) == 0
    out, err = capsys.readouterr()
    assert "--reverse-labels" in err
    assert json.loads(out)["model_warning"] == qm.load(tmp_path / "fit").model_warning != ""
    page = (tmp_path / "page").read_text(encoding="utf-8")
    assert ("Certified" in page, "may be wrong" in page) == (False, True)


def test_the_report_does_not_certify_a_fit_of_other_counts(tmp_path):
    data, other = (qm.simulate(ket, seed=0) for ket in ([1, 0], [0.6, 0.8]))
    with pytest.warns(qm.ModelWarning, match="other counts"):
        qm.report(data, tmp_path / "page", fit=qm.fit(other), samples=3, seed=0)
    assert "Certified" not in (tmp_path / "page").read_text(encoding="utf-8")


def test_a_small_but_significant_misfit_spares_the_state_and_not_its_error_bars():
    tilt = np.ones((27, 8))
    tilt[5, :4] = 1.1
    data = qm.from_array(np.rint(1e6 * tilt * ref.probabilities(ref.pauli_effects(3), STATE)))
    state = qm.fit(data).state
    for find, fitted in [
        (lambda: qm.fidelity(data, KET, seed=0), state_fidelity(state, KET)),
        (lambda: qm.bootstrap(data, purity, samples=5, seed=0), purity(state).real),
        (lambda: qm.bootstrap(data, lambda rho: rho.data, samples=2, seed=0), state.data),
    ]:
        with pytest.warns(qm.ModelWarning, match="unreliable.*worst in XYZ"):
            interval = find()
        assert fitted in interval
        assert "reject the model" in repr(interval)


def test_an_estimate_far_outside_its_range_warns():
    too_poor = [[[0.92, 0.08], [0.08, 0.92]]] * 3
    data = qm.simulate(KET, shots=40, seed=0).with_readout(too_poor)
    fitted = ref.fitted_fidelity(data, KET)
    with pytest.warns(qm.ModelWarning, match="physical range"):
        interval = qm.fidelity(data, KET, seed=0)
    assert interval.low <= interval.estimate == pytest.approx(fitted, abs=1e-4)
    assert "physical range" in interval._repr_html_()


def test_repeats_that_disagree_warn_wherever_counts_are_added(tmp_path):
    up, down = (qm.simulate(ket, shots=100, seed=0) for ket in ([1, 0], [0, 1]))
    pairs = [pair for data in (up, down) for pair in zip("XYZ", data.counts.tolist())]
    rows = [f"{label},{k},{c}" for label, row in pairs for k, c in enumerate(row)]
    (tmp_path / "long.csv").write_text("\n".join(["basis,outcome,count", *rows]))
    kets = np.vstack([*ref.KETS.values()])
    for pool in (
        lambda: up + down,
        lambda: qm.from_counts(pairs),
        lambda: qm.load(tmp_path / "long.csv"),
        lambda: sum(qm.from_povm(kets, d.counts.ravel(), labels=[*"XXYYZZ"]) for d in (up, down)),
    ):
        with pytest.warns(qm.ModelWarning, match="repeats of a setting disagree, most of all Z"):
            mixed = pool()
        qm.save(mixed, tmp_path / "saved")
        with pytest.warns(qm.ModelWarning, match="repeats"):
            assert "repeats" in qm.fit(qm.load(tmp_path / "saved")).model_warning
    with pytest.warns(qm.ModelWarning, match="unreliable"):
        qm.fidelity(mixed, [1, 0], seed=0)


def test_a_marginal_does_not_hide_reversed_labels():
    with pytest.warns(qm.ModelWarning, match="other qubits.*reverse_labels"):
        qm.from_counts(MISLABELLED).marginal([0])


def test_the_time_of_the_checks_counts(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])
    data = qm.from_counts(COUNTS)
    find = data.measurement.span
    data.measurement.span = lambda *given: (clock.__setitem__(0, 7.0), find(*given))[1]
    assert qm.fit(data).seconds == 7
