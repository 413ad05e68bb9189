"""`same_state`: its false alarms, what it finds, and what it refuses."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from qiskit.circuit.library import RXGate
from qiskit.quantum_info import PTM, Pauli

import qst_mirror as qm

from .. import reference as ref
from ..kinds import KINDS


def turned(state, angle):
    turn = np.tile([1, np.exp(1j * angle)], len(state) // 2)
    return turn[:, None] * state * turn.conj()


STATE = 0.97 * ref.random_state(4, np.random.default_rng(3), rank=1) + 0.03 * np.eye(4) / 4


def test_the_p_values_of_one_state_are_even():
    pairs = ([qm.simulate(STATE, shots=300, seed=[k, j]) for j in (0, 1)] for k in range(60))
    found = [qm.same_state(*pair, samples=19, seed=1) for pair in pairs]
    assert 0.41 < np.mean([x.p_value for x in found]) < 0.64
    assert sum(map(bool, found)) >= 52
    assert sum(x.distance.low == 0 for x in found) >= 52


def test_a_change_is_found_between_other_settings_and_calibrations():
    rng, later = np.random.default_rng(1), turned(STATE, 0.3)
    a, b = (
        ref.make_case(k, 2, rng, 3000, state=x)[0] for k, x in [("grid", STATE), ("listed", later)]
    )
    change = qm.same_state(a, b, samples=39, seed=1)
    assert not change
    assert ref.trace_distance(STATE, later) in change.distance
    assert change.distance.low > 0.03
    for label, moved in change.moved.items():
        truth = np.trace(Pauli(label).to_matrix() @ (later - STATE)).real
        assert abs(moved.estimate - truth) < 3.5 * moved.std
    assert "The two runs differ" in repr(change)
    assert "beyond chance" in change._repr_html_()


def test_a_gate_moves_in_entries_of_its_transfer_matrix():
    gates = RXGate(0.5), RXGate(0.8)
    change = qm.same_state(*(qm.simulate_process(x, shots=5000, seed=2) for x in gates), seed=1)
    truth = (PTM(gates[1]) - PTM(gates[0])).data.real
    assert {*[*change.moved][:4]} == {"Y to Z", "Z to Y", "Y to Y", "Z to Z"}
    for name, moved in change.moved.items():
        assert abs(moved.estimate - truth["IXYZ".index(name[-1]), "IXYZ".index(name[0])]) < 0.04


@pytest.mark.parametrize("kinds", [("photons", "exposures"), ("means", "pauli"), ("qutrit",) * 2])
def test_other_kinds_even_if_they_cannot_be_added(kinds):
    rng = np.random.default_rng(5)
    state = ref.random_state(int(np.prod(KINDS[kinds[0]].dims)), rng, rank=2)
    other = 0.7 * state + 0.3 * ref.random_state(len(state), rng, rank=1)
    a, b, c = (KINDS[k].draw(x, rng) for k, x in zip([*kinds, kinds[1]], [state, state, other]))
    assert qm.same_state(a, b, samples=19, seed=1)
    change = qm.same_state(a, c, samples=19, seed=1)
    assert not change
    assert change.distance.estimate == pytest.approx(ref.trace_distance(state, other), abs=0.04)


def test_incomplete_runs_are_compared_in_what_both_measure():
    a = qm.simulate(STATE, settings=["XY", "ZX", "YY"], seed=1)
    b = qm.simulate(turned(STATE, 1), settings=["XY", "ZZ"], seed=2)
    with pytest.warns(qm.IncompleteDataWarning, match="only what both runs measure"):
        change = qm.same_state(a, b, samples=19, seed=1)
    assert not change
    assert {*change.moved} == {"XY", "XI", "IY", "ZI"}
    assert (change.distance.low, change.distance.high) == (0, 1)


def test_one_seed_gives_one_answer_on_an_executor():
    a, b = (qm.simulate(STATE, seed=k) for k in (1, 2))
    with ThreadPoolExecutor(2) as pool:
        assert repr(qm.same_state(a, b, seed=3, executor=pool)) == repr(qm.same_state(a, b, seed=3))


@pytest.mark.parametrize(
    ("other", "options", "message"),
    [
        ("0", {}, "a is of 2 qubits and b of 1 qubit"),
        ("00", {"samples": 10}, "under 19 samples"),
        ("0" * 30, {}, "b: .*marginal"),
    ],
)
def test_the_error_names_the_cause(other, options, message):
    b = qm.simulate(other, settings=["Z" * len(other)], seed=1)
    with pytest.raises(qm.TomographyError, match=message):
        qm.same_state(qm.simulate(STATE, seed=1), b, **options)


def test_a_lossy_process_has_the_signs_of_a_transfer_matrix():
    kets = dict(zip("DALRHV", np.vstack([ref.KETS[basis] for basis in "XYZ"])))

    def through(passed):
        outputs = {
            name: qm.from_polarization(
                {
                    k: round(1e5 * abs(x.conj() * [1, passed] @ kets[given]) ** 2)
                    for k, x in kets.items()
                }
            )
            for name, given in zip("01+r", "HVDL")
        }
        return qm.from_inputs(outputs, lossy=True)

    moved = qm.same_state(through(0.8), through(0.6), samples=19, seed=1).moved
    for name in ("X to X", "Y to Y"):
        assert moved[name].estimate == pytest.approx(1.2 / 1.36 - 1.6 / 1.64, abs=0.01)


def test_repeats_of_one_measurement_get_the_p_value_of_fishers_exact_test():
    a, b = (qm.from_counts({"Z": {"0": k, "1": n - k}}) for k, n in [(2, 2), (0, 3)])
    with pytest.warns(qm.IncompleteDataWarning):
        change = qm.same_state(a, b, samples=149, seed=1)
    # One in ten deals gives the first run both zeros.
    assert change.p_value == pytest.approx(0.1, abs=0.05)
    a, b = (qm.from_counts({basis: {k: 1} for basis in "XYZ"}) for k in "01")
    assert qm.same_state(a, b, samples=19, seed=1).p_value == 1  # Every deal is as lopsided.


def test_a_change_in_settings_that_one_run_measured_far_more_is_found():
    def run(z, axis, seed):
        state, rng = np.diag([1 + z, 1 - z] * 2) / 4, np.random.default_rng(seed)
        more = qm.simulate(state, settings=[axis + "Z", axis + "X"], shots=5000, seed=rng)
        return qm.simulate(state, shots=20, seed=rng) + more

    a, b = run(0.1, "X", 1), run(-0.1, "Y", 2)
    assert a.measurement.same_as(b.measurement)
    change = qm.same_state(a, b, samples=39, seed=1)
    assert change.p_value == 1 / 40
    assert -0.2 in change.moved["IZ"]
    assert change.moved["IZ"].std < 0.03
