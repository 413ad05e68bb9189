import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import qst_mirror as qm
from benchmarks import registers

from ... import reference as ref

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

N = 20
STATE = registers.Blocks(N, np.random.default_rng(1))
ENERGY = registers.energy(N, np.random.default_rng(2)) + SparsePauliOp("I" * N, 3)
READOUT = registers.readout_errors(N, 0.04, np.random.default_rng(3))


def is_near(interval, value, most_std):
    return abs(interval.estimate - value) < 3.5 * interval.std < 3.5 * most_std


def term(label, qubits, n=N):
    return SparsePauliOp.from_sparse_list([(label, qubits, 1)], n)


@pytest.mark.parametrize("kind", ["three", "shadows", "tilted", "signed"])
def test_an_energy_under_readout_errors(kind):
    rng = np.random.default_rng(4)
    signed = registers.TURNS[rng.integers(3, size=(300, N))]
    signed = np.where(rng.random((300, N, 1, 1)) < 0.5, signed, signed[:, :, ::-1])
    settings, shots = {
        "three": ([letter * N for letter in "XYZ"], 4000),
        "shadows": (qm.random_settings(N, 6000, seed=1), 1),
        "tilted": (registers.haar_unitaries(300, N, rng), 60),
        "signed": (signed, 60),
    }[kind]
    data = registers.measured(STATE, settings, shots, rng, READOUT)
    assert is_near(qm.expectation(data.with_readout(READOUT), ENERGY), STATE.mean(ENERGY), 0.4)


def test_terms_from_the_same_shots_have_their_covariance():
    rng = np.random.default_rng(5)
    ones = rng.binomial(1000, 0.3)
    data = qm.from_counts({"Z" * N: {"0" * N: 1000 - ones, "1" * N: ones}})
    together = qm.expectation(data, sum(term("Z", [q]) for q in range(N)))
    assert together.estimate == pytest.approx(N * (1 - ones / 500))
    assert together.std == pytest.approx(2 * N * np.sqrt(ones * (1000 - ones) / 1e9), rel=0.01)
    opposed = qm.expectation(data, sum((-1) ** q * term("Z", [q]) for q in range(N)))
    assert (opposed.estimate, opposed.std) == pytest.approx((0, 0), abs=0.002)


def test_a_parity_that_never_failed_is_not_certain():
    interval = qm.expectation(
        qm.from_counts({"X" * 1000: {"0" * 998 + "11": 100}}), "-" + "X" * 1000
    )
    assert (interval.estimate, interval.low) == pytest.approx((-1, -1))
    assert -0.95 < interval.high < -0.9


def test_a_rare_shot_may_spoil_all_terms_at_once():
    data = qm.from_counts({"Z" * N: {"0" * N: 50, "1" * N: 50}})
    assert 0.97 in qm.expectation(data, sum(term("ZZ", [q, q + 1]) for q in range(N - 1)) / (N - 1))


def test_a_long_term_from_random_axes():
    observable = term("ZZZZZZZ", range(7), 7) + term("Y", [2], 7)
    found = [
        qm.expectation(qm.simulate("0000100", settings=settings, shots=10, seed=1), observable)
        for settings in registers.haar_unitaries(12_000, 7, np.random.default_rng(1)).reshape(
            -1, 2000, 7, 2, 2
        )
    ]
    assert np.mean([each.estimate for each in found]) == pytest.approx(-1, abs=0.35)
    assert sum(-1 in each for each in found) >= 5


def calibration_counts(matrix, shots, n):
    rng = np.random.default_rng(6)
    drawn = rng.multinomial(shots, matrix.T)
    return {f"{k:0{n}b}": dict(enumerate(row.tolist())) for k, row in enumerate(drawn)}


@pytest.mark.parametrize("excited", [None, 0.01])
@pytest.mark.parametrize("is_joint", [False, True])
def test_the_calibrations_noise_is_that_which_a_fit_finds(is_joint, excited):
    """With one setting there is one unbiased estimate, so both routes must agree."""
    rng = np.random.default_rng(7)
    matrix = np.kron(*ref.random_readout(2, rng))
    matrix = 0.9 * matrix + 0.1 * (np.eye(4)[::-1] if is_joint else matrix)
    matrix = matrix @ np.kron(*[[[0.97, 0.03], [0.03, 0.97]]] * 2)
    readout = qm.readout_from_counts(calibration_counts(matrix, 3000, 2), excited=excited)
    observable = SparsePauliOp(["YX", "IX", "YI"], [1, 0.5, -0.3])
    plan = qm.plan(observable, shots=10**6)
    counts = {"YX": rng.multinomial(10**6, matrix @ [0.5, 0.1, 0.15, 0.25])}
    planned = plan.data(counts, readout=readout)
    fitted = qm.expectation(qm.from_counts(counts, readout=readout), observable, seed=1)
    direct = qm.expectation(planned, observable)
    assert direct.std > 0.004
    assert (direct.estimate, direct.std) == pytest.approx((fitted.estimate, fitted.std), rel=0.03)
    as_matrix = qm.plan(observable.to_matrix(), shots=10**6).data(planned.marginal([0, 1]))
    by_table = qm.expectation(as_matrix, observable.to_matrix())
    assert (by_table.estimate, by_table.std) == pytest.approx(
        (direct.estimate, direct.std), rel=1e-3
    )


def test_runs_keep_their_own_calibrations():
    rng, labels = np.random.default_rng(8), [letter * N for letter in "XYZ"]
    noisy = registers.measured(STATE, labels, 3000, rng, READOUT).with_readout(READOUT)
    data = noisy + registers.measured(STATE, labels[:2], 2000, rng)
    assert is_near(qm.expectation(data, ENERGY), STATE.mean(ENERGY), 0.2)


def test_a_table_of_seven_qubits_needs_no_fit(monkeypatch):
    state = ref.random_state(2**7, np.random.default_rng(9), rank=1)
    data = qm.simulate(state, shots=300, seed=1)
    observable = SparsePauliOp(["XYZIIII", "IIIIYZY", "IIZYIII"], [1, 2, -1])
    monkeypatch.setattr("qst_mirror.statistics.estimating.fit_uninterrupted", None)
    truth = np.trace(observable.to_matrix() @ state).real
    assert is_near(qm.expectation(data, observable), truth, 0.02)


@pytest.mark.parametrize("n", [3, N])
def test_a_term_without_a_setting_is_named_with_one(n):
    data = qm.from_counts({"Z" * n: {"0" * n: 10}})
    name = "X0 Y2" if n == N else "YIX"
    with pytest.raises(qm.TomographyError, match=f"term {name}. Measure the setting Z*YZX,"):
        qm.expectation(data, term("XY", [0, 2], n) + term("Z", [1], n))


def test_labels_in_the_wrong_order_are_noticed():
    rng = np.random.default_rng(10)
    labels = ["Z" * 10 + "X" * 10, "X" * 10 + "Z" * 10, "Z" * 20]
    bits = [rng.integers(2, size=(200, N)) * [x == "X" for x in label[::-1]] for label in labels]
    counts = {
        label: {"".join(map(str, row)): 1 for row in rows} for label, rows in zip(labels, bits)
    }
    with pytest.warns(qm.ModelWarning, match="order of labels"):
        interval = qm.expectation(
            qm.from_counts(counts | {"Z" * 20: {"0" * 20: 200}}),
            sum(term("Z", [q]) for q in range(N)),
        )
    assert "settings disagree" in interval.warning


@pytest.mark.parametrize(
    ("observable", "options", "message"),
    [
        (SparsePauliOp("Z" * N, 1j), {}, "not Hermitian"),
        (SparsePauliOp("Z" * N, np.nan), {}, "finite"),
        ("Z" * N, {"level": 2}, "level"),
        ("Z" * N, {"seed": "a"}, "seed"),
    ],
)
def test_bad_arguments(observable, options, message):
    with pytest.raises(qm.TomographyError, match=message):
        qm.expectation(qm.from_counts({"Z" * N: {"0" * N: 10}}), observable, **options)


def test_frequencies_and_dead_detectors_are_refused():
    with pytest.raises(qm.TomographyError, match="frequencies"):
        qm.expectation(qm.from_counts({"Z" * N: {"0" * N: 0.4, "1" * N: 0.6}}), "Z" * N)
    dead = qm.from_counts({"Z" * N: {"0" * N: 10}}, readout={7: np.full((2, 2), 0.5)})
    with pytest.raises(qm.TomographyError, match=r"qubits \[7\].*cannot be undone"):
        qm.expectation(dead, "Z" * N)
    assert qm.expectation(dead, "Z" * 12 + "I" * 8).estimate == pytest.approx(1)
