"""Columns found by their content, wave plates, rates and accidentals."""

import io
import itertools

import numpy as np
import pytest
from scipy.optimize import minimize

import qst_mirror as qm

from .. import reference as ref
from . import writers

STATE = ref.random_state(4, np.random.default_rng(0), rank=2)
KETS = dict(zip("DALRHV", np.vstack([ref.KETS[basis] for basis in "XYZ"])))
LABELS = [a + b for a in "HVDR" for b in "HVDR"]
PROJECTORS = np.array(
    [np.outer(k, k.conj()) for k in (np.kron(KETS[a], KETS[b]) for a, b in LABELS)]
)
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def load(rows, **options):
    return qm.load(
        io.BytesIO(rows.encode() if isinstance(rows, str) else writers.as_csv(rows)), **options
    )


def plate(degrees, phase):
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    turn = np.array([[c, -s], [s, c]])
    return turn @ np.diag([1, phase]) @ turn.T


@pytest.mark.parametrize("order", ["QWP-HWP", "HWP-QWP"])
def test_any_angles_of_the_plates_in_either_order(order):
    assert np.allclose(abs(plate(-22.5, -1) @ plate(0, -1j) @ KETS["R"]), [1, 0])
    rows = [["QWP B", "lambda/2 B", "HWP A", "quarter A", "pairs"]]
    for quarter_b, half_b, half_a, quarter_a in np.random.default_rng(1).integers(-90, 90, (30, 4)):
        bras = [
            (
                plate(half, -1) @ plate(quarter, -1j)
                if order == "QWP-HWP"
                else plate(quarter, -1j) @ plate(half, -1)
            )[0]
            for half, quarter in ((half_b, quarter_b), (half_a, quarter_a))
        ]
        bra = np.kron(*bras)  # The photon whose columns come first is the leftmost factor.
        rows.append([quarter_b, half_b, half_a, quarter_a, 1e5 * (bra @ STATE @ bra.conj()).real])
    assert (
        ref.trace_distance(qm.fit(load(rows, plates=order, seconds=1), tol=1e-12).state.data, STATE)
        < 1e-4
    )
    other = load(rows, plates=order, seconds=1, right_circular="H+iV")
    assert ref.trace_distance(qm.fit(other, tol=1e-12).state.data, STATE.conj()) < 1e-4


def poisson_optimum(projectors, counts, background, times=1):
    def unnormalised(x):
        return (root := x.view(complex).reshape(4, 4)) @ root.conj().T

    def cost(x):
        means = times * ref.probabilities(projectors, unnormalised(x)) + background
        return (means - counts - counts * np.log(means / counts)).sum()

    best = unnormalised(minimize(cost, 10 * np.random.default_rng(3).normal(size=32), tol=1e-9).x)
    return best / best.trace()


def test_a_file_with_accidentals_keeps_its_raw_counts():
    rows = np.loadtxt(path := ref.SAMPLES / "photon_accidentals.csv", str, delimiter=",")[1:]
    kets = [np.kron(KETS[a], KETS[b]) for a, b in rows[:, 0]]
    projectors = np.array([np.outer(ket, ket.conj()) for ket in kets])
    best = poisson_optimum(projectors, *rows[:, 1:].astype(float).T)
    assert (data := qm.load(path)).shots == 20_685
    assert abs(qm.fit(data).state.data - best).max() < 5e-4


def test_accidentals_give_the_maximum_of_the_poisson_likelihood():
    rng = np.random.default_rng(2)
    background, times = rng.uniform(20, 300, 16).round(), rng.choice([1, 2], 16)
    counts = rng.poisson(3000 * times * ref.probabilities(PROJECTORS, STATE) + background)
    best = poisson_optimum(PROJECTORS, counts, background, times)
    data = load(
        [["setting", "counts", "Accidentals", "time"], *zip(LABELS, counts, background, times)]
    )
    assert data.counts.tolist() == counts.tolist()
    assert ref.trace_distance(qm.fit(data).state.data, best) < 3e-3


def test_the_error_bar_with_accidentals_is_its_scatter():
    rng, ket = np.random.default_rng(3), np.linalg.eigh(STATE)[1][:, -1]
    means = 3000 * ref.probabilities(PROJECTORS, STATE) + 150
    runs = [
        qm.from_polarization(zip(LABELS, rng.poisson(means)), accidentals=150) for _ in range(40)
    ]
    intervals = [qm.fidelity(data, ket, seed=1) for data in runs]
    errors = np.array([each.estimate for each in intervals]) - np.linalg.eigvalsh(STATE)[-1]
    std = np.mean([each.std for each in intervals])
    assert abs(errors.mean()) < 3 * std / np.sqrt(len(runs))
    assert 0.7 < errors.std() / std < 1.3


def test_bits_and_bases_in_a_column_for_each_qubit():
    table = qm.simulate(STATE, seed=1).counts
    entries = itertools.product(ref.labels(2), ["00", "01", "10", "11"])
    rows = [
        [a[1], 1 - 2 * int(b[1]), a[0], 1 - 2 * int(b[0]), c]
        for (a, b), c in zip(entries, table.ravel())
    ]
    assert np.array_equal(load([["basis_0", "m0", "basis_1", "m1", "count"], *rows]).counts, table)
    as_written = load([["Alice", "a", "Bob", "b", "count"], *rows])
    assert np.array_equal(as_written.marginal([1, 0]).counts, table)


PHOTONS = "\n".join(f"{label},{100 + k * k},{3 + k % 5}" for k, label in enumerate(LABELS))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("setting,rate (Hz),singles\n" + PHOTONS, {}, "holds rates.*--seconds"),
        ("setting,counts,singles\n-,Hz,Hz\n" + PHOTONS, {}, "holds rates.*--seconds"),
        ("setting,rate,time\n" + PHOTONS, {"seconds": 2}, "gives each row's time"),
        ("setting,rate,accidentals\n" + PHOTONS, {"seconds": 2}, "differ in their units"),
        ("setting,net,accidentals\n" + PHOTONS, {}, "subtracted already"),
        ("setting,accidentals,counts\n" + PHOTONS, {}, "more than the counts"),
        ("setting,counts,singles\n" + PHOTONS, {"plates": "QWP-HWP"}, "plates=.*does not apply"),
        ("was,wie,singles\n" + PHOTONS.replace("HH,100", "HH,#VALUE!"), {}, "line 2: '#VALUE!'"),
        ("was,wie,singles\n" + PHOTONS.replace("HH,", "#REF!,"), {}, "line 2: unknown label"),
        ("a,b,pairs\nH,H,5\n,V,6\n,D,7\n,R,3\n,H,9\n,V,1", {}, "line 6.*a label may be lost"),
        ("HWP1,QWP1,HWP2,pairs\n0,0,0,5\n45,0,0,9", {}, "name their columns alike"),
        ("HWP,QWP,pairs\n0,0,5\n0.39,0.78,9", {"plates": "QWP-HWP"}, "too small for degrees"),
        ("basis,outcome\nX,0\nX,1\nZ,0\nZ,1", {}, "holds the counts: add one"),
        ("basis,outcome,m\n" + "X,0,5\nX,1,7\n" * 12, {}, "each row may be one shot"),
        ("angle,basis,outcome\n" + "0.1,X,0\n0.2,X,1\n" * 12, {}, "--where angle=0.1"),
        ("kind,basis,0,1\ncal,,9,1\nrun,X,5,5\nrun,Y,5,5\nrun,Z,5,5", {}, "--where kind=run"),
        ("basis,0,1\ncal0,9,1\ncal1,1,9\nX,5,5\nY,5,5\nZ,5,5", {}, "--take 2:5"),
        ("basis,0,1\nX,5,5", {"take": "0:2"}, "they are 0:1"),
        ("basis,0,1\nX,5,5", {"key": "counts"}, "no part 'counts'"),
        ('{"XX": {"00": 5}}', {"qubits": [0, 2, 3]}, "qubits must list"),
        (str([{"00": 5, "11": 5}] * 27).replace("'", '"'), {"settings": "XYZ"}, "--take 0:9"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_what_has_two_readings_is_refused(text, options, message):
    with pytest.raises(qm.TomographyError, match=message):
        load(text, **options)
